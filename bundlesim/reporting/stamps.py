"""What a report's folder remembers, so that nothing is made twice and nothing stale is kept."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

STAMPS = ".bundlesim-stamps"


@dataclass(frozen=True)
class Stamps:
    """The hash of every file as it was written, and of what it was made from."""

    folder: Path
    key: str = ""
    """Of the runs, the options and the code behind the whole report."""
    files: Mapping[str, str] = field(default_factory=dict)
    figures: Mapping[str, str] = field(default_factory=dict)
    """By stem, of each figure's content and the drawing code."""
    summary: Any = None
    """What the terminal shows of the report."""

    @classmethod
    def read(cls, folder: Path) -> "Stamps":
        """Empty if the folder has none that can be read."""
        try:
            found = cls(folder, **json.loads((folder / STAMPS).read_bytes()))
        except (OSError, ValueError, TypeError):
            return cls(folder)
        return (
            found
            if isinstance(found.files, dict) and isinstance(found.figures, dict)
            else cls(folder)
        )

    def to_bytes(self) -> bytes:
        """The content of the file."""
        return json.dumps(
            {k: v for k, v in vars(self).items() if k != "folder"}, sort_keys=True
        ).encode()

    def intact(self, name: str) -> bytes | None:
        """A file's content, if it is still as it was written."""
        try:
            content = (self.folder / name).read_bytes()
        except OSError:
            return None
        return content if digest(content) == self.files.get(name) else None

    def is_current(self, key: str) -> bool:
        """Whether the folder holds exactly what the same inputs would give."""
        return self.key == key and all(self.intact(name) is not None for name in self.files)


def digest(content: bytes) -> str:
    """A short hash."""
    return hashlib.sha256(content).hexdigest()[:32]
