"""SHA-256 checksums of files and data."""

import hashlib
import json
from collections.abc import Collection
from pathlib import Path

BLOCK_BYTES = 1 << 20


def hash_of(content: object) -> str:
    """Return the SHA-256 of bytes, of a file, or of JSON-like data, whose key order matters."""
    if isinstance(content, Path):
        with content.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    if not isinstance(content, bytes):
        content = json.dumps(content, default=_to_json_type).encode()
    return hashlib.sha256(content).hexdigest()


def _to_json_type(values: object) -> object:
    """Convert an array, a NumPy scalar or another iterable to a type that JSON supports."""
    return values.tolist() if hasattr(values, "tolist") else list(values)  # type: ignore[call-overload]


def hash_ignoring_line_ends(path: Path) -> str:
    """Return the SHA-256 that a file would have with LF in place of each CRLF."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(BLOCK_BYTES):
            while block.endswith(b"\r") and (following := file.read(1)):
                block += following
            digest.update(block.replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def has_checksum(path: Path, checksums: Collection[object]) -> bool:
    """Return whether a file has one of the checksums, allowing for line ends converted by git."""
    return hash_of(path) in checksums or hash_ignoring_line_ends(path) in checksums
