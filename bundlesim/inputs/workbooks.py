"""xlsx workbooks, read as their user sees them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree import ElementTree

from bundlesim.errors import InputError
from bundlesim.inputs.names import Formula
from bundlesim.inputs.sheets import Chunks, Rows, Sheet, SheetLayout, damaged
from bundlesim.inputs.sources import BLOCK_BYTES, blocks_of, refuse_beyond_limit
from bundlesim.system.shared_state import global_state_lock

CHUNK_ROWS = 2000
STRICT = b"purl.oclc.org/ooxml"
_ROW = re.compile(rb"<(?:\w+:)?row\b([^>]*)>")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\b[^>]*\bref=[\"']([A-Z]+)(\d+):[A-Z]+(\d+)")


def workbook_sheets(path: Path) -> list[Sheet]:
    """Return each sheet of a workbook."""
    content = b"".join(blocks_of(path))
    with _translating_errors(path), zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        with archive.open("_rels/.rels") as links:
            is_strict = STRICT in links.read(BLOCK_BYTES)
    refuse_beyond_limit(path, size)
    if is_strict:
        raise InputError(
            f"{path}: this is a Strict Open XML workbook, which cannot be read. Save it as an "
            "ordinary Excel workbook (.xlsx), or as CSV."
        )
    with _translating_errors(path), closing(_open_workbook(content, values=False)) as book:
        return [
            Sheet(
                partial(_read_chunks, path, content, sheet.title),
                name=sheet.title,
                is_hidden=sheet.sheet_state != "visible",
                layout=partial(_read_layout, path, content, sheet.title),
            )
            for sheet in book.worksheets
        ]


@contextmanager
def _translating_errors(path: Path) -> Iterator[None]:
    try:
        with global_state_lock(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
            yield
    except Exception as error:  # a damaged archive can fail in any of openpyxl's parsers
        raise damaged(path, "workbook", error) from None


def _open_workbook(content: bytes, values: bool) -> Any:
    import openpyxl  # it would add a sixth to the start-up of every command

    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)


def _read_chunks(path: Path, content: bytes, name: str) -> Chunks:
    with closing(_read_rows(content, name)) as rows:
        start = 1
        while True:
            with _translating_errors(path):
                block = list(islice(rows, CHUNK_ROWS))
            if not block:
                return
            yield Rows(range(start, start + len(block)), block)
            start += len(block)


def _read_rows(content: bytes, name: str) -> Any:
    """Yield the rows, with each formula replaced by its stored result."""

    def cells(values: bool, start: int) -> Any:
        sheet = stack.enter_context(closing(_open_workbook(content, values)))[name]
        sheet.reset_dimensions()  # some writers state a wrong size
        return sheet.iter_rows(min_row=start)

    with ExitStack() as stack:
        results = None
        for line, row in enumerate(cells(values=False, start=1), start=1):
            if results is None and any(cell.data_type == "f" for cell in row):
                results = cells(values=True, start=line)
            yield list(map(_cell_value, row, row if results is None else next(results)))


def _cell_value(cell: Any, stored: Any) -> Any:
    if stored.value is None and cell.data_type == "f" and stored.data_type == "n":
        return Formula(getattr(cell.value, "text", cell.value))
    if isinstance(stored.value, int) and abs(stored.value) >= 10**15:
        return float(stored.value)  # a spreadsheet has no more digits than a float
    return "" if stored.value is None else stored.value


def _read_layout(path: Path, content: bytes, name: str) -> SheetLayout:
    """Scan the XML for hidden rows and merged cells, which streaming openpyxl does not give."""
    from openpyxl.utils import column_index_from_string  # as in `_open_workbook`

    layout = SheetLayout()
    line = 0
    rest = b""
    with (
        _translating_errors(path),
        zipfile.ZipFile(io.BytesIO(content)) as archive,
        archive.open(_sheet_member_name(archive, name)) as file,
    ):
        while block := file.read(BLOCK_BYTES):
            text, end, rest = (rest + block).rpartition(b">")
            for attributes in _ROW.findall(text + end):
                number = re.search(rb"\br=[\"'](\d+)", attributes)
                line = int(number[1]) if number else line + 1
                if re.search(rb"\bhidden=[\"'](1|true)", attributes):
                    layout.hidden_rows.add(line)
            for letters, first, last in _MERGED.findall(text + end):
                column = column_index_from_string(letters.decode()) - 1
                layout.merged_down.setdefault(int(first), {})[column] = int(last)
    return layout


def _sheet_member_name(archive: zipfile.ZipFile, name: str) -> str:
    """Return the name of the file in the archive that holds a sheet."""

    def links(part: PurePosixPath) -> list[dict[str, str]]:
        listed = archive.read(str(part.parent / "_rels" / f"{part.name}.rels"))
        return [link.attrib for link in ElementTree.fromstring(listed)]

    target = next(
        link["Target"] for link in links(PurePosixPath()) if link["Type"].endswith("officeDocument")
    )
    book = PurePosixPath(target.lstrip("/"))
    sheets = ElementTree.fromstring(archive.read(str(book))).findall(".//{*}sheet")
    attributes = next(sheet.attrib for sheet in sheets if sheet.get("name") == name)
    identity = next(value for key, value in attributes.items() if key.endswith("}id"))
    return str(
        book.parent / next(link["Target"] for link in links(book) if link["Id"] == identity)
    ).lstrip("/")
