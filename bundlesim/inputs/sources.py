"""A file's bytes, unpacked on the fly if it is compressed. Content decides, not the extension."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from bundlesim.errors import InputError

MOST_UNPACKED_BYTES = 4 * 10**9
BLOCK_BYTES = 1 << 20
ZIP = b"PK\x03\x04"
STREAMS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}


@contextmanager
def unpacked(path: Path) -> Iterator[IO[bytes]]:
    """Open a table's bytes, decompressing them. A workbook is a zip file too, but is kept whole."""
    with ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(path.open("rb"))
        magic = file.read(8)
        file.seek(0)
        try:
            for start, open_stream in STREAMS.items():
                if magic.startswith(start):
                    file = stack.enter_context(open_stream(file))
            if magic.startswith(ZIP) and zipfile.is_zipfile(file):
                archive = stack.enter_context(zipfile.ZipFile(file))
                refuse_beyond_limit(path, sum(member.file_size for member in archive.infolist()))
                if member := _only_table(path, archive):
                    file = stack.enter_context(archive.open(member))
            file.seek(0)
            yield file
        except (
            EOFError,
            zlib.error,
            lzma.LZMAError,
            zipfile.BadZipFile,
            gzip.BadGzipFile,
        ) as error:
            raise InputError(f"{path}: the archive is damaged ({error}). Fetch it again.") from None


def blocks_of(path: Path) -> Iterator[bytes]:
    """Yield a file's unpacked bytes in blocks, up to the limit on unpacked size."""
    with unpacked(path) as file:
        total = 0
        is_packed = getattr(file, "raw", None) is None
        while block := file.read(BLOCK_BYTES):
            total += len(block)
            if is_packed:
                refuse_beyond_limit(path, total)
            yield block


def refuse_beyond_limit(path: Path, size: int) -> None:
    """Refuse an archive that unpacks to more than the limit."""
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"{path}: it unpacks to more than {MOST_UNPACKED_BYTES:,} bytes. If it really is that "
            "large, unpack it first."
        )


def _only_table(path: Path, archive: zipfile.ZipFile) -> zipfile.ZipInfo | None:
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return None
    files = [
        member
        for member in archive.infolist()
        if not member.is_dir() and "/." not in f"/{member.filename}"
    ]
    files = [
        member for member in files if not Path(member.filename).name.lower().startswith("readme")
    ] or files
    if len(files) != 1:
        names = ", ".join(member.filename for member in files[:5]) or "no file"
        raise InputError(f"{path}: the archive holds {names}. Unpack it, and give the one table.")
    if files[0].flag_bits & 1 or files[0].compress_type not in (0, 8, 12, 14):
        raise InputError(f"{path}: the archive has a password or a rare method. Unpack it first.")
    return files[0]
