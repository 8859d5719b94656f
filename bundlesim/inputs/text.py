"""Encodings, as editors and spreadsheets write them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import chardet

from bundlesim.errors import InputError

ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


@contextmanager
def translate_read_errors(path: Path) -> Iterator[None]:
    """Turn a failure to open or decode `path` into an `InputError`."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not an ordinary file. Give the path of a file.")
        yield
    except OSError as error:
        reason = error.strerror or error
        raise InputError(f"{path}: cannot read it ({reason}). Check the path.") from None
    except UnicodeError:
        raise InputError(f"{path}: cannot tell its encoding. Save it as UTF-8.") from None


def encoding_of(sample: bytes) -> str:
    """Return the documented encoding that best explains a sample of a file."""
    detected = chardet.detect(
        sample, include_encodings=ENCODINGS, max_bytes=len(sample) + 1, compat_names=False
    )
    return detected["encoding"] or "utf-8"
