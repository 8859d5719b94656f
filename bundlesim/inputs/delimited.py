"""CSV and other delimited text."""

import csv
import io
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path

from bundlesim.errors import InputError, warn
from bundlesim.inputs.fields import cut_into_fields
from bundlesim.inputs.sheets import HEADER_SEARCH_ROWS, Chunks, Rows, Sheet
from bundlesim.inputs.sources import blocks_of, unpacked
from bundlesim.inputs.text import encoding_of
from bundlesim.system.shared_state import global_state_lock

DELIMITERS = ",;\t|"
CHUNK_CHARACTERS = 1 << 22
LONGEST_LINE = 64_000_000
SAMPLED_BLOCKS = 2


def text_sheets(path: Path) -> list[Sheet]:
    """Return one candidate parse of a text file for each delimiter."""
    sample = _informative_sample(path)
    encoding = encoding_of(sample)
    if "\0" in sample[:2000].decode(encoding, "replace").partition("\n")[0]:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8 text.")
    if encoding == "cp1252":
        warn(f"{path}: reading it as Windows-1252. If its names look wrong, save it as UTF-8.")
    return [
        Sheet(partial(_read_chunks, path, encoding, delimiter), delimiter=delimiter)
        for delimiter in DELIMITERS
    ]


def _informative_sample(path: Path) -> bytes:
    """Return the first blocks that are not plain ASCII, and refuse a file with an overlong line."""
    first = b""
    sample: list[bytes] = []
    line_length = 0
    for block in blocks_of(path):
        line_length = 0 if b"\n" in block or b"\r" in block else line_length + len(block)
        if line_length > LONGEST_LINE:
            raise InputError(f"{path}: a line may have {LONGEST_LINE:,} bytes. Check the file.")
        first = first or block
        if len(sample) < SAMPLED_BLOCKS and (sample or not block.isascii()):
            sample.append(block)
    return b"".join(sample) or first


def _read_chunks(path: Path, encoding: str, delimiter: str) -> Chunks:
    with (
        unpacked(path) as binary,
        io.TextIOWrapper(binary, encoding, "replace", newline="") as file,
    ):
        start = yield from _row_by_row(path, file, HEADER_SEARCH_ROWS, 1, delimiter)
        while text := file.read(CHUNK_CHARACTERS) + file.readline():
            if "\ufffd" in text:
                warn(f"{path}: some characters could not be decoded. Save the file as UTF-8.")
            if fields := cut_into_fields(text, delimiter, start):
                yield fields
                start += len(fields.lines)
            else:
                lines = io.StringIO(text, newline="").readlines()
                start = yield from _row_by_row(
                    path, chain(lines, file), len(lines), start, delimiter
                )


def _row_by_row(
    path: Path, lines: Iterable[str], count: int, start: int, delimiter: str
) -> Generator[Rows, None, int]:
    """Yield at least `count` lines as whole rows, and return the next line's number."""
    numbers = []
    rows = []
    line = start
    fault = ""
    taken: list[str] = []

    def recorded() -> Iterator[str]:
        for text in chain(lines, [""]):  # an empty line shows that the file ended inside a quote
            taken.append(text)
            yield text

    try:
        with long_cells():
            for row in csv.reader(recorded(), delimiter=delimiter, skipinitialspace=True):
                if len(taken) > 1 and not _is_one_row(taken, row, delimiter):
                    fault = next((cell for cell in row if re.search("[\r\n]", cell)), row[-1])
                    break
                numbers.append(line)
                rows.append(row)
                line += len(taken)
                taken.clear()
                if line - start >= count:
                    break
    except csv.Error:
        fault = taken[0]
    yield Rows(numbers, rows)
    if taken:
        raise InputError(
            f"{path}, row {line}: the quote before {fault[:20]!r} is not closed in its own row. "
            "Close the quote or remove it."
        )
    return line


def _is_one_row(lines: list[str], row: list[str], delimiter: str) -> bool:
    """Return whether a quoted cell with line breaks closes cleanly and swallows no other row."""
    padded = re.compile(rf'" +(?={re.escape(delimiter)}|[\r\n]*$)')
    try:
        tidy = (padded.sub('"', line) for line in lines)
        list(csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    numeric = [at for at, cell in enumerate(row) if _is_digits(cell)]
    later = (text.split(delimiter) for cell in row for text in cell.splitlines()[1:])
    least = max(len(row) - 1, 2, *(at + 1 for at in numeric))
    return not (
        numeric
        and any(
            len(parts) >= least and all(_is_digits(parts[at]) for at in numeric) for parts in later
        )
    )


def _is_digits(text: str) -> bool:
    return bool(re.fullmatch(r"\W*\d[\d\W]*", text))


@contextmanager
def long_cells() -> Iterator[None]:
    """Raise the `csv` module's limit on a cell's length, and restore it afterwards."""
    with global_state_lock():
        before = csv.field_size_limit(LONGEST_LINE + (1 << 22))
        try:
            yield
        finally:
            csv.field_size_limit(before)
