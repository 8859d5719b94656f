"""The decision whether a stored run, or its checkpoints, may be used again."""

from pathlib import Path

from bundlesim.contract.manifest import RepeatCheck
from bundlesim.errors import warn
from bundlesim.prose import joined
from bundlesim.runs.progress import Progress
from bundlesim.runs.repeating import Repeater, Samples
from bundlesim.system.sources import Sources, checksum

BY_CHECKSUMS = "so only the checksums of its files were compared."


def current_sources(
    folder: Path, recorded: Sources, loaded: Sources, progress: Progress
) -> Sources | None:
    """Return all the files of an earlier run by absolute path, or None if any has changed.

    `loaded` has those that are known before solving. The run may have imported others since. Files
    are matched by content, so that the run's folder may have moved.
    """
    sources = dict(loaded)
    changed = [path for path, found in loaded.items() if found not in recorded.values()]
    for path, before in recorded.items():
        if before not in loaded.values():
            file = (folder.resolve() / path).resolve()
            sources[str(file)] = before
            if checksum(file) != before:
                changed.append(path)
    if changed:
        names = joined(list(dict.fromkeys(Path(path).name for path in changed))[:5])
        progress.explained(f"{folder}: {names} changed, so everything is solved again.")
    return None if changed else sources


def results_still_hold(
    folder: Path,
    repeater: Repeater,
    samples: Samples,
    check: RepeatCheck | None,
    progress: Progress,
) -> bool:
    """Solve a few stored instances again, and return whether the stored results may be reused.

    `check` is the outcome that a finished run recorded. Checkpoints have none yet.
    """
    if repeater.is_too_slow:
        progress.explained(f"{folder}: the instances are too slow to repeat, {BY_CHECKSUMS}")
        return True
    if not (check and check["outcome"] == "different"):
        difference = repeater.first_difference(samples)
        if difference is None:
            return True
        if check or repeater.first_difference(difference.samples) is None:
            warn(
                f"{folder}: the stored results are out of date, so everything is solved again: "
                f"{difference.description}. A data file, a library or a setting may have changed."
            )
            return False
    progress.explained(f"{folder}: solve does not give the same result twice, {BY_CHECKSUMS}")
    return True
