"""Write a set of generated files, all or none, and never at the cost of a file of the user's.

A listing in the folder has the SHA-256 of each file as it was written, in the form of `sha256sum`.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from bundlesim.errors import InputError, RunError, warn
from bundlesim.system.files import OTHER_OUT, is_among, move_over, write_atomically, writing
from bundlesim.system.hashing import has_checksum, hash_of
from bundlesim.system.signals import deferring_stops

LISTING = ".bundlesim-files"
UNVERIFIED = "earlier-files"
"""The subfolder for files whose listing, from before release 0.4.0, has no checksums."""

Listing = dict[str, set[str]]
"""By a file's name, each checksum that it may have if it is untouched."""


def listed_in(listing: Path) -> Listing:
    """The files of a listing, if it exists."""
    files: Listing = defaultdict(set)
    for line in listing.read_text("utf-8", "replace").splitlines() if listing.exists() else ():
        if entry := re.fullmatch(r"([0-9a-f]{64})  (.+)", line):
            files[entry[2]].add(entry[1])
        elif line:
            files[line] = set()
    inside = listing.parent.resolve()
    return {name: files[name] for name in files if inside in (inside / name).resolve().parents}


def publish(
    folder: Path,
    files: Mapping[str, bytes],
    *,
    force: bool = False,
    listing: str = LISTING,
    inputs: Collection[Path] = (),
    remedy: str = OTHER_OUT,
) -> None:
    """Write `files`, and remove those that the last set had and this one lacks.

    A file that was edited since, or is among the `inputs`, stays. Its successor is written beside
    it. Only `force` overwrites a file that no listing has.
    """
    with writing(folder, remedy):
        earlier = listed_in(folder / listing)
        known: Listing = defaultdict(set)
        shared = set()
        for path in folder.glob(f"{LISTING}*"):
            for name, checksums in listed_in(path).items():
                known[name] |= checksums
                if path.name != listing:
                    shared.add(name)

        def is_kept(name: str) -> bool:
            path = folder / name
            if not path.exists():
                return False
            if name in known and _is_edited(path, known[name], folder / listing):
                return True
            return is_among(path, inputs)

        placed = {}
        notices = {}
        for name, content in files.items():
            target = name
            while is_kept(target) and not _holds(folder / target, content):
                notices[target] = name
                target = str(_successor(PurePosixPath(target)))
            if (folder / target).exists() and target not in known and not force:
                raise InputError(
                    f"{folder / target} was not written by bundlesim and would be overwritten. "
                    f"Move it, or {remedy}."
                )
            placed[target] = content
        spare = earlier.keys() - placed.keys() - shared
        kept = {name for name in spare if is_kept(name)} | notices.keys()
        changes: dict[str, bytes | None] = dict.fromkeys(sorted(spare - kept))
        changes |= {name: new for name, new in placed.items() if not _holds(folder / name, new)}
        unverified = {
            f"{UNVERIFIED}/{name}": (folder / name).read_bytes()
            for name in changes
            if name in known and not known[name] and (folder / name).is_file()
        }
        # A kept file stays listed, under a checksum that it lacks, so that `force` spares it too.
        now = {name: earlier.get(name) or {hash_of(b"")} for name in kept}
        now |= {name: {hash_of(content)} for name, content in placed.items()}
        folder.mkdir(parents=True, exist_ok=True)
        either = {name: earlier.get(name, set()) | now.get(name, set()) for name in earlier | now}
        _swap(folder, unverified | changes, folder / listing, _text(either), _text(now))
    for name in sorted(kept):
        cause = "is an input" if is_among(folder / name, inputs) else "has been edited"
        successor = _successor(PurePosixPath(name))
        beside = f" The new one is {successor.name}." if name in notices else ""
        warn(f"{folder / name} {cause}, so it is kept as it is.{beside}")
    if unverified:
        warn(
            f"{folder}: an earlier bundlesim did not record what it wrote here. In case you edited "
            f"them, the files that were replaced are kept in {UNVERIFIED}."
        )


def _is_edited(path: Path, checksums: set[str], listing: Path) -> bool:
    if not path.is_file():
        return True
    if not checksums:  # the listing was written last
        return listing.exists() and path.stat().st_mtime > listing.stat().st_mtime
    return path.stat().st_size > 0 and not has_checksum(path, checksums)


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and has_checksum(path, [hash_of(content)])


def _successor(name: PurePosixPath) -> PurePosixPath:
    return name.with_suffix(f".new{name.suffix}")


def _text(listing: Listing) -> bytes:
    lines = (
        f"{checksum}  {name}\n" for name in sorted(listing) for checksum in sorted(listing[name])
    )
    return "".join(lines).encode()


def _swap(
    folder: Path, changes: Mapping[str, bytes | None], listing: Path, during: bytes, after: bytes
) -> None:
    """Put each content in place, or with None remove the file. A failure undoes it all.

    The listing `during` the swap has both sets, in case the process is killed.
    """
    if not changes and _holds(listing, after):
        return
    with TemporaryDirectory(prefix=".staging-", dir=folder) as staging:
        moves = []
        for number, (name, content) in enumerate({listing.name: during, **changes}.items()):
            target = folder / name
            if target.is_file():
                moves.append((target, Path(staging, f"{number}.old")))
            if content is not None:
                Path(staging, str(number)).write_bytes(content)
                moves.append((Path(staging, str(number)), target))
        done = []
        with deferring_stops():
            try:
                for source, target in moves:
                    target.parent.mkdir(parents=True, exist_ok=True)
                    move_over(
                        source, target, held=target if Path(staging) in source.parents else source
                    )
                    done.append((source, target))
                write_atomically(listing, [after])
            except (OSError, RunError):
                _undo(folder, done)
                raise
    for name in (name for name, content in changes.items() if content is None and "/" in name):
        with suppress(OSError):  # it still holds something
            (folder / name).parent.rmdir()


def _undo(folder: Path, moves: list[tuple[Path, Path]]) -> None:
    try:
        for source, target in reversed(moves):
            target.replace(source)
    except OSError as error:
        raise RunError(
            f"{folder}: writing failed half way ({error.strerror}), so old and new files are "
            "mixed there. Repeat the command before you use them."
        ) from None
