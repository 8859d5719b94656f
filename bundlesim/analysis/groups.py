"""Groups of runs that share their instances, which a report shows and compares together."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from bundlesim.analysis.readings import CLOSEST
from bundlesim.analysis.runs import Analysis
from bundlesim.analysis.sweep.exhibits import side_by_side
from bundlesim.analysis.sweep.pairing import paired_figure
from bundlesim.contract.exhibits import Figure, Table, Theorem
from bundlesim.contract.parameters import READINGS
from bundlesim.prose import joined


@dataclass(frozen=True)
class RunGroup:
    """Runs that share the same instances, keyed by the folder of their files in the report."""

    runs: dict[str, Analysis]
    variations: list[Analysis]
    """Runs that change one assumption of a design's published reading. They get no exhibits."""
    partner: dict[str, Analysis] = field(default_factory=dict)
    """A shipped design's run that swept the same values, if there is one."""

    @property
    def lead(self) -> Analysis:
        """The run that is shown in full."""
        return next(iter(self.runs.values()))

    @property
    def is_main_grid(self) -> bool:
        """Whether the runs have the instances of the dissertation's own experiment."""
        return self.lead.design == self.lead.study.name

    @property
    def theorems(self) -> Sequence[Theorem]:
        """The study's theorems if this group holds its main grid, and otherwise none."""
        return self.lead.study.theorems() if self.is_main_grid else ()

    @property
    def title(self) -> str:
        """The study's title, and the config's name if it is not the study's own."""
        return self.lead.study.title + self._variant_name

    @property
    def short_title(self) -> str:
        """A short name for headings, such as "Chapter 2 (worked example)"."""
        return self.lead.study.short_title + self._variant_name

    @property
    def _variant_name(self) -> str:
        study = self.lead.study
        name = self.lead.design or next(iter(self.runs))
        return "" if name == study.name else f" ({study.headline.names.get(name, name)})"

    def label_of(self, name: str) -> str:
        """Return what distinguishes a run from the others: its reading, folder or both."""
        analysis = self.runs[name]
        readings = [other.reading for other in self.runs.values()]
        if len(set(readings)) == 1:
            return name
        is_shared = readings.count(analysis.reading) > 1
        return f"{analysis.reading} ({name})" if is_shared else str(analysis.reading)

    @cached_property
    def side_by_side(self) -> Figure | None:
        """The headline measures of each run, if there are several."""
        sweeps = {self.label_of(name): run.sweep for name, run in self.runs.items() if run.sweep}
        return side_by_side(sweeps) if len(sweeps) > 1 else None

    @cached_property
    def paired(self) -> Figure | None:
        """Each run's differences from the first run, or from the dissertation's run of its grid."""
        sweeps = {name: run.sweep for name, run in (self.partner | self.runs).items() if run.sweep}
        if len(sweeps) < 2:
            return None
        (against, base), *others = sweeps.items()
        matching = {name: each for name, each in others if each.identity.key == base.identity.key}
        return paired_figure(against, base, matching, self.code_notes)

    @property
    def code_notes(self) -> list[str]:
        """A sentence if the runs that are compared were solved by different code or data."""
        (first, base), *others = (
            (name, analysis.run.manifest["solver_fingerprint"])
            for name, analysis in (self.partner | self.runs).items()
        )
        if not (differing := [name for name, code in others if code != base]):
            return []
        return [
            f"The code or data behind {joined(differing)} differs from that behind {first}, so "
            "the differences between these runs include the effect of that change."
        ]

    def figures_of(self, analysis: Analysis) -> list[Figure]:
        """Return the figures that a report draws for one of the runs."""
        figures = [each for each in analysis.findings.exhibits if isinstance(each, Figure)]
        is_lead = analysis is self.lead
        if analysis.has_sweep_figures and (is_lead or not self.lead.tests_printed_values):
            figures += analysis.swept.figures
        if analysis.study.solver.switches:  # a figure travels alone, so it names its reading
            reading = analysis.reading.in_words
            figures = [replace(figure, title=f"{figure.title} ({reading})") for figure in figures]
        if is_lead and analysis.has_sweep_figures:
            figures += self.comparison_figures
        return figures

    def tables_of(self, analysis: Analysis) -> list[Table]:
        """Return the tables that a report writes for one of the runs."""
        tables = [*analysis.findings.tables, *analysis.common_tables]
        if analysis is self.lead:
            tables += filter(None, (figure.table for figure in self.comparison_figures))
        return tables

    @property
    def comparison_figures(self) -> list[Figure]:
        """The side-by-side and paired figures, where they exist."""
        return [figure for figure in (self.side_by_side, self.paired) if figure]


def group_runs(analyses: Iterable[Analysis]) -> list[RunGroup]:
    """Group runs by their instances. A design leads with `published`, others with `corrected`."""

    def order(analysis: Analysis) -> tuple[object, ...]:
        reading = analysis.reading
        rank = (READINGS if analysis.design else READINGS[::-1]).index(reading.name)
        design = analysis.design or ""
        return not design, design, len(reading.changes), rank, reading.settings

    groups: dict[str, RunGroup] = {}
    names: set[str] = set()
    for analysis in sorted(analyses, key=order):
        name = base = re.sub(r"[^\w.-]+", "-", analysis.run.path.resolve().name)
        while name.casefold() in names:  # some file systems ignore the case
            name = f"{base}-{len(names) + len(name)}"
        names.add(name.casefold())
        key = analysis.design or _swept_values_key(analysis) or f"{name}/"
        group = groups.setdefault(key, RunGroup({}, []))
        is_variation = analysis.reading.name == "published" and len(analysis.reading.changes) == 1
        has_original = group.runs and group.lead.reading == CLOSEST
        if analysis.design and is_variation and has_original:
            group.variations.append(analysis)
        else:
            group.runs[name] = analysis
    designs = {n: run for own in groups.values() for n, run in own.runs.items() if run.design}
    for key, group in groups.items():
        if group.lead.design:
            continue
        same = [(name, run) for name, run in designs.items() if _swept_values_key(run) == key]
        same.sort(key=lambda run: run[1].reading != group.lead.reading)
        group.partner.update(same[:1])
    return list(groups.values())


def _swept_values_key(analysis: Analysis) -> str:
    """Return a key that runs share if they varied the same values."""
    return f"{analysis.study.name}/{analysis.sweep.identity.key}" if analysis.sweep else ""
