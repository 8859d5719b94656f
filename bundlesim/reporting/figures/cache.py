"""What a report's folder remembers, so that nothing is made twice and nothing stale is kept."""

import json
from collections.abc import Mapping
from pathlib import Path

from bundlesim.system.hashing import hash_of

STAMPS = ".bundlesim-stamps"


class FigureCache:
    """For each piece of work, a hash of what it was made from and of each file that it gave."""

    def __init__(self, folder: Path | None = None) -> None:
        """With no folder, or none that can be read, nothing is remembered."""
        self._folder = folder or Path()
        self._earlier = _read(folder / STAMPS) if folder else {}
        self._now: dict[str, dict[str, str]] = {}

    def recall(self, key: str) -> dict[str, bytes] | None:
        """The files that these inputs gave, if every one is still as it was written."""
        if key not in self._earlier:
            return None
        try:
            files = {name: (self._folder / name).read_bytes() for name in self._earlier[key]}
        except OSError:
            return None
        is_intact = all(hash_of(files[name]) == self._earlier[key][name] for name in files)
        return files if is_intact else None

    def remember(self, key: str, files: Mapping[str, bytes]) -> None:
        """For the next time. What is not remembered anew is forgotten."""
        self._now[key] = {name: hash_of(content) for name, content in files.items()}

    def as_file(self) -> dict[str, bytes]:
        """To be written with the rest."""
        return {STAMPS: json.dumps(self._now, sort_keys=True).encode()}


def _read(path: Path) -> dict[str, dict[str, str]]:
    try:
        stamps = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    entries = stamps.items() if isinstance(stamps, dict) else ()
    return {key: files for key, files in entries if isinstance(files, dict)}
