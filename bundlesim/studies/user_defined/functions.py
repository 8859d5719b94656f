"""The user's `solve`: how it reaches a worker, and which files and values it depends on."""

import inspect
import io
import pickle
import sys
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cached_property, lru_cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from bundlesim.errors import InputError, RunError
from bundlesim.studies.user_defined.declaration import Study
from bundlesim.studies.user_defined.files import STUDY_MODULES, LoadedStudy, StudyFile
from bundlesim.studies.user_defined.modules import (
    describe_error,
    file_of,
    is_user_file,
    pure_python,
    user_modules,
)
from bundlesim.system.hashing import hash_of
from bundlesim.system.paths import user_path
from bundlesim.system.shared_state import global_state_lock
from bundlesim.system.sources import Sources, checksums

Solve = Callable[..., Mapping[str, Any]]
_WORKER_LOCK = threading.RLock()
"""The threads of a Dask worker call `solve` one at a time, as it may use global state."""


class LoadedFunction:
    """The user's function in one process, with the modules that it has imported so far."""

    def __init__(
        self,
        solve: Solve,
        working_folder: Path | None = None,
        unrelated_modules: frozenset[str] = frozenset(),
    ) -> None:
        self.solve = solve
        self.working_folder = working_folder
        self.lock: AbstractContextManager[object] = nullcontext()
        self._is_from_a_file = working_folder is not None
        self._seen = set(unrelated_modules)
        self._sources: Sources = {}

    @classmethod
    def of(cls, loaded: LoadedStudy) -> "LoadedFunction":
        """Wrap the function of a study that was loaded from a file."""
        return cls(loaded.study.solve, loaded.working_folder, loaded.unrelated_modules)

    def sources(self) -> Sources:
        """Return the checksum that each imported module's file had when it was first seen."""
        new = {name: each for name, each in user_modules().items() if name not in self._seen}
        self._seen.update(new)
        if self._is_from_a_file:
            STUDY_MODULES.update(new.keys() - self._imported_on_loading)
        self._sources = checksums(Path(file_of(each)) for each in new.values()) | self._sources
        return self._sources

    @cached_property
    def _imported_on_loading(self) -> set[str]:
        return set(self._seen)


class PortableFunction:
    """The user's function, which travels to a worker as its file's text or else as a pickle."""

    def __init__(self, study: Study, loaded: LoadedFunction, file: StudyFile | None) -> None:
        self.loaded = loaded
        self.file = file
        folder = file.path.parent if file else Path.cwd()
        inputs = [folder / user_path(path) for path in study.inputs]
        for path in inputs:
            if not path.exists():
                raise InputError(f"{path} is among the study's inputs, but does not exist.")
        self.inputs = checksums(inputs)
        self._modules = sorted(set(loaded.sources().values()))
        self.fingerprint = self._fingerprint()

    def __getstate__(self) -> dict[str, object]:
        if self._packed is None:
            raise InputError(
                "solve cannot be sent to a worker, because it refers to something that cannot be "
                "pickled. Put the study in a file and name that, or pass jobs=1."
            )
        return {"_packed": self._packed, "_modules": self._modules}

    @property
    def can_be_sent(self) -> bool:
        """Whether a worker can receive the function."""
        return self._packed is not None

    @cached_property
    def _packed(self) -> StudyFile | bytes | None:
        if self.file:
            return self.file
        # A module that cannot be copied can still be imported by the worker.
        for context in (_user_modules_by_value, nullcontext):
            with suppress(Exception), context():
                return bytes(cloudpickle.dumps(self.loaded.solve))
        return None

    @cached_property
    def loaded(self) -> LoadedFunction:
        """The function in this process, which a worker unpacks on first use."""
        try:
            with _WORKER_LOCK:
                return _unpacked(self._packed, tuple(self._modules))
        except Exception as error:
            raise RunError(
                f"a worker cannot load the study: {describe_error(error).rstrip('.')}. Every "
                "worker needs the same modules as this process. Install them there."
            ) from None

    def _fingerprint(self) -> str:
        """Hash the file's text or the pickled function. An unpicklable one never matches."""
        if self.file:
            return hash_of([hash_of(self.file.source.replace(b"\r\n", b"\n")), self.file.chosen])
        pickled = io.BytesIO()
        try:
            with _user_modules_by_value():
                _StablePickler(pickled).dump(self.loaded.solve)
        except Exception:
            return uuid.uuid4().hex
        return hash_of(pickled.getvalue())


@lru_cache(maxsize=1)
def _unpacked(packed: StudyFile | bytes, modules: tuple[str, ...]) -> LoadedFunction:
    if isinstance(packed, bytes):
        loaded = LoadedFunction(pickle.loads(packed), None, frozenset(user_modules()))
    else:
        loaded = LoadedFunction.of(packed.load())
        imported = loaded.sources().items()
        if others := [
            path
            for path, found in imported
            if found not in modules and path != str(packed.path.resolve())
        ]:
            raise RunError(
                f"its {Path(others[0]).name} differs from the one that the run began with"
            )
    loaded.lock = _WORKER_LOCK
    return loaded


@contextmanager
def _user_modules_by_value() -> Iterator[None]:
    """Make cloudpickle copy the user's modules as they are now, and not only name them."""
    with global_state_lock():
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = {
            module
            for name, module in pure_python(user_modules()).items()
            if name == module.__name__ and name not in registered
        }
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


class _StablePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler whose output omits what differs between processes, such as cell numbers."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._copied = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
        self._seen: set[type] = set()

    def persistent_id(self, item: Any) -> object:
        if isinstance(item, CodeType):
            return item.co_code, item.co_consts, item.co_names, item.co_varnames
        if isinstance(item, set | frozenset):
            return sorted(item, key=repr)
        if isinstance(item, ModuleType):
            return [item.__name__]
        if isinstance(item, type) and item.__module__ in self._copied:
            members = [] if item in self._seen else list(vars(item).items())
            self._seen.add(item)
            return item.__qualname__, [
                each for each in members if inspect.isfunction(each[1]) or each[0][:1] != "_"
            ]
        if callable(item) and not inspect.isfunction(item) and hasattr(item, "__wrapped__"):
            return [item.__wrapped__]
        return None


def main_script() -> list[Path]:
    """Return the file of the running script, if it is the user's own."""
    file = file_of(sys.modules.get("__main__"))
    return [Path(file)] if file and is_user_file(file) else []
