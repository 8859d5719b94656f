"""Write a set of generated files atomically, without overwriting the user's files.

A listing in the folder has the SHA-256 of each file as it was written, in the form of `sha256sum`.
"""

import os
import posixpath
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from bundlesim.errors import InputError, RunError, warn
from bundlesim.system.files import (
    OTHER_OUT,
    is_among,
    move_over,
    remove_abandoned_temporaries,
    translate_write_errors,
    write_atomically,
)
from bundlesim.system.hashing import has_checksum, hash_of
from bundlesim.system.signals import deferring_signals

LISTING = ".bundlesim-files"
FORMER_LISTING = f"{LISTING}-plans"
"""Release 0.4.0 listed a plans.csv here, apart from the page beside it."""
PAGES = (".html", ".md")
UNVERIFIED = "earlier-files"
"""The subfolder for files whose listing, from before release 0.4.0, has no checksums."""

Listing = dict[str, set[str]]
"""A mapping from each file's name to the checksums that it may have if it is unedited."""


def listed_in(listing: Path) -> Listing:
    """Read a listing file, or return an empty listing if there is none."""
    files: Listing = defaultdict(set)
    for line in listing.read_text("utf-8", "replace").splitlines() if listing.exists() else ():
        if entry := re.fullmatch(r"([0-9a-f]{64})  (.+)", line):
            files[entry[2]].add(entry[1])
        elif line:
            files[line] = set()
    inside = listing.parent.resolve()
    return {name: files[name] for name in files if inside in (inside / name).resolve().parents}


@dataclass(frozen=True)
class Published:
    """A folder of generated files, some of which may have been written under a new name."""

    folder: Path
    renamed: Mapping[str, str] = field(default_factory=dict)
    """The name that each file was given because the user's version has its usual name."""

    def path(self, name: str) -> Path:
        """Return the path of the new version of a file."""
        return self.folder / self.renamed.get(name, name)

    def with_new_names(self, text: str, subfolder: str = ".") -> str:
        """Return the text with its links to files, and its mentions of them, brought up to date.

        A name that is followed by a colon introduces a remark on an input, and is left alone.
        """
        for names in self.renamed.items():
            old, new = (posixpath.relpath(name, subfolder) for name in names)
            text = re.sub(rf"(?<![\w./-]){re.escape(old)}(?![\w:/-]|\.\w)", new, text)
        return text


def publish(
    folder: Path,
    files: Mapping[str, bytes],
    *,
    force: bool = False,
    listing: str = LISTING,
    inputs: Collection[Path] = (),
    remedy: str = OTHER_OUT,
) -> Published:
    """Write `files`, and remove those that the previous set had and this one lacks.

    A file that the user has edited, or that is among the `inputs`, is kept. Its new version is
    written beside it, and the pages link to that. Only `force` overwrites an unlisted file.
    """
    with translate_write_errors(folder, remedy):
        remove_abandoned_temporaries(folder)
        contents = _Contents(folder, listing, inputs)
        renamed: dict[str, str] = {}
        published = Published(folder, renamed)
        placed = {}
        # Pages come last, and the HTML ones after the Markdown ones that they link to.
        for name in sorted(files, key=lambda name: [name.endswith(end) for end in PAGES]):
            content = files[name]
            if renamed and name.endswith(PAGES):
                subfolder = posixpath.dirname(name) or "."
                content = published.with_new_names(content.decode(), subfolder).encode()
            target = contents.free_name(name, content)
            if (folder / target).exists() and target not in contents.known and not force:
                raise InputError(
                    f"{folder / target} was not written by bundlesim and would be overwritten. "
                    f"Move it, or {remedy}."
                )
            placed[target] = content
            if target != name:
                renamed[name] = target
        earlier = contents.earlier
        spare = earlier.keys() - placed.keys() - contents.shared
        kept = {name for name in spare if contents.is_kept(name)} | renamed.keys()
        changes: dict[str, bytes | None] = dict.fromkeys(sorted(spare - kept))
        changes |= {
            name: new for name, new in placed.items() if not _has_content(folder / name, new)
        }
        unverified = {
            f"{UNVERIFIED}/{name}": (folder / name).read_bytes()
            for name in changes
            if contents.known.get(name) == set() and (folder / name).is_file()
        }
        # A kept file stays listed, under a checksum that it lacks, so that `force` spares it too.
        now = {name: earlier.get(name) or {hash_of(b"")} for name in kept}
        now |= {name: {hash_of(content)} for name, content in placed.items()}
        folder.mkdir(parents=True, exist_ok=True)
        either = {name: earlier.get(name, set()) | now.get(name, set()) for name in earlier | now}
        _swap_files(
            folder,
            unverified | changes,
            folder / listing,
            _encode_listing(either),
            _encode_listing(now),
        )
        (folder / FORMER_LISTING).unlink(missing_ok=True)
    for name in sorted(kept):
        cause = "is an input" if is_among(folder / name, inputs) else "has been edited"
        beside = f" The new one is {published.path(name).name}." if name in renamed else ""
        warn(f"{folder / name} {cause}, so it is kept as it is.{beside}")
    if unverified:
        warn(
            f"{folder}: an earlier bundlesim did not record what it wrote here. In case you edited "
            f"them, the files that were replaced are kept in {UNVERIFIED}."
        )
    return published


class _Contents:
    """The generated files that a folder holds before a new set is written to it."""

    def __init__(self, folder: Path, listing: str, inputs: Collection[Path]) -> None:
        self._folder = folder
        self._listing = folder / listing
        self._inputs = inputs
        self.known: Listing = defaultdict(set)
        """The files of every listing in the folder."""
        self.earlier: Listing = {}
        """The files of the set that is being replaced."""
        self.shared: set[str] = set()
        """The names that belong to another set, such as a multiverse's report."""
        for path in folder.glob(f"{LISTING}*"):
            for name, checksums in listed_in(path).items():
                self.known[name] |= checksums
                if path.name in (listing, FORMER_LISTING):
                    self.earlier[name] = checksums
                else:
                    self.shared.add(name)

    def is_kept(self, name: str) -> bool:
        """Return whether a file exists and is an input or has been edited."""
        path = self._folder / name
        if not path.exists():
            return False
        is_edited = name in self.known and _is_edited(path, self.known[name], self._listing)
        return is_edited or is_among(path, self._inputs)

    def free_name(self, name: str, content: bytes) -> str:
        """Return `name`, with ".new" before its suffix as often as a kept file is in the way."""
        while self.is_kept(name) and not _has_content(self._folder / name, content):
            stem, suffix = posixpath.splitext(name)
            name = f"{stem}.new{suffix}"
        return name


def _is_edited(path: Path, checksums: set[str], listing: Path) -> bool:
    if not path.is_file():
        return True
    if not checksums:  # the listing was written last
        return listing.exists() and path.stat().st_mtime > listing.stat().st_mtime
    return path.stat().st_size > 0 and not has_checksum(path, checksums)


def _has_content(path: Path, content: bytes) -> bool:
    return path.is_file() and has_checksum(path, [hash_of(content)])


def _encode_listing(listing: Listing) -> bytes:
    lines = (
        f"{checksum}  {name}\n" for name in sorted(listing) for checksum in sorted(listing[name])
    )
    return "".join(lines).encode()


def _swap_files(
    folder: Path, changes: Mapping[str, bytes | None], listing: Path, during: bytes, after: bytes
) -> None:
    """Write each changed file, or remove it if its content is None. A failure undoes every change.

    The listing `during` the swap has both sets, in case the process is killed.
    """
    if not changes and _has_content(listing, after):
        return
    with TemporaryDirectory(prefix=f".staging-{os.getpid()}-", dir=folder) as staging:
        moves = []
        for number, (name, content) in enumerate({listing.name: during, **changes}.items()):
            target = folder / name
            if target.is_file():
                moves.append((target, Path(staging, f"{number}.old")))
            if content is not None:
                Path(staging, str(number)).write_bytes(content)
                moves.append((Path(staging, str(number)), target))
        done = []
        with deferring_signals():
            try:
                for source, target in moves:
                    target.parent.mkdir(parents=True, exist_ok=True)
                    move_over(
                        source, target, held=target if Path(staging) in source.parents else source
                    )
                    done.append((source, target))
                write_atomically(listing, [after])
            except (OSError, RunError):
                _undo_moves(folder, done)
                raise
    for name in (name for name, content in changes.items() if content is None and "/" in name):
        with suppress(OSError):  # it still holds something
            (folder / name).parent.rmdir()


def _undo_moves(folder: Path, moves: list[tuple[Path, Path]]) -> None:
    try:
        for source, target in reversed(moves):
            target.replace(source)
    except OSError as error:
        raise RunError(
            f"{folder}: writing failed half way ({error.strerror}), so old and new files are "
            "mixed there. Repeat the command before you use them."
        ) from None
