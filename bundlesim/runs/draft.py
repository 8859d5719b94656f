"""A run's table while it grows, so that little is left to write after the last batch."""

import hashlib
import os
from pathlib import Path

from bundlesim.runs.batches import SolvedBatch
from bundlesim.system.csv_text import cell_of, lines_of
from bundlesim.system.files import move_over


class Draft:
    """The header and the first `batches` batches. A run that resumes writes it afresh."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.batches = 0
        self._digest = hashlib.sha256()

    @property
    def checksum(self) -> str:
        """Of all that was added."""
        return self._digest.hexdigest()

    def add(self, batch: SolvedBatch) -> None:
        """The next batch in order."""
        if batch.number == 0:
            self.path.write_bytes(b"")
            self._append(lines_of([[cell_of(name) for name in batch.kinds]]))
        self._append(batch.rows)
        self.batches += 1

    def move_to(self, target: Path) -> None:
        """Once it would survive a power cut."""
        with self.path.open("r+b") as file:
            os.fsync(file.fileno())
        move_over(self.path, target)

    def _append(self, content: bytes) -> None:
        with self.path.open("r+b") as file:  # "ab" would begin again if the file had been deleted
            file.seek(0, os.SEEK_END)
            file.write(content)
        self._digest.update(content)
