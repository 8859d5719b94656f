"""Writing files so that a failure loses nothing."""

import errno
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from bundlesim.errors import InputError, RunError

LISTING = ".bundlesim-files"


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turn a failure to write in `folder` into a clear error."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise RunError(
                f"{folder}: there is no room to write ({error.strerror}). Earlier results are "
                "intact. Free some space and repeat the command, or choose another --out."
            ) from None
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}). Choose another folder with --out."
        ) from None


def write_atomically(path: Path, parts: Iterable[bytes], durable: bool = False) -> None:
    """Replace `path` in one step, or leave it as it was. `durable` also survives a power cut."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with temporary.open("wb") as file:
            file.writelines(parts)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def publish(folder: Path, files: Mapping[str, bytes], force: bool = False) -> None:
    """Write a set of generated files, and remove the ones that the last set had and this lacks.

    A listing in the folder says which files are ours. No other is removed or, unless forced,
    overwritten.
    """
    with writing(folder):
        listing = folder / LISTING
        earlier = set(listing.read_text("utf-8").splitlines()) if listing.exists() else set()
        for name in files.keys() - earlier:
            if (folder / name).exists() and not force:
                raise InputError(
                    f"{folder / name} was not written by bundlesim and would be overwritten. Move "
                    "it, choose another --out, or pass --force."
                )

        def record(names: Iterable[str]) -> None:
            write_atomically(listing, [f"{name}\n".encode() for name in sorted(names)])

        folder.mkdir(parents=True, exist_ok=True)
        record(earlier | files.keys())
        for name, content in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            write_atomically(folder / name, [content])
        for stale in (folder / name for name in earlier - files.keys()):
            if folder.resolve() in stale.resolve().parents:
                stale.unlink(missing_ok=True)
        record(files)
