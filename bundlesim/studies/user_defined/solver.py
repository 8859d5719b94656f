"""The solver that calls a user's function and checks what it returns."""

import copy
import inspect
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np

from bundlesim.contract.manifest import StoredParameter, StoredStudy, Trial
from bundlesim.contract.parameters import Columns, ParameterSpec, Schema
from bundlesim.contract.solver import (
    REPLICATION,
    STATUS_COLUMNS,
    InstanceFailed,
    InvalidResults,
    Settings,
    Solver,
)
from bundlesim.errors import Infeasible, InputError, nearest
from bundlesim.models.arrays import Array
from bundlesim.runs.batch_solving import length_of, slice_columns
from bundlesim.studies.user_defined.declaration import BATCHED_RNG, RNG, refuse_clashes
from bundlesim.studies.user_defined.functions import LoadedFunction, PortableFunction, main_script
from bundlesim.studies.user_defined.modules import describe_error, user_code_location
from bundlesim.studies.user_defined.options import UserOptions
from bundlesim.studies.user_defined.results import as_cell, as_column, column_of
from bundlesim.system.sources import Sources

WRITING_SECONDS = 1e-5
"""The time that storing an instance adds to solving it."""


class UserSolver(Solver[UserOptions]):
    """The solver of a user-defined study, which learns its result names and speed from a trial."""

    switches = ()
    options = UserOptions
    least_instances = 1

    def __init__(
        self, name: str, declaration: StoredStudy, function: PortableFunction | None = None
    ) -> None:
        """Build the solver. That of a stored run has no `function` and cannot solve."""
        self.name = name
        self.declaration = declaration
        self.schema = Schema(tuple(map(_parameter_of, declaration["parameters"])))
        self.results = self.measures = tuple(declaration["measures"])
        self._is_batched = declaration["batched"]
        self._function = function
        self._seconds = 0.0
        self._takes_rng = self._needs_rng = False
        if function:
            self.fingerprint = function.fingerprint
            signature = inspect.signature(function.loaded.solve).parameters
            arguments = signature.values()
            rng = None if RNG in self.schema.names else signature.get(RNG)
            self._takes_rng = rng is not None
            self._needs_rng = rng is not None and rng.default is rng.empty
            names = (each.name for each in arguments if each.default is not each.empty)
            self.undeclared_arguments = tuple(
                name for name in names if name not in self.schema.names
            )

    @property
    def _loaded_function(self) -> LoadedFunction:
        assert self._function is not None
        return self._function.loaded

    def replications(self, settings: Settings[UserOptions]) -> int | None:
        replications = settings.options.replications
        if replications and self._is_batched and self._takes_rng:
            raise InputError(f"{self.name}: {BATCHED_RNG}.")
        return replications.count if replications else None

    def seed(self, settings: Settings[UserOptions]) -> int | None:
        return settings.options.replications.seed if settings.options.replications else None

    def needs_own_process(self, jobs: int | None) -> bool:
        assert self._function is not None
        return bool(self._function.file) or (jobs not in (None, 1) and self._function.can_be_sent)

    def sources(self) -> Sources:
        # A worker's copy of the function does not carry the inputs, which the run has already.
        return self._loaded_function.sources() | getattr(self._function, "inputs", {})

    def related_files(self) -> list[Path]:
        return [] if self._function is None or self._function.file else main_script()

    def result_names(self, columns: Columns, settings: Settings[UserOptions]) -> list[str]:
        with self._call_context():
            if self._is_batched:
                names = list(self._call_batched(columns))
            else:
                names = list(self._call_singly(next(self._instance_arguments(columns, settings))))
        try:
            refuse_clashes([*columns, *names], (*STATUS_COLUMNS, "failure"))
        except ValueError as error:
            raise InputError(
                f"{self._result_error(f'returns a name that is taken: {error}')}."
            ) from None
        return names

    def with_trial(self, trial: Trial) -> Self:
        tried = copy.copy(self)
        tried.results = tuple(trial["results"])
        tried.unchecked_results = tuple(name for name in tried.results if name not in self.measures)
        tried._seconds = trial["seconds"]
        return tried

    def cost(self, columns: Columns, settings: Settings[UserOptions]) -> Array:
        return np.full(length_of(columns), self._seconds + WRITING_SECONDS)

    def solve(self, columns: Columns, settings: Settings[UserOptions]) -> Columns:
        count = length_of(columns)
        with self._call_context():
            if self._is_batched:
                results = self._broadcast_scalars(self._call_batched(columns), columns)
                self._refuse_new_names(results)
                return {name: np.full(count, np.nan) for name in self.results} | results
            rows: list[dict[str, float | str]] = []
            for arguments in self._instance_arguments(columns, settings):
                try:
                    row = self._call_singly(arguments)
                    self._refuse_new_names(row)
                except InstanceFailed as failure:
                    row = {"failure": str(failure)}
                except Infeasible as infeasible:
                    row = {"reason": str(infeasible) or "infeasible"}
                rows.append(row)
        blanks: dict[str, float | str] = {
            **dict.fromkeys(self.results, math.nan),
            "failure": "",
            "reason": "",
        }
        return {
            name: column_of([row.get(name, blank) for row in rows])
            for name, blank in blanks.items()
        }

    @contextmanager
    def _call_context(self) -> Iterator[None]:
        """Prepare for calls of the user's function, and restore the current folder afterwards."""
        with self._loaded_function.lock, chdir(Path.cwd()):
            self._folder = self._loaded_function.working_folder or Path.cwd()
            yield

    def _instance_arguments(
        self, columns: Columns, settings: Settings[UserOptions]
    ) -> Iterator[dict[str, Any]]:
        """Yield each row's parameters as Python values, with a generator if `solve` takes one."""
        names = self.schema.names
        replications = settings.options.replications
        for row, values in enumerate(zip(*(columns[name].tolist() for name in names), strict=True)):
            arguments = dict(zip(names, values, strict=True))
            if self._needs_rng or (self._takes_rng and replications):
                # This is the child that SeedSequence(seed).spawn gives for the replication.
                child = int(columns[REPLICATION][row]) - 1 if replications else 0
                seeds = np.random.SeedSequence(self.seed(settings) or 0, spawn_key=(child,))
                arguments[RNG] = np.random.default_rng(seeds)
            yield arguments

    def _call(self, arguments: Mapping[str, Any]) -> Mapping[str, object]:
        function = self._loaded_function.solve
        os.chdir(self._folder)
        try:
            returned: object = function(**arguments)
        except Infeasible:
            raise
        except (Exception, SystemExit) as error:
            place = user_code_location(error)
            raise InstanceFailed(describe_error(error) + (f" ({place})" if place else "")) from None
        if not isinstance(returned, Mapping):
            example = f'{{"{self.measures[0]}": ...}}'
            raise self._result_error(f"returns {returned!r:.40}. Return a dict, such as {example}")
        for name in self.measures:
            if name not in returned:
                names = [*map(str, returned)]
                found = ", ".join(nearest(name, names) or names) or "nothing"
                raise self._result_error(
                    f"returns {found} but no {name}, which measures names. Rename one"
                )
        return returned

    def _call_singly(self, arguments: Mapping[str, Any]) -> dict[str, float | str]:
        results = {}
        for name, value in self._call(arguments).items():
            try:
                results[str(name)] = cell = as_cell(value)
                self._refuse_text(name, isinstance(cell, str))
            except ValueError as error:
                raise self._value_error(name, value, error) from None
        return results

    def _call_batched(self, columns: Columns) -> Columns:
        copies = {name: columns[name].copy() for name in self.schema.names}  # it may change them
        results = {}
        for name, value in self._call(copies).items():
            try:
                results[str(name)] = values = as_column(value, length_of(columns))
                self._refuse_text(name, values.dtype == object)
            except ValueError as error:
                raise self._value_error(name, value, error) from None
        return results

    def _broadcast_scalars(self, results: Columns, columns: Columns) -> Columns:
        """Repeat each single value for the whole batch, if instances give that value on their own.

        Otherwise this raises, so that the runner splits the batch and each row gets its own value.
        """
        count = length_of(columns)
        singles = [name for name, values in results.items() if len(values) < count]
        for row in {0, count // 2, count - 1} if singles else ():
            alone = self._call_batched(slice_columns(columns, row, row + 1))
            for name in singles:
                if str(alone.get(name, results[name]).tolist()) != str(results[name].tolist()):
                    raise self._result_error(f"returns one value as {name} for a whole batch")
        return results | {name: results[name].repeat(count) for name in singles}

    def _refuse_text(self, name: str, is_text: bool) -> None:
        if is_text and name in self.measures:
            raise ValueError("A measure must be a number")

    def _refuse_new_names(self, results: Mapping[str, object]) -> None:
        for name in results:
            if name not in self.results:
                raise self._result_error(
                    f"returns {name} for some instances only. Return it for all"
                )

    def _value_error(self, name: str, value: object, error: ValueError) -> InvalidResults:
        shown = (
            "a very large integer"
            if isinstance(value, int) and value.bit_length() > 128
            else repr(value)
        )
        return self._result_error(f"returns {' '.join(shown.split()):.40} as {name}. {error}")

    def _result_error(self, problem: str) -> InvalidResults:
        code = getattr(inspect.unwrap(self._loaded_function.solve), "__code__", None)
        place = f"{Path(code.co_filename).name}, line {code.co_firstlineno}: " if code else ""
        return InvalidResults(f"{place}solve {problem}")


def _parameter_of(keys: StoredParameter) -> ParameterSpec:
    if choices := keys.get("choices"):
        return ParameterSpec(
            keys["name"],
            0,
            len(choices) - 1,
            keys.get("default"),
            whole=True,
            choices=tuple(choices),
        )
    return ParameterSpec(
        keys["name"],
        keys.get("low", -math.inf),
        keys.get("high", math.inf),
        default=math.nan if keys.get("optional") else keys.get("default"),
        whole=keys["whole"],
    )
