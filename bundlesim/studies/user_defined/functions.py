"""The user's `solve`: how it reaches a worker, and how a change to it is noticed."""

import dis
import importlib
import io
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from bundlesim.errors import InputError, RunError
from bundlesim.studies.user_defined.files import StudyFile, describe_error, is_user_file
from bundlesim.system.hashing import hash_of

Solve = Callable[..., Mapping[str, Any]]


class PortableFunction:
    """A function from a file travels as that file's text, and any other as a pickle."""

    def __init__(self, function: Solve, file: StudyFile | None) -> None:
        self.call = function
        self._file = file
        self.fingerprint = file.fingerprint() if file else fingerprint_of(function)

    def __getstate__(self) -> dict[str, object]:
        return {"_packed": self._packed, "fingerprint": self.fingerprint}

    @cached_property
    def _packed(self) -> StudyFile | bytes:
        try:
            return self._file or bytes(cloudpickle.dumps(self.call))
        except Exception as error:
            raise InputError(
                f"solve cannot be sent to a worker ({describe_error(error)}). Put the study in a "
                "file "
                "and name that, or pass jobs=1."
            ) from None

    @cached_property
    def call(self) -> Solve:
        """On a worker, it is unpacked when it is first needed."""
        try:
            return _unpacked(self._packed, self.fingerprint)
        except Exception as error:
            raise RunError(
                f"a worker cannot load the study: {describe_error(error).rstrip('.')}. Every "
                "worker "
                "needs the same modules as this process. Install them there, or use --jobs 1."
            ) from None


@lru_cache(maxsize=1)
def _unpacked(packed: StudyFile | bytes, fingerprint: str) -> Solve:
    if isinstance(packed, bytes):
        function: Solve = pickle.loads(packed)
        return function
    study = packed.load()
    if packed.fingerprint() != fingerprint:
        raise RunError(f"a module that {packed.path.name} imports is another one there")
    return study.solve


def fingerprint_of(function: Solve) -> str:
    """Of its code, and of all that it refers to. It is new each time if that cannot be read."""
    written = io.BytesIO()
    try:
        _CodeWriter(written).dump(function)
    except Exception:
        return uuid.uuid4().hex
    return hash_of(written.getvalue())


class _CodeWriter(pickle.Pickler):
    """Writes out the user's functions, classes and modules, which a pickle would only name."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._seen: set[int] = set()

    def persistent_id(self, item: Any) -> object:
        if isinstance(item, CodeType):
            return item.co_code, item.co_consts, item.co_names, item.co_varnames
        if isinstance(item, set | frozenset):
            return sorted(item, key=repr)
        if isinstance(item, property):
            return [item.fget]
        if not (isinstance(item, FunctionType | type | ModuleType) and _is_users(item)):
            if isinstance(item, ModuleType):
                return item.__name__
            return [item.__wrapped__] if callable(item) and hasattr(item, "__wrapped__") else None
        if id(item) in self._seen:
            return item.__name__
        self._seen.add(id(item))
        if isinstance(item, FunctionType):
            enclosed = [cell.cell_contents for cell in item.__closure__ or ()]
            named = list(_named_by(item.__code__, item.__globals__))
            return item.__code__, item.__defaults__, item.__kwdefaults__, enclosed, named
        members = vars(item).items()
        own = [
            (key, member)
            for key, member in members
            if key[:2] != "__" or isinstance(member, FunctionType)
        ]
        return own, getattr(item, "__bases__", ())


def _is_users(item: FunctionType | type | ModuleType) -> bool:
    if isinstance(item, FunctionType):
        return is_user_file(item.__code__.co_filename)
    module = item if isinstance(item, ModuleType) else sys.modules.get(item.__module__)
    file = getattr(module, "__file__", None)
    return is_user_file(file) if file else module is None or module.__name__ == "__main__"


def _named_by(code: CodeType, names: Mapping[str, object]) -> Iterator[object]:
    """The globals that it reads and the modules that it imports."""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            yield names.get(instruction.argval)
        elif instruction.opname == "IMPORT_NAME":
            with suppress(ImportError, ValueError):
                yield importlib.import_module(instruction.argval)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _named_by(constant, names)
