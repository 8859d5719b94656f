"""Tell the user's own modules and stack frames from those of Python and installed libraries."""

import sys
import sysconfig
import traceback
from functools import cache
from importlib.metadata import distributions
from pathlib import Path
from types import ModuleType

from bundlesim.errors import BundlesimError
from bundlesim.system.code import PACKAGE

MAIN_MODULES = ("__main__", "__mp_main__")


@cache
def is_user_file(file: str) -> bool:
    """Return whether a file is the user's own code, which includes an editable install."""
    path = Path(file)
    if file.startswith("<frozen") or {"site-packages", "dist-packages"} & set(path.parts):
        return False
    if path.is_relative_to(PACKAGE) or path.is_relative_to(sysconfig.get_path("stdlib")):
        return False
    return not any(part.name in _installed_in(part.parent) for part in (path, *path.parents))


@cache
def _installed_in(folder: Path) -> set[str]:
    """Return the top-level names that an installer, such as pip with --target, put in a folder."""
    records = (found.read_text("RECORD") or "" for found in distributions(path=[str(folder)]))
    return {line.split(",")[0].split("/")[0] for text in records for line in text.splitlines()}


def file_of(module: object) -> str:
    """Return a module's file, or "" if it has none, without triggering any lazy import."""
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    return file if isinstance(file, str) else ""


def user_modules() -> dict[str, ModuleType]:
    """Return the user's modules that are imported now, without the main script."""
    return {
        name: module
        for name, module in sys.modules.copy().items()
        if name not in MAIN_MODULES and file_of(module) and is_user_file(file_of(module))
    }


def pure_python(modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
    """Leave out the packages with compiled modules, which cannot be reloaded or copied."""
    compiled = {
        name.partition(".")[0]
        for name, module in modules.items()
        if not file_of(module).endswith(".py")
    }
    return {name: each for name, each in modules.items() if name.partition(".")[0] not in compiled}


def user_code_location(error: BaseException) -> str:
    """Return the last line of the user's code that led to an error, as in "mine.py, line 7"."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{Path(error.filename).name}, line {error.lineno}"
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if is_user_file(frame.filename)
    ]
    written = [frame for frame in frames if frame.filename != "<string>"] or frames
    return f"{Path(written[-1].filename).name}, line {written[-1].lineno}" if written else ""


def describe_error(error: BaseException) -> str:
    """Describe an error in one line, with its type and its message."""
    if isinstance(error, BundlesimError):
        return str(error)
    message = error.msg if isinstance(error, SyntaxError) else " ".join(str(error).split())
    return f"{type(error).__name__}: {message}".removesuffix(": ")
