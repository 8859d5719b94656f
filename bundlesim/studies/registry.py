"""Every study by name."""

from bundlesim.contract.solver import Solver
from bundlesim.contract.study import Study
from bundlesim.errors import InputError, suggest
from bundlesim.studies.chapter2.study import STUDY as CHAPTER_2
from bundlesim.studies.chapter3.study import STUDY as CHAPTER_3
from bundlesim.studies.chapter4.study import STUDY as CHAPTER_4
from bundlesim.studies.chapter4_exact.study import STUDY as CHAPTER_4_EXACT

STUDIES = {study.name: study for study in (CHAPTER_2, CHAPTER_3, CHAPTER_4, CHAPTER_4_EXACT)}


def find_study(name: str) -> Study:
    """The study of this name, in any case."""
    key = str(name).strip().lower()
    if key not in STUDIES:
        raise InputError(f"there is no study named {name!r}; {suggest(key, STUDIES)}")
    return STUDIES[key]


def find_solver(name: str) -> Solver:
    """That study's solver."""
    return find_study(name).solver
