"""SHA-256, by which stored work is known to be whole and current."""

import hashlib
import json
from pathlib import Path


def hash_of(content: object) -> str:
    """Of bytes, of the file at a path, or of plain data. The order of keys counts, as in a grid."""
    if isinstance(content, Path):
        with content.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    if not isinstance(content, bytes):
        content = json.dumps(content, default=_listed).encode()
    return hashlib.sha256(content).hexdigest()


def _listed(values: object) -> object:
    """An array, one of its numbers, or another sequence that JSON does not know."""
    return values.tolist() if hasattr(values, "tolist") else list(values)  # type: ignore[call-overload]
