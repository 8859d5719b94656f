"""Helpers for writing files so that a failure loses no data."""

import errno
import os
import re
import shutil
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from filelock import BaseFileLock, FileLock, SoftFileLock

from bundlesim.errors import InputError, RunError

OTHER_OUT = "choose another folder with --out"
OTHER_OUT_OR_FORCE = f"{OTHER_OUT}, or pass --force"
NO_LOCKS = (errno.ENOLCK, errno.EOPNOTSUPP)
TEMPORARY = re.compile(r"\.staging-(?:(\d+)-)?\w{8}|\..+\.(\d+)\.\d+\.tmp")
"""The name of a staging folder or a temporary file, with the process that made it."""
RETRY_SECONDS = (0.05, 0.2, 0.5, 0.0)


@contextmanager
def translate_write_errors(folder: Path, remedy: str = OTHER_OUT) -> Iterator[None]:
    """Turn a failure to write in `folder` into a clear error."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise RunError(
                f"{folder}: there is no room to write ({error.strerror}). Earlier results are "
                f"intact. Free some space and repeat the command, or {remedy}."
            ) from None
        raise InputError(
            f"{folder}: cannot write there ({error.strerror}). Make it writable, or {remedy}."
        ) from None


def move_over(source: Path, target: Path, held: Path | None = None) -> None:
    """Replace `target`. Windows refuses while another program, if only a scanner, has it open.

    `held` is the file to blame, if that is not the target.
    """
    for pause in RETRY_SECONDS:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    raise RunError(
        f"{held or target}: cannot replace it. If another program has it open, close it there, and "
        "then repeat the command."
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


def remove_abandoned_temporaries(folder: Path) -> None:
    """Remove the staging folders and temporary files that a killed command left in `folder`."""
    for path in folder.glob(".*"):
        if not (parts := TEMPORARY.fullmatch(path.name)):
            continue
        owner = int(parts[1] or parts[2] or os.getpid())
        # This process publishes one set at a time, so its own number is that of a predecessor.
        if owner == os.getpid() or not psutil.pid_exists(owner):
            if path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink(missing_ok=True)


def is_among(path: Path, others: Iterable[Path]) -> bool:
    """Return whether `path` is the same file as one of `others`, following links."""
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def acquired_lock(path: Path, timeout: float) -> BaseFileLock:
    """Acquire and return a lock, using a marker file if the file system has no locks."""
    lock: BaseFileLock = FileLock(path)
    try:
        lock.acquire(timeout)
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
        lock = SoftFileLock(path.with_name(f"{path.name}.marker"))
        lock.acquire(timeout)
    return lock
