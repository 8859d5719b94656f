"""How a run tells its caller what is happening."""

from pathlib import Path


class Progress:
    """Ignores every event. Subclass it to show or log them."""

    def began_run(self, number: int, total: int) -> None:
        """The next events are of this run, counted from 1, among several."""

    def stepped_aside(self, taken: Path, folder: Path) -> None:
        """The usual folder holds a run of another config, so this one gets a new folder."""

    def reused(self, folder: Path) -> None:
        """The folder already holds this run."""

    def started(self, folder: Path, instances: int, resumed: int) -> None:
        """Solving begins, with `resumed` instances taken from checkpoints."""

    def advanced(self, instances: int) -> None:
        """This many more instances are done."""

    def failed(self, message: str) -> None:
        """The solver failed on the instance that the message names."""

    def finished(self) -> None:
        """Every instance is done."""
