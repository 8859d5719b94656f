"""Run the Python file that the user names, and take its study."""

import ast
import importlib.machinery
import re
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from bundlesim.errors import BundlesimError, InputError, suggest
from bundlesim.inputs.text import translate_read_errors
from bundlesim.studies.user_defined.declaration import Study
from bundlesim.system.code import PACKAGE
from bundlesim.system.hashing import hash_of
from bundlesim.system.paths import user_path

NAMES_A_FILE = re.compile(r"(.+\.py)(?::([\w -]+))?")
_FOLDERS: list[str] = []
"""The one that was last put on `sys.path`."""


@dataclass(frozen=True)
class StudyFile:
    """A file as it was when the run began. Workers get this, and need not find the file."""

    path: Path
    source: bytes
    chosen: str | None
    """What follows the colon in mine.py:name."""

    @classmethod
    def named_by(cls, argument: object) -> "StudyFile | None":
        """None if it names no Python file."""
        if not (parts := NAMES_A_FILE.fullmatch(str(argument))):
            return None
        path = user_path(parts[1])
        if path.stem in (*sys.stdlib_module_names, "bundlesim") and path.is_file():
            raise InputError(
                f"{path} would hide the module {path.stem} from the workers. Rename it."
            )
        with translate_read_errors(path):
            return cls(path.absolute(), path.read_bytes(), parts[2])

    def load(self) -> Study:
        """Run it as a module, with the modules beside it importable."""
        module = ModuleType(f"bundlesim_study_{hash_of(str(self.path))[:8]}")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module
        for name in self._imported():  # they may have been edited since they were last imported
            for loaded in [key for key in sys.modules if key.partition(".")[0] == name]:
                del sys.modules[loaded]
        was_off = sys.dont_write_bytecode
        sys.dont_write_bytecode = True  # a cached copy would miss an edit within the same second
        try:
            exec(compile(self.source, str(self.path), "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            place = user_code_location(error) or self.path.name
            raise InputError(f"{place}: {describe_error(error)}") from None
        finally:
            sys.dont_write_bytecode = was_off
        return self._choose(
            {key: value for key, value in vars(module).items() if isinstance(value, Study)}
        )

    def fingerprint(self) -> str:
        """Of its text, and that of the user's own modules that it imports, at any remove."""
        modules = [[hash_of(path) for path in paths] for paths in self._imported().values()]
        return hash_of([hash_of(self.source), modules])

    def _choose(self, studies: dict[str, Study]) -> Study:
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

    def _imported(self) -> dict[str, list[Path]]:
        """The files of each of the user's own modules or packages that it names."""
        # Last on the path, so that none of the user's modules can stand in for a library.
        sys.path[:] = [entry for entry in sys.path if entry not in _FOLDERS]
        _FOLDERS[:] = {str(self.path.parent)}.difference(sys.path)
        sys.path += _FOLDERS
        importlib.invalidate_caches()
        found: dict[str, list[Path]] = {}
        names = list(_names_imported(self.source))
        while names:
            if (name := names.pop()) not in found:
                found[name] = _users_files(name)
                names += [
                    more for path in found[name] for more in _names_imported(path.read_bytes())
                ]
        return {name: paths for name, paths in found.items() if paths}


def _names_imported(source: bytes) -> Iterator[str]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # running it gives the message
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _users_files(module: str) -> list[Path]:
    spec = importlib.machinery.PathFinder.find_spec(module)
    if spec is None:
        return []
    if folders := spec.submodule_search_locations:
        return sorted(
            path for top in filter(is_user_file, folders) for path in Path(top).rglob("*.py")
        )
    return [Path(spec.origin)] if spec.origin and is_user_file(spec.origin) else []


def is_user_file(file: str) -> bool:
    """Whether code is the user's own, and no part of Python, of a library or of bundlesim."""
    path = Path(file)
    is_installed = {"site-packages", "dist-packages"} & set(path.parts)
    homes = PACKAGE, Path(sysconfig.get_path("stdlib"))
    return not (is_installed or file.startswith("<frozen") or any(map(path.is_relative_to, homes)))


def user_code_location(error: BaseException) -> str:
    """Such as "mine.py, line 7": the last line of the user's own that led to an error."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{Path(error.filename).name}, line {error.lineno}"
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if is_user_file(frame.filename)
    ]
    written = [frame for frame in frames if frame.filename != "<string>"] or frames
    return f"{Path(written[-1].filename).name}, line {written[-1].lineno}" if written else ""


def describe_error(error: BaseException) -> str:
    """An error's kind and message."""
    if isinstance(error, BundlesimError):
        return str(error)
    message = error.msg if isinstance(error, SyntaxError) else " ".join(str(error).split())
    return f"{type(error).__name__}: {message}".removesuffix(": ")
