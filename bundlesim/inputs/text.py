"""Encodings and names, as editors and spreadsheets write them."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bundlesim.errors import InputError

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a failure to open or decode `path` into an `InputError`."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not an ordinary file. Give the path of a file.")
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}). Check the path.") from None
    except UnicodeError:
        raise InputError(f"{path}: cannot tell its encoding. Save it as UTF-8.") from None


def detect_encoding(path: Path) -> str:
    """The encoding that the file marks, else UTF-8 if all of it is valid, else Windows-1252."""
    with path.open("rb") as file:
        block = file.read(1 << 20)
        for mark, encoding in BYTE_ORDER_MARKS:
            if block.startswith(mark):
                return encoding
        even, odd = block[0:2000:2].count(0), block[1:2000:2].count(0)
        if max(even, odd) > len(block[:2000]) / 4 > min(even, odd) * 4:
            return "utf-16-le" if odd > even else "utf-16-be"
        if 0 in block:
            raise InputError(f"{path}: this is not a text file. Save it as UTF-8 text.")
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block:
                decoder.decode(block)
                block = file.read(1 << 20)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return "cp1252"
    return "utf-8"


def plain_name(text: object) -> str:
    """A key or header without its case, padding or choice of separator.

    >>> plain_name(" Load Factor ")
    'load_factor'
    """
    return re.sub(r"[\s_-]+", "_", re.sub("[\ufeff\u200b]", "", str(text)).strip()).casefold()
