"""Many runs as one stream of batches, so that no worker waits at the end of a run."""

import math
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

from bundlesim.config.instances import Instances
from bundlesim.config.loading import Config
from bundlesim.parallel.workers import Workers
from bundlesim.runs.batches import Batch, SolvedBatch, solve_batch
from bundlesim.runs.planning import batches_of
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

    def results(self, out: Path, numbers: Collection[int]) -> Generator[SolvedBatch, None, None]:
        """These batches of the run that goes to `out`."""
        for number in sorted(numbers):
            while (out, number) not in self._arrived:
                folder, solved = next(self._stream)
                self._arrived[folder, solved.number] = solved
            yield self._arrived.pop((out, number))

    def finish(self) -> None:
        """Let the stream end by itself, which leaves the workers ready for other tasks."""
        for _ in self._stream:
            pass

    def close(self) -> None:
        """Stop the workers if they are still solving."""
        self._stream.close()


def _tasks(configs: Mapping[Path, Config], leading: Sequence[Path]) -> Iterator[tuple[Path, Batch]]:
    for out in leading:
        yield out, next(batches_of(Instances(configs[out])))
    for out, config in configs.items():
        for batch in islice(batches_of(Instances(config)), int(out in leading), None):
            yield out, batch


def _solve(task: tuple[Path, Batch]) -> tuple[Path, SolvedBatch]:
    out, batch = task
    return out, solve_batch(batch)
