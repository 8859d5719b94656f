"""Loading of a study from the Python file that the user names."""

import importlib
import re
import sys
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from bundlesim.errors import InputError, suggest, warn
from bundlesim.inputs.text import translate_read_errors
from bundlesim.studies.user_defined.declaration import Study
from bundlesim.studies.user_defined.modules import (
    describe_error,
    file_of,
    pure_python,
    user_code_location,
    user_modules,
)
from bundlesim.system.hashing import hash_of
from bundlesim.system.paths import user_path
from bundlesim.system.shared_state import global_state_lock

NAMES_A_FILE = re.compile(r"(.+\.py)(?::([\w -]+))?")
_FOLDERS: list[str] = []
"""The study's folder that was last added to `sys.path`."""
STUDY_MODULES: set[str] = set()
"""The modules that were imported only by a study's file, which the next study imports afresh."""


class LoadedStudy(NamedTuple):
    """A study, and the state in which loading it left the process."""

    study: Study
    working_folder: Path
    """The current folder after the file has run, in which each call of `solve` starts."""
    unrelated_modules: frozenset[str]
    """The user's modules that the calling program imported, and the study did not."""


@dataclass(frozen=True)
class StudyFile:
    """A study's file as it was when the run began. Workers receive its text, not only its path."""

    path: Path
    source: bytes
    chosen: str | None
    """The name after the colon in mine.py:name, if there is one."""

    @classmethod
    def named_by(cls, argument: object) -> "StudyFile | None":
        """Read the file that an argument names, or return None if it is not a Python file."""
        if not (parts := NAMES_A_FILE.fullmatch(str(argument))):
            return None
        path = user_path(parts[1])
        if path.stem in (*sys.stdlib_module_names, "bundlesim") and path.is_file():
            raise InputError(
                f"{path} would hide the module {path.stem} from the workers. Rename it."
            )
        with translate_read_errors(path):
            return cls(path.absolute(), path.read_bytes(), parts[2])

    @global_state_lock()
    def load(self) -> LoadedStudy:
        """Execute the file as a module, importing the user's modules afresh from their files."""
        self._make_folder_importable()
        hidden = pure_python(user_modules())
        for name in hidden:
            del sys.modules[name]
        module = ModuleType(f"bundlesim_study_{self.path.stem}")
        module.__file__ = str(self.path)
        # numba's cache refers to the module by name. Release 0.4.0 used the second name.
        for name in (module.__name__, f"bundlesim_study_{hash_of(str(self.path))[:8]}"):
            sys.modules[name] = module
        was_off = sys.dont_write_bytecode
        sys.dont_write_bytecode = True  # a cached copy would miss an edit within the same second
        try:
            with chdir(Path.cwd()):
                exec(compile(self.source, str(self.path), "exec", dont_inherit=True), vars(module))
                working_folder = Path.cwd()
        except (Exception, SystemExit) as error:
            self.warn_of_hidden_modules()
            place = user_code_location(error) or self.path.name
            raise InputError(f"{place}: {describe_error(error)}") from None
        finally:
            sys.dont_write_bytecode = was_off
            unrelated = self._restore_modules(hidden)
        studies = {key: value for key, value in vars(module).items() if isinstance(value, Study)}
        return LoadedStudy(self._choose_study(studies), working_folder, unrelated)

    def warn_of_hidden_modules(self) -> None:
        """Warn of each module beside the file that an imported library of the same name hides."""
        folder = self.path.parent
        for path in (*folder.glob("*.py"), *(each.parent for each in folder.glob("*/__init__.py"))):
            module = sys.modules.get(path.stem)
            is_hidden = module and not Path(file_of(module)).resolve().is_relative_to(
                path.resolve()
            )
            if is_hidden and path.stem not in ("__main__", "bundlesim") and path != self.path:
                warn(
                    f"{path.name} lies beside {self.path.name}, but importing {path.stem} gives "
                    "another module of that name. If the study needs your file, rename it."
                )

    def _make_folder_importable(self) -> None:
        """Put the folder last on the path, so that none of its modules can replace a library."""
        sys.path[:] = [entry for entry in sys.path if entry not in _FOLDERS]
        _FOLDERS[:] = {str(self.path.parent)}.difference(sys.path)
        sys.path += _FOLDERS
        importlib.invalidate_caches()

    @staticmethod
    def _restore_modules(hidden: dict[str, ModuleType]) -> frozenset[str]:
        """Put back the caller's modules that the study has not imported, and return their names."""
        STUDY_MODULES.update(user_modules().keys() - hidden.keys())
        restored = hidden.keys() - sys.modules.keys() - STUDY_MODULES
        sys.modules.update({name: hidden[name] for name in restored})
        return frozenset(restored)

    def _choose_study(self, studies: dict[str, Study]) -> Study:
        name = self.path.name
        if not studies:
            raise InputError(
                f"{name} has no study. Add one at its top level: study = bundlesim.Study(name, "
                "parameters, solve, measures)"
            )
        if self.chosen:
            known = {study.name: study for study in studies.values()} | studies
            if self.chosen not in known:
                raise InputError(
                    f"{name} has no study {self.chosen}; {suggest(self.chosen, known)}"
                )
            return known[self.chosen]
        if len(set(map(id, studies.values()))) > 1:
            choices = " or ".join(f"{name}:{key}" for key in studies)
            raise InputError(f"{name} has several studies. Name one: {choices}")
        return next(iter(studies.values()))
