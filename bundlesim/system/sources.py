"""The files that a run used, recorded by checksum so that later changes can be noticed."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from bundlesim.system.hashing import hash_ignoring_line_ends, hash_of

Sources = dict[str, str]
"""The checksum of each file or folder, keyed by its path."""


def checksum(path: Path) -> str | None:
    """Return the checksum of a file or a folder's visible files, or None if unreadable."""
    try:
        if not path.is_dir():
            return hash_ignoring_line_ends(path) if path.is_file() else None
        names = sorted(file.relative_to(path).parts for file in path.rglob("*") if file.is_file())
        visible = [
            name
            for name in names
            if not any(part.startswith((".", "__pycache__")) for part in name)
        ]
        return hash_of([[name, hash_ignoring_line_ends(path.joinpath(*name))] for name in visible])
    except OSError:
        return None


def checksums(paths: Iterable[Path]) -> Sources:
    """Return the checksums of those paths that can be read, keyed by absolute path."""
    return {str(path.resolve()): found for path in paths if (found := checksum(path))}


def relative_to(folder: Path, sources: Mapping[str, str]) -> Sources:
    """Express the paths relative to a run's folder, so that they survive a move of the project."""

    def relative(path: str) -> str:
        with suppress(ValueError):  # on Windows, a path on another drive stays absolute
            path = os.path.relpath(path, folder.resolve())
        return Path(path).as_posix()

    return {relative(path): found for path, found in sorted(sources.items())}


def changed_files(folder: Path, recorded: Mapping[str, str]) -> list[str]:
    """Return the names of the recorded files that still exist and now have other content."""
    return [
        Path(path).name
        for path, before in recorded.items()
        if checksum(folder.resolve() / path) not in (before, None)
    ]
