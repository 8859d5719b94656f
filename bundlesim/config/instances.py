"""The instances of a config: rows from a file or a sample, crossed with the grid, as a stream."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from bundlesim.config.axes import MOST_INSTANCES, refuse_too_many
from bundlesim.config.design import Design
from bundlesim.config.instance_files import read_instances
from bundlesim.config.loading import Config
from bundlesim.config.ranges import corners, values_at
from bundlesim.contract.parameters import BadInstance, Columns
from bundlesim.contract.solver import REPLICATION, BaseRows
from bundlesim.errors import InputError
from bundlesim.inputs.names import plain_name
from bundlesim.models.arrays import Array
from bundlesim.system.hashing import hash_of

CHUNK_ROWS = 16_384


class Instances:
    """A config's instances in input order: base rows vary slowest, the last grid axis fastest."""

    def __init__(self, config: Config[Any], base: BaseRows | None = None) -> None:
        self.config: Config = config
        self._points = [np.array(axis.points) for axis in config.axes]
        self._grid_size = math.prod(len(points) for points in self._points)
        refuse_too_many(self._grid_size, config.document)
        self.base = self._base_rows(base)
        self._check_coverage()
        self._replications = config.solver.replications(config.settings)
        self.count = self.base.count * self._grid_size
        refuse_too_many(self.count, config.document)
        if self._replications:
            self._check_replications(self._replications)
            self.count *= self._replications
        if config.design:
            self._check_the_corners(config.design)

    @property
    def labels(self) -> list[str]:
        """The names of the label columns, which hold text and are not passed to the solver."""
        return [name for name, values in self.base.columns.items() if values.dtype == object]

    def chunks(self) -> Iterator[tuple[int, Columns]]:
        """Yield the first row's index and the columns of each chunk, complete and validated."""
        for start in range(0, self.count, CHUNK_ROWS):
            yield start, self.rows(np.arange(start, min(start + CHUNK_ROWS, self.count)))

    def rows(self, index: Array) -> Columns:
        """Return the rows with the given indices, counted from 0. Replications vary fastest."""
        index, replication = np.divmod(index, self._replications or 1)
        given = self._given_columns(index)
        try:
            return self._with_derived_columns(given) | (
                {REPLICATION: replication + 1} if self._replications else {}
            )
        except BadInstance as error:
            raise self._instance_error(
                error, given, int(index[error.row] // self._grid_size)
            ) from None

    def varied(self, drawn: Columns) -> Columns:
        """Return a copy of the first instance for each draw, or raise `BadInstance`."""
        config = self.config
        given = self._given_columns(np.zeros(len(next(iter(drawn.values()))), dtype=int))
        for name in (name for name in drawn if name not in given and "." not in name):
            rivals = ", ".join(sorted(config.schema.rivals_of(name)))
            raise config.document.error(
                ("uncertain", name), f"the config gives it as {rivals}. Give a range for that"
            )
        return self._with_derived_columns(config.solver.with_draws(given, drawn, config.settings))

    def _check_replications(self, replications: int) -> None:
        error = partial(self.config.document.error, ("replications",))
        if (rows := self.count * replications) > MOST_INSTANCES:
            raise error(
                f"{self.count:,} instances times {replications:,} replications make {rows:,} rows, "
                f"and a run may have {MOST_INSTANCES:,}. Use fewer of either"
            )
        names = [*self.config.schema.names, *self.config.solver.results, *self.base.columns]
        if REPLICATION in map(plain_name, names):
            raise error(f"the run already has a column named {REPLICATION}. Rename that one")

    def _check_the_corners(self, design: Design) -> None:
        """Refuse ranges whose corners are outside the model, even if no sampled point is."""
        ends = values_at(design.ranges, corners(len(design.ranges)))
        count = len(next(iter(ends.values()))) * self._grid_size
        index = np.unique(np.linspace(0, count - 1, min(count, CHUNK_ROWS)).round().astype(int))
        given = self._given_columns(index, ends)
        try:
            self._with_derived_columns(given)
        except BadInstance as error:
            raise self._instance_error(error, given, 0) from None

    def _given_columns(self, index: Array, base: Columns | None = None) -> Columns:
        row, rest = np.divmod(index, self._grid_size)
        given = {name: values[row] for name, values in (base or self.base.columns).items()}
        for axis, points in zip(self.config.axes[::-1], self._points[::-1], strict=True):
            rest, at = np.divmod(rest, len(points))
            given.update(zip(axis.columns, points[at].T.copy(), strict=True))
        for parameter in self.config.schema.parameters:
            is_filled_in = parameter.default is not None and not parameter.is_extra
            if parameter.name not in given and is_filled_in:
                given[parameter.name] = np.full(len(index), parameter.default, dtype=float)
        return given

    def _with_derived_columns(self, given: Columns) -> Columns:
        solver = self.config.solver
        names = self.config.schema.names
        given = given | solver.derive(given, self.config.settings)
        order = [name for name in given if name not in (*names, *solver.derived)]
        order += [name for name in (*names, *solver.derived) if name in given]
        columns = {
            name: given[name].astype(int) if name in self._integer_parameters else given[name]
            for name in order
        }
        for parameter in self.config.schema.parameters:
            if choices := parameter.choices:
                levels = np.array(choices, dtype=bool if isinstance(choices[0], bool) else object)
                columns[parameter.name] = levels[columns[parameter.name]]
        return columns

    @cached_property
    def _integer_parameters(self) -> set[str]:
        """The integer parameters that have a value in every instance."""
        columns = self.base.columns | self._grid_columns()
        return {
            parameter.name
            for parameter in self.config.schema.parameters
            if parameter.whole
            and not np.isnan(columns.get(parameter.name, parameter.default or 0)).any()
        }

    def _grid_columns(self) -> Columns:
        return {
            column: points[:, index]
            for axis, points in zip(self.config.axes, self._points, strict=True)
            for index, column in enumerate(axis.columns)
        }

    def digest(self) -> str:
        """Return a hash of the rows that come from a file, a design or a sample."""
        parts = []
        for name, values in self.base.columns.items():
            is_text = values.dtype == object
            parts += [name.encode(), "\0".join(values).encode() if is_text else values.tobytes()]
        return hash_of(b"".join(parts))

    def _base_rows(self, already_read: BaseRows | None) -> BaseRows:
        config = self.config
        sample = config.solver.draws_sample(config.settings)
        sources = {"design": config.design, "instances": config.instances, "sample": sample}
        first, *others = [key for key, source in sources.items() if source] or [""]
        if others:
            other = "a sample" if others[0] == "sample" else others[0]
            raise config.document.error((first,), f"the config also has {other}. Keep one")
        if config.design:
            refuse_too_many(config.design.count * self._grid_size, config.document)
            return config.design.rows(config.document.place("design", "ranges"))
        if config.instances:
            return already_read or read_instances(config.instances, config.solver, config.schema)
        try:
            return config.solver.sample(self._grid_columns(), config.settings) or BaseRows({})
        except ValueError as error:
            raise config.document.error(("sample",), str(error)) from None

    def _check_coverage(self) -> None:
        """Raise unless every parameter is given exactly once or has a default."""
        config = self.config
        schema = self.config.schema
        given = set(self.base.columns)
        for axis in config.axes:
            if twice := given.intersection(axis.columns):
                source = config.instances or ("the design" if config.design else "the sample")
                problem = f"{source} also sets {min(twice)}. Keep one"
                raise config.document.error(("grid", axis.name), problem)
            given.update(axis.columns)
        missing = []
        for parameter in schema.parameters:
            name = parameter.name
            rivals = schema.rivals_of(parameter.name)
            if name in given and rivals & given:
                problem = f"{min(rivals & given)} says the same in another way. Keep one"
                raise config.document.error(("grid", name), problem)
            if name not in given and parameter.default is None and not rivals & given:
                missing.append(name)
        if missing:
            firsts = {name for groups in schema.alternatives for name in groups[0]}
            spare = [name for name in missing if schema.rivals_of(name) & firsts & set(missing)]
            others = ", ".join(name for name in missing if name not in spare)
            instead = f" (or, in their other form, {', '.join(spare)})" if spare else ""
            where = f"grid or to {config.instances}" if config.instances else "grid"
            raise InputError(
                f"{config.document.source}: no value for {others}{instead}. Add it to {where}."
            )

    def _instance_error(self, error: BadInstance, given: Columns, row: int) -> InputError:
        names = [name for name in error.names if name in given]
        values = ", ".join(f"{name} = {given[name][error.row]:.12g}" for name in names)
        axes = [axis.name for axis in self.config.axes if set(axis.columns) & set(names)]
        places = [self.config.document.place("grid", name) for name in axes]
        if self.base.origin and self.base.columns.keys() & names:
            places.insert(0, self.base.origin(row))
        place = "; ".join(dict.fromkeys(places)) or self.config.document.source
        return InputError(": ".join(filter(None, [place, values, f"{error}."])))
