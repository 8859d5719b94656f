"""The tables, figures and claims that a study passes to the renderers, as plain data."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Self

import numpy as np

from bundlesim.inputs.names import plain_name
from bundlesim.models.arrays import Array

MISSING = "–"
SMALLEST_FIXED = 1e-4
LARGEST_FIXED = 1e15
"""Numbers outside these bounds are shown in scientific notation."""
HISTOGRAM_BINS = 40
MOST_DECIMALS = 7
NOISE_DIGITS = 10


@dataclass(frozen=True)
class Cell:
    """A number in a table."""

    value: float
    digits: int = 2
    unit: str = ""
    item: str | None = None
    """The cell's name within its exhibit, by which it is compared with print and the baseline."""
    standard_error: float = 0.0
    """The sampling error of the value, if the instances were drawn at random."""
    quantity: str = field(default="", kw_only=True)
    """What the cell measures, for grouping cells in the mean error against print."""

    has_any_scale: bool = field(default=False, kw_only=True)
    """Whether a value that is too small for `digits` gets significant digits of its own."""

    half_width: float = field(default=math.nan, kw_only=True)
    """The half-width of a confidence interval, which is shown after the value."""

    @property
    def noise(self) -> float:
        """The size below which the value is rounding error, judged by the decimals shown."""
        return 10.0 ** -(self.digits + NOISE_DIGITS)

    def __str__(self) -> str:
        if not math.isfinite(self.value):
            return MISSING
        if math.isfinite(self.half_width):
            alone = replace(self, half_width=math.nan)
            return f"{alone} ± {replace(alone, value=self.half_width)}"
        size = abs(self.value)
        if size >= LARGEST_FIXED:
            return f"{self.value:.3e}{self.unit}"
        if self.has_any_scale and size > self.noise:
            exponent = math.floor(math.log10(size))
            significant = self.digits + exponent + 1
            if size < SMALLEST_FIXED:
                return f"{self.value:.{max(significant, 3) - 1}e}{self.unit}"
            if significant < 2:
                return f"{self.value:.{1 - exponent}f}{self.unit}"
        if self.has_any_scale and self.digits > MOST_DECIMALS and size <= self.noise:
            return f"0{self.unit}"
        return f"{round(self.value, self.digits) + 0.0:,.{self.digits}f}{self.unit}"


class Links(str):
    """Text in a table that a page shows as links. `targets` maps each label to its address."""

    targets: Mapping[str, str]

    @classmethod
    def to(cls, targets: Mapping[str, str]) -> Self:
        """Build the text from the labels."""
        links = cls(", ".join(targets))
        links.targets = targets
        return links


Entry = Cell | str


@dataclass(frozen=True)
class Exhibit:
    """A table or figure, named as the dissertation names it where it has a counterpart."""

    name: str
    title: str
    note: str = field(default="", kw_only=True)
    file: str = field(default="", kw_only=True)
    """The stem of its file name, if that does not follow from `name`."""
    is_shown: bool = field(default=True, kw_only=True)
    """Whether the run has enough data to display it. Its table is written either way."""

    @property
    def stem(self) -> str:
        """The stem of the exhibit's file names, such as table-3.3."""
        return self.file or plain_name(self.name).replace("_", "-")

    @property
    def heading(self) -> str:
        """The exhibit's name and title together."""
        return f"{self.name}: {self.title}"


@dataclass(frozen=True)
class Table(Exhibit):
    """Rows of text and numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[Entry]]
    group_size: int = 0
    """The number of rows between horizontal rules, or 0 for no rules."""
    source: "Table | None" = None
    """The unabridged table with machine-readable headers, which the CSV file holds instead."""
    key_columns: int = field(default=1, kw_only=True)
    """The number of leading columns that identify a row."""
    terminal_columns: int = field(default=0, kw_only=True)
    """The number of columns that `solve` prints in a terminal."""

    spanner: tuple[str, int] | None = field(default=None, kw_only=True)
    """A heading that stands over the last columns, and the index of the first of them."""
    is_captioned: bool = field(default=False, kw_only=True)
    """Whether the title is a complete caption, to which LaTeX should not add the table's name."""

    @property
    def flat_header(self) -> list[str]:
        """The header with the spanner repeated, for formats that cannot span columns."""
        title, first = self.spanner or ("", len(self.header))
        return [*self.header[:first], *(f"{title}: {name}" for name in self.header[first:])]

    def first_columns(self, count: int) -> "Table":
        """Return a copy with only the first `count` columns."""
        return replace(self, header=self.header[:count], rows=[row[:count] for row in self.rows])

    def named_cells(self) -> dict[str, Cell]:
        """Return the cells that have an item name, keyed by that name."""
        cells = (cell for row in self.rows for cell in row if isinstance(cell, Cell))
        return {cell.item: cell for cell in cells if cell.item}

    def values(self) -> list[list[Any]]:
        """Return the rows with plain numbers in place of cells."""
        return [
            [entry.value if isinstance(entry, Cell) else entry for entry in row]
            for row in self.rows
        ]


@dataclass(frozen=True)
class Panel:
    """One set of axes."""

    title: str
    x_label: str
    y_label: str

    @property
    def points(self) -> float:
        """The number of values that the panel compares, or infinity if that does not matter."""
        return math.inf


@dataclass(frozen=True)
class Lines(Panel):
    """A line chart of (x, y) series. Text values of x make the axis categorical."""

    series: Mapping[str, tuple[Sequence[str] | Array, Array]]
    annotations: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    spread: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)
    """The lower and upper edges of a band around the first series."""
    is_joined: bool = True
    """Whether points are connected by lines, which does not suit unordered categories."""
    zones: Mapping[str, Array] = field(default_factory=dict, kw_only=True)
    """The lower edges of ever darker zones behind the lines, at the first x values."""
    is_log_x: bool = field(default=False, kw_only=True)
    observed: Mapping[str, tuple[Array, Array, Array]] = field(default_factory=dict)
    """Measurements to draw beside some of the series, as x, y and the half-width of an error bar.
    """

    @property
    def points(self) -> int:
        return max((int(np.isfinite(y).sum()) for _, y in self.series.values()), default=0)


@dataclass(frozen=True)
class Bars(Panel):
    """Horizontal bars with their values written beside them. The first is on top."""

    names: Sequence[str]
    values: Array
    digits: int = 1
    is_muted: Sequence[bool] = ()
    """For each bar, whether it is there only for comparison."""
    intervals: tuple[Array, Array] | None = None
    """The lower and upper ends of each bar's confidence interval."""


@dataclass(frozen=True)
class Pairs(Panel):
    """A scatter plot of two values that should be equal, with the diagonal for reference."""

    x: Array
    y: Array
    tolerances: Array
    matches: Array


@dataclass(frozen=True)
class Curve(Panel):
    """A specification curve: sorted results, above a grid that shows each result's choices."""

    values: Array
    choices: Mapping[str, Mapping[str, Array]]
    annotations: Mapping[str, int]
    printed: float | None

    @property
    def points(self) -> int:
        return len(self.values)


@dataclass(frozen=True)
class Histogram(Panel):
    """A sample's distribution, with labelled vertical lines."""

    sample: Array
    annotations: Mapping[str, float]

    @property
    def edges(self) -> Array:
        """The edges of the bins. A constant sample gets a range around its value."""
        low, high = (self.sample.min(), self.sample.max()) if self.sample.size else (0.0, 0.0)
        size = max(abs(low), abs(high))
        margin = 0.0 if high - low > 1e-9 * size else size / 2 or 0.5
        return np.linspace(low - margin, high + margin, HISTOGRAM_BINS + 1)


@dataclass(frozen=True)
class HeatMap(Panel):
    """A small grid of categories with its numbers written in. The first row is on top."""

    rows: Sequence[str]
    columns: Sequence[str]
    values: Array
    texts: Sequence[Sequence[str]]
    colour_label: str
    diverging: bool = False
    limits: tuple[float, float] | None = None
    kinds: Sequence[str] = ()
    """If given, the values are indices of these, and a legend replaces the colour scale."""

    @property
    def points(self) -> int:
        return int(np.isfinite(self.values).sum())


@dataclass(frozen=True)
class Surface(Panel):
    """An image of values[row, column] over evenly spaced y[row] and x[column]."""

    x: Array
    y: Array
    values: Array
    colour_label: str
    annotations: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    limits: tuple[float, float] | None = None


@dataclass(frozen=True)
class Figure(Exhibit):
    """Panels in reading order, with the table behind them."""

    panels: Sequence[Panel]
    data: Table | None = None
    panel_size: tuple[float, float] = (6.4, 3.8)
    """The width and height of each panel, in inches."""
    columns: int = 0
    """The number of columns of panels, or 0 to choose up to three automatically."""

    draws_more_than_data: bool = field(default=False, kw_only=True)
    """Whether `data` is only a summary, so that the plotted values need a file of their own."""

    @property
    def grid(self) -> tuple[int, int]:
        """The number of rows and columns of panels."""
        count = len(self.panels)
        columns = self.columns or min(count, 2 if count in (2, 4) else 3)
        return math.ceil(count / columns), columns

    @property
    def table(self) -> Table | None:
        """The figure's data with the figure's note appended, for a file that is read on its own."""
        if self.data is None or self.note in self.data.note:
            return self.data
        return replace(self.data, note=f"{self.data.note} {self.note}".strip())

    @property
    def is_filled(self) -> bool:
        """Whether the figure is worth drawing, which needs more than a single point."""
        return self.is_shown and any(panel.points > 1 for panel in self.panels)


@dataclass(frozen=True)
class Claim:
    """One of the dissertation's conclusions, tested on a run."""

    section: str
    statement: str
    test: str
    holds: bool
    evidence: str


class TheoremOutcome(StrEnum):
    """The result of testing a theorem, lemma or proposition numerically."""

    HELD = "held"
    MISPRINTED = "misprinted"
    COUNTEREXAMPLE = "counterexample"
    NOT_TESTED = "not tested"


@dataclass(frozen=True)
class Theorem:
    """One of the dissertation's formal statements, and how it fares in a numerical test."""

    name: str
    statement: str
    outcome: TheoremOutcome
    evidence: str


@dataclass(frozen=True)
class Findings:
    """Everything that a study reports of one run."""

    summary: Sequence[Table]
    """The main tables, the first of which `run` prints."""
    exhibits: Sequence[Table | Figure]
    notes: Sequence[str] = ()
    claims: Sequence[Claim] = ()
    headline: Mapping[str, Cell] = field(default_factory=dict)
    """The few figures by which readings and assumptions are compared."""
    gist: str = ""
    """A short summary of what reproduces, with the placeholders {reproduced} and {counted}."""
    is_distinct: bool = False
    """Whether this run has exhibits that runs under the other readings lack."""

    @property
    def tables(self) -> list[Table]:
        """Every table, including those behind figures."""
        tables = (
            exhibit.table if isinstance(exhibit, Figure) else exhibit for exhibit in self.exhibits
        )
        return [*self.summary, *(table for table in tables if table)]


def with_readable_names(table: Table) -> Table:
    """Return the table with spaces for underscores in its labels. Its CSV file is unchanged."""
    header = [name.replace("_", " ") for name in table.header]
    rows = [[str(first).replace("_", " "), *rest] for first, *rest in table.rows]
    return replace(table, header=header, rows=rows, source=table)


def format_numbers(values: Iterable[float], digits: int = 2, unit: str = "") -> str:
    """Format numbers as a comma-separated list.

    >>> format_numbers([0.126, 3], unit="%")
    '0.13%, 3.00%'
    """
    return ", ".join(str(Cell(float(value), digits, unit)) for value in values)


def quoted_table(section: str, values: Sequence[tuple[Any, ...]]) -> Table:
    """Build a table of a section's quoted values from (item, value, digits, unit[, error])."""
    rows: list[list[Entry]] = [
        [item, Cell(float(value), digits, unit, item, *error)]
        for item, value, digits, unit, *error in values
    ]
    return Table(section, "Values quoted in the text", ["Quantity", "Value"], rows)
