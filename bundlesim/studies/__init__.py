"""The registry of studies. Each one's package is imported when it is first asked for."""

from importlib import import_module
from typing import TYPE_CHECKING

from bundlesim.errors import InputError, suggest

if TYPE_CHECKING:
    from bundlesim.studies.protocol import Study

STUDIES = {
    "chapter2": "bundlesim.studies.chapter2.study",
    "chapter3": "bundlesim.studies.chapter3.study",
    "chapter4": "bundlesim.studies.chapter4.study",
    "chapter4-exact": "bundlesim.studies.chapter4_exact.study",
}


def find_study(name: str) -> "Study":
    """The study of this name, in any case."""
    key = str(name).strip().lower()
    if key not in STUDIES:
        raise InputError(f"there is no study named {name!r}; {suggest(key, STUDIES)}")
    study: Study = import_module(STUDIES[key]).STUDY
    return study
