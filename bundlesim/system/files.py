"""Writing files so that a failure loses nothing."""

import errno
import os
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from bundlesim.errors import InputError, RunError

LISTING = ".bundlesim-files"
RETRY_SECONDS = (0.05, 0.2, 0.5, 0.0)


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


def move_over(source: Path, target: Path) -> None:
    """Replace `target`. Windows refuses while another program, if only a scanner, has it open."""
    for pause in RETRY_SECONDS:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    raise RunError(
        f"{target}: cannot replace it. If another program has it open, close it there, and then "
        "repeat the command."
    )


def write_atomically(path: Path, parts: Iterable[bytes], durable: bool = False) -> None:
    """Replace `path` in one step, or leave it as it was. `durable` also survives a power cut."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}.{threading.get_ident()}.tmp")
    try:
        with temporary.open("wb") as file:
            file.writelines(parts)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        move_over(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def listed_in(listing: Path) -> set[str]:
    """The names in a listing, if it exists."""
    return set(listing.read_text("utf-8", "replace").splitlines()) if listing.exists() else set()


def publish(
    folder: Path, files: Mapping[str, bytes], force: bool = False, listing: str = LISTING
) -> None:
    """Write a set of generated files, and remove the ones that the last set had and this lacks.

    A listing in the folder says which files are ours. No other is removed or, unless forced,
    overwritten.
    """
    with writing(folder):
        earlier = listed_in(folder / listing)
        others = {
            name
            for path in folder.glob(f"{LISTING}*")
            if path.name != listing
            for name in listed_in(path)
        }
        for name in files.keys() - earlier - others:
            if (folder / name).exists() and not force:
                raise InputError(
                    f"{folder / name} was not written by bundlesim and would be overwritten. Move "
                    "it, choose another --out, or pass --force."
                )

        def record(names: Iterable[str]) -> None:
            write_atomically(folder / listing, [f"{name}\n".encode() for name in sorted(names)])

        folder.mkdir(parents=True, exist_ok=True)
        record(earlier | files.keys())
        for name, content in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            if not (folder / name).is_file() or (folder / name).read_bytes() != content:
                write_atomically(folder / name, [content])
        for stale in (folder / name for name in earlier - files.keys() - others):
            if folder.resolve() in stale.resolve().parents:
                stale.unlink(missing_ok=True)
        record(files)
