"""Encodings, as editors and spreadsheets write them."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from bundlesim.errors import InputError

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LONGEST_LINE = 64_000_000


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


def detect_encoding(path: Path, blocks: Iterable[bytes]) -> tuple[str, bool]:
    """The encoding, and whether it is certain.

    It is the one that the file marks, else UTF-8 if that explains most of it, else Windows-1252.
    """
    blocks = iter(blocks)
    first = next(blocks, b"")
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if first.startswith(mark)), "")
    even = first[0:2000:2].count(0)
    odd = first[1:2000:2].count(0)
    if not encoding and max(even, odd) > len(first[:2000]) / 4 > min(even, odd) * 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    if not encoding and 0 in re.split(b"[\r\n]", first[:2000])[0]:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8 text.")
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    valid = invalid = line = 0
    for block in chain([first], blocks, [b""]):
        line = 0 if b"\n" in block or b"\r" in block else line + len(block)
        if line > LONGEST_LINE:
            raise InputError(f"{path}: a line may have {LONGEST_LINE:,} bytes. Check the file.")
        text = "" if encoding else decoder.decode(block, final=not block)
        if not text.isascii():
            broken = len(re.findall("[\udc80-\udcff]", text))
            valid += len(text) - len(text.encode("ascii", "ignore")) - broken
            invalid += broken
    return encoding or ("utf-8" if valid >= invalid else "cp1252"), not invalid
