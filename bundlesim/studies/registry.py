"""Look-up of studies by name, file or manifest."""

from pathlib import Path

from bundlesim.contract.manifest import Manifest
from bundlesim.contract.study import StudyDefinition
from bundlesim.errors import InputError, suggest
from bundlesim.studies.chapter2.study import STUDY as CHAPTER_2
from bundlesim.studies.chapter3.study import STUDY as CHAPTER_3
from bundlesim.studies.chapter4.study import STUDY as CHAPTER_4
from bundlesim.studies.chapter4_exact.study import STUDY as CHAPTER_4_EXACT
from bundlesim.studies.user_defined import declaration
from bundlesim.studies.user_defined.files import NAMES_A_FILE, StudyFile
from bundlesim.studies.user_defined.study import declared_study, recorded_study

STUDIES = {study.name: study for study in (CHAPTER_2, CHAPTER_3, CHAPTER_4, CHAPTER_4_EXACT)}


def find_study(name: str) -> StudyDefinition:
    """Return the built-in study with this name, ignoring case."""
    key = str(name).strip().lower()
    if key in STUDIES:
        return STUDIES[key]
    if isinstance(name, declaration.Study) or NAMES_A_FILE.fullmatch(str(name)):
        raise InputError("a study of your own has no advice and no switches. Use: bundlesim run")
    raise InputError(
        f"there is no study named {name!r}; {suggest(key, STUDIES)} For your own, name its .py "
        "file."
    )


def study_to_run(named: str | Path | declaration.Study) -> StudyDefinition:
    """Return a built-in or user-defined study. Only this function executes a user's file."""
    source = named if isinstance(named, declaration.Study) else StudyFile.named_by(named)
    if source is None:
        return find_study(str(named))
    study = declared_study(source)
    if study.name.strip().lower() in STUDIES:
        raise InputError(f"bundlesim has a study named {study.name}. Give yours another name.")
    return study


def study_of(manifest: Manifest) -> StudyDefinition:
    """Return the study of a stored run, without executing any of the user's code."""
    name = manifest["config"]["study"]
    record = manifest.get("own_study")
    return recorded_study(name, record) if record else find_study(name)
