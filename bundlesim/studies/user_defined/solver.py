"""Call the user's function for the runner, and check what comes back."""

import copy
import inspect
import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any, Self

import numpy as np

from bundlesim.contract.blocks import ConfigBlock
from bundlesim.contract.manifest import (
    StoredParameter,
    StoredStudy,
)
from bundlesim.contract.parameters import Columns, ParameterSpec, Schema
from bundlesim.contract.solver import STATUS_COLUMNS, InstanceFailed, Settings, Solver
from bundlesim.errors import InputError, nearest
from bundlesim.models.arrays import Array
from bundlesim.runs.batch_solving import length_of
from bundlesim.studies.user_defined.declaration import refuse_clashes
from bundlesim.studies.user_defined.files import describe_error, user_code_location
from bundlesim.studies.user_defined.functions import PortableFunction

TRIAL_INSTANCES = 10
"""If so many instances give the wrong results before any gives the right ones, the run stops."""
TIMED_SECONDS = 0.05
LONG_ENOUGH = 20.0
"""A first call of so many seconds is taken as it is. A shorter one may have been compiling."""
MOST_TIMED = 4096
WRITING_SECONDS = 1e-5
"""What an instance costs beside its solving."""


class InvalidResults(InstanceFailed):
    """`solve` returned something else than its study says."""


class UserSolver(Solver):
    """It learns its further results and its speed from a trial."""

    switches = ()
    options = ConfigBlock
    least_instances = 1

    def __init__(
        self, name: str, record: StoredStudy, function: PortableFunction | None = None
    ) -> None:
        """`record` is what a manifest keeps. A stored run has no `function`."""
        self.name = name
        self.declaration = record
        self._is_batched = record["batched"]
        self.schema = Schema(tuple(map(_parameter_of, record["parameters"])))
        self.results = self._measures = tuple(record["measures"])
        self.fingerprint = function.fingerprint if function else ""
        self._function = function
        self._seconds = 0.0

    def trial(self, rows: Callable[[Array], Columns], count: int) -> dict[str, Any]:
        began = time.perf_counter()
        results = self._first_results(rows, count)
        seconds = time.perf_counter() - began
        texts = [name for name, values in results.items() if values.dtype == object]
        trial = {"results": list(results or self._measures), "texts": texts, "seconds": seconds}
        if count > 1 and seconds < LONG_ENOUGH:
            trial["seconds"] = self.with_trial(trial)._timed(rows, count)
        return trial

    def with_trial(self, trial: Mapping[str, Any]) -> Self:
        tried = copy.copy(self)
        tried.results = tuple(trial["results"])
        tried.text_results = tuple(trial["texts"])
        tried.may_be_empty = tuple(name for name in tried.results if name not in self._measures)
        tried._seconds = trial["seconds"]
        return tried

    def cost(self, columns: Columns, settings: Settings) -> Array:
        return np.full(length_of(columns), self._seconds + WRITING_SECONDS)

    def solve(self, columns: Columns, settings: Settings) -> Columns:
        count = length_of(columns)
        solved: Columns = {name: np.full(count, np.nan) for name in self.results}
        solved |= {name: np.full(count, "", object) for name in (*self.text_results, "failure")}
        if self._is_batched:
            return solved | self._known(self._call(self._arrays(columns), count))
        for row, arguments in enumerate(self._instance_arguments(columns)):
            try:
                for name, values in self._known(self._call(arguments, 1)).items():
                    solved[name][row] = values[0]
            except InstanceFailed as failure:
                solved["failure"][row] = str(failure)
        return solved

    def _first_results(self, rows: Callable[[Array], Columns], count: int) -> Columns:
        """Those of the first instance that can be solved, which name the run's columns."""
        wrong = []
        for start in range(0, count, MOST_TIMED):
            columns = rows(np.arange(start, min(start + MOST_TIMED, count)))
            for arguments in self._instance_arguments(columns):
                try:
                    results = self._call(arguments, 1)
                except InvalidResults as error:
                    wrong.append(error)
                except InstanceFailed:
                    pass
                else:
                    return self._as_new_columns(results, columns)
                if len(wrong) == min(TRIAL_INSTANCES, count):
                    raise InputError(f"{wrong[0]}.")
        return {}

    def _as_new_columns(self, results: Columns, columns: Columns) -> Columns:
        try:
            refuse_clashes([*columns, *results], (*STATUS_COLUMNS, "failure"))
        except ValueError as error:
            raise InputError(
                f"{self._result_error(f'returns a name that is taken: {error}')}."
            ) from None
        return results

    def _timed(self, rows: Callable[[Array], Columns], count: int) -> float:
        """The seconds of an instance, from ever more of them, spread over the run."""
        size = 1
        while True:
            columns = rows((np.arange(size) * 2 + 1) * count // (2 * size))
            began = time.perf_counter()
            with suppress(InstanceFailed):
                self.solve(columns, Settings({}, ConfigBlock()))
            seconds = time.perf_counter() - began
            if seconds > TIMED_SECONDS or 4 * size > min(count, MOST_TIMED):
                return seconds / size
            size *= 4

    def _arrays(self, columns: Columns) -> Columns:
        """Copies, as the user's function may change them."""
        return {name: columns[name].copy() for name in self.schema.names}

    def _instance_arguments(self, columns: Columns) -> Iterator[dict[str, Any]]:
        """The arguments of each instance: plain numbers, or arrays of one for a batched study."""
        arrays = self._arrays(columns)

        cells = (
            column[:, None] if self._is_batched else column.tolist() for column in arrays.values()
        )
        for values in zip(*cells, strict=True):
            yield dict(zip(arrays, values, strict=True))

    def _call(self, arguments: Mapping[str, Any], count: int) -> Columns:
        assert self._function is not None
        function = self._function.call
        try:
            returned: object = function(**arguments)
        except (Exception, SystemExit) as error:
            place = user_code_location(error)
            raise InstanceFailed(describe_error(error) + (f" ({place})" if place else "")) from None
        if not isinstance(returned, Mapping):
            example = f'{{"{self._measures[0]}": ...}}'
            raise self._result_error(f"returns {returned!r:.40}. Return a dict, such as {example}")
        for name in self._measures:
            if name not in returned:
                names = [*map(str, returned)]
                found = ", ".join(nearest(name, names) or names) or "nothing"
                raise self._result_error(
                    f"returns {found} but no {name}, which measures names. Rename one"
                )
        return {str(name): self._column(name, value, count) for name, value in returned.items()}

    def _column(self, name: str, value: object, count: int) -> Array:
        if count == 1 and (value is None or isinstance(value, Real)):
            return np.array([math.nan if value is None else float(value)])
        with suppress(ValueError, TypeError):
            values = np.broadcast_to(np.asarray(value), count)
            if values.dtype.kind in "biufO":
                with suppress(ValueError):
                    return values.astype(float)
            if values.dtype.kind in "UO" and name not in self._measures:
                return values.astype(str).astype(object)
        shown = " ".join(repr(value).split())
        raise self._result_error(
            f"returns {shown:.40} as {name}. Return one number for each instance"
        )

    def _known(self, results: Columns) -> Columns:
        """Without the texts that are left empty. Raises if the run has no column for one."""
        known = {}
        for name, values in results.items():
            if name not in self.results:
                raise self._result_error(
                    f"returns {name} for some instances only. Return it for all"
                )
            if (values.dtype == object) == (name in self.text_results):
                known[name] = values
            elif values.dtype == object or not np.isnan(values).all():
                raise self._result_error(
                    f"returns both text and numbers as {name}. Return one kind"
                )
        return known

    def _result_error(self, problem: str) -> InvalidResults:
        assert self._function is not None
        code = getattr(inspect.unwrap(self._function.call), "__code__", None)
        place = f"{Path(code.co_filename).name}, line {code.co_firstlineno}: " if code else ""
        return InvalidResults(f"{place}solve {problem}")


def _parameter_of(keys: StoredParameter) -> ParameterSpec:
    return ParameterSpec(
        keys["name"],
        keys.get("low", -math.inf),
        keys.get("high", math.inf),
        default=math.nan if keys.get("optional") else keys.get("default"),
        whole=keys["whole"],
    )
