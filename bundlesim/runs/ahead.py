"""Many runs as one stream of batches, so that no worker waits at the end of a run."""

import math
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from pathlib import Path

from bundlesim.config.instances import Instances
from bundlesim.config.loading import Config
from bundlesim.parallel.workers import Workers
from bundlesim.runs.batches import Batch, SolvedBatch, solve_batch
from bundlesim.runs.batching import batches_of
from bundlesim.system.activity import log


class Ahead:
    """Solves the runs in order, and holds their batches in memory until they are asked for."""

    def __init__(
        self, configs: Mapping[Path, Config], leading: Sequence[Path], workers: Workers
    ) -> None:
        """The first batch of each `leading` run goes before all, to compile what others need."""
        if leading and workers.count(math.inf) > 1:
            log.info("Starting the workers, which compile the solvers once")
        self.folders = configs.keys()
        self._stream = workers.map(_solve, _tasks(configs, leading), math.inf)
        self._arrived: dict[tuple[Path, int], SolvedBatch] = {}

    def __enter__(self) -> "Ahead":
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        """An error stops the workers. A stream that ends by itself leaves them ready for more."""
        if error_type:
            self._stream.close()
        else:
            list(self._stream)

    def results(self, out: Path, numbers: Collection[int]) -> Generator[SolvedBatch, None, None]:
        """These batches of the run that goes to `out`."""
        for number in sorted(numbers):
            while (out, number) not in self._arrived:
                folder, solved = next(self._stream)
                self._arrived[folder, solved.number] = solved
            yield self._arrived.pop((out, number))


def _tasks(configs: Mapping[Path, Config], leading: Sequence[Path]) -> Iterator[tuple[Path, Batch]]:
    begun = {}
    for out in leading:
        begun[out] = batches_of(Instances(configs[out]))
        yield out, next(begun[out])
    for out, config in configs.items():
        batches = begun[out] if out in begun else batches_of(Instances(config))
        for batch in batches:
            yield out, batch


def _solve(task: tuple[Path, Batch]) -> tuple[Path, SolvedBatch]:
    out, batch = task
    return out, solve_batch(batch)
