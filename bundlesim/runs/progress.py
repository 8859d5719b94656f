"""The callbacks through which a run reports its progress."""

from pathlib import Path


class Progress:
    """Callbacks for the events of a run, which do nothing by default.

    Subclass it, override the methods that you need, and pass an instance as `progress`.
    """

    def began_run(self, number: int, total: int) -> None:
        """Signal that run `number` of `total`, counted from 1, is about to begin."""

    def stepped_aside(self, taken: Path, folder: Path) -> None:
        """Signal that the default folder `taken` holds another run, so `folder` is used."""

    def reused(self, folder: Path) -> None:
        """Signal that the folder already holds this run, so that nothing is solved again."""

    def explained(self, message: str) -> None:
        """Signal why stored results are solved again, or on what grounds they are reused."""

    def started(self, folder: Path, instances: int, resumed: int) -> None:
        """Signal that solving begins, with `resumed` of the instances taken from checkpoints."""

    def advanced(self, instances: int) -> None:
        """Signal that this many more instances have been solved."""

    def failed(self, message: str) -> None:
        """Signal that the solver failed on the instance that the message names."""

    def finished(self) -> None:
        """Signal that every instance has been solved."""
