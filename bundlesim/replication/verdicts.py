"""The verdicts of the replication: what reproduces, which conclusions hold, and why."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from bundlesim.analysis.comparison import CAUSES, REPRODUCED, Comparison, tally
from bundlesim.analysis.groups import RunGroup
from bundlesim.analysis.readings import CLOSEST, Reading
from bundlesim.analysis.runs import Analysis
from bundlesim.contract.exhibits import (
    MISSING,
    Cell,
    Entry,
    Figure,
    Pairs,
    Table,
    Theorem,
    TheoremOutcome,
)
from bundlesim.prose import joined
from bundlesim.rendering.pages.document import Block, Folded, Paragraph, ShownTable
from bundlesim.replication.curve import MultiverseRecord

FAULTS = {
    TheoremOutcome.COUNTEREXAMPLE: "We give a counterexample to {}.",
    TheoremOutcome.MISPRINTED: "We find a misprint in {}.",
}
FAIR_COUNT = "A fair count needs the reading published, unchanged: run bundlesim reproduce."


def verdict(analysis: Analysis) -> str:
    """Return "reproduced" if all results are, or "partly reproduced" if at least half are."""
    results = tally(value for value in analysis.comparisons if value.role == "result")
    if results.reproduced == results.counted:
        return "reproduced"
    return "partly reproduced" if results.is_majority else "not reproduced"


def main_groups(groups: Sequence[RunGroup]) -> list[RunGroup]:
    """Return the first group of runs of each study, which is its main grid if the report has it."""
    firsts: dict[str, RunGroup] = {}
    for group in groups:
        firsts.setdefault(group.lead.study.name, group)
    return list(firsts.values())


def main_table(analysis: Analysis) -> list[Comparison]:
    """Return the counted comparisons of the first exhibit that has any."""
    counted = [value for value in analysis.comparisons if value.is_counted]
    return [value for value in counted if value.exhibit == counted[0].exhibit]


def overview(groups: Sequence[RunGroup]) -> Figure:
    """Plot computed against printed values for each chapter's first table of results."""
    panels = []
    for group in main_groups(groups):
        values = main_table(group.lead)
        count = tally(group.lead.comparisons)
        part = f"the {len(values)} of {values[0].exhibit}" if len(values) < count.counted else "all"
        panels.append(
            Pairs(
                title=f"{group.lead.study.short_title}: {count} reproduced\nShown: {part}",
                x_label="Printed in the dissertation",
                y_label="Computed here",
                x=np.array([float(value.printed) for value in values]),
                y=np.array([value.computed for value in values]),
                tolerances=np.array([value.tolerance for value in values]),
                matches=np.array([value.verdict == REPRODUCED for value in values]),
            )
        )
    title = "A value is reproduced if its tolerance, the grey bar, reaches the line"
    size = (3.6, 3.3) if len(panels) > 1 else (6.4, 3.8)
    return Figure("Overview", title, panels, panel_size=size)


def first_screen(groups: Sequence[RunGroup]) -> Iterator[Block]:
    """Yield a short verdict on each chapter."""

    for group in main_groups(groups):
        lead = group.lead
        count = tally(lead.comparisons)
        text = lead.findings.gist.format(reproduced=count.reproduced, counted=count.counted)
        is_closest = lead.reading == CLOSEST
        if not (is_closest and text):
            sentences = [
                f"With the reading “{lead.reading.in_words}”, {count} printed values are "
                "reproduced."
            ]
            if not is_closest:
                sentences.append(FAIR_COUNT)
            text = " ".join([*sentences, *lead.findings.notes[:1]])
        for outcome, words in FAULTS.items():
            parts = Counter(theorem.name for theorem in group.theorems)
            names = [
                theorem.name if parts[theorem.name] == 1 else f"a part of {theorem.name}"
                for theorem in group.theorems
                if theorem.outcome == outcome
            ]
            text += f" {words.format(joined(names))}" if names else ""
        scope = "" if is_closest else " with this reading"
        yield Paragraph(text, f"{group.title.replace(':', ',', 1)}: {verdict(lead)}{scope}.")


def conclusions(group: RunGroup, record: MultiverseRecord | None) -> Iterator[Block]:
    """Yield a table of the conclusions under each reading, with their evidence collapsed."""
    runs = [run for run in group.runs.values() if run.findings.claims]
    names = [run.reading.in_words.capitalize() for run in runs]
    rows = []
    evidence = []
    for claims in zip(*(run.findings.claims for run in runs), strict=True):
        first = claims[0]
        rows.append(
            [first.statement, *("✓ holds" if claim.holds else "✗ fails" for claim in claims)]
        )
        if record:
            rows[-1].append(record.tally(first.statement))
        test = f"{first.statement}: {first.test}"
        evidence.append([first.section, test, *(claim.evidence for claim in claims)])
    if rows:
        study = group.lead.study
        header = ["Conclusion", *names]
        if record:
            header.append("Holds in combinations")
        yield ShownTable(Table(study.short_title, study.subject, header, rows, group_size=1))
        tests = Table("Evidence", group.title, ["Section", "Test", *names], evidence, group_size=1)
        yield Folded("The tests and their evidence", [ShownTable(tests)], is_kept=True)


def theorem_table(groups: Sequence[RunGroup]) -> Table:
    """Tabulate the test of every formal statement of the chapters in the report."""

    def row(group: RunGroup, theorem: Theorem) -> list[Entry]:
        says = f"{theorem.statement}."
        return [
            f"{theorem.name} ({group.short_title.lower()})",
            says,
            theorem.outcome.value,
            theorem.evidence,
        ]

    return Table(
        "Theorems",
        "Each theorem, lemma and proposition",
        ["Name", "It says", "Verdict", "Evidence"],
        [row(group, theorem) for group in groups for theorem in group.theorems],
        group_size=1,
        note="A statement that held is not thereby proved. Chapter 2 has no numbered statement.",
    )


def distance_table(groups: Sequence[RunGroup]) -> Table:
    """Tabulate each reading's mean absolute error against print."""
    readings = _readings_of(groups)
    rows: list[list[Entry]] = []
    for group in main_groups(groups):
        errors = {
            run.reading: np.mean([abs(value.computed - float(value.printed)) for value in values])
            for run in group.runs.values()
            if (values := main_table(run))
        }
        cells = (Cell(float(errors.get(reading, np.nan))) for reading in readings)
        rows.append([group.short_title, main_table(group.lead)[0].exhibit, *cells])
    header = ["Study", "Main table", *(reading.in_words.capitalize() for reading in readings)]
    return Table(
        "Distance", "Mean absolute error against print, in the table's own units", header, rows
    )


def _readings_of(groups: Sequence[RunGroup]) -> list[Reading]:
    every = dict.fromkeys(run.reading for group in groups for run in group.runs.values())
    return [reading for reading in every if not reading.changes] or list(every)


def verdict_table(groups: Sequence[RunGroup]) -> Table:
    """Tabulate the number of reproduced values, by design and reading."""
    readings = _readings_of(groups)
    rows = []
    for group in groups:
        tallies = {run.reading: str(tally(run.comparisons)) for run in group.runs.values()}
        by_reading = (tallies.get(reading, MISSING) for reading in readings)
        rows.append([group.short_title, verdict(group.lead), *by_reading, _exact_tally(group.lead)])
    note = (
        "The verdict and the last column are for the row's first reading. Partly reproduced means "
        "at least half of the printed results. Values that follow from others, or that calibrate a "
        "run, are not counted."
    )
    if any(group.lead.reading != CLOSEST for group in main_groups(groups)):
        note += f" {FAIR_COUNT}"
    names = (reading.in_words.capitalize() for reading in readings)
    header = ["Study", "Verdict", *names, "To the last digit"]
    return Table("Verdicts", "Printed values reproduced", header, rows, note=note)


def _exact_tally(analysis: Analysis) -> str:
    counted = [value for value in analysis.comparisons if value.is_counted]
    return f"{sum(value.matches_printed_digits for value in counted)} of {len(counted)}"


def cause_table(groups: Sequence[RunGroup]) -> Table:
    """Count the printed values that are not reproduced, by cause."""
    rows: list[list[Entry]] = []
    for group in groups:
        for kind, is_counted in (("counted", True), ("others", False)):
            values = [value for value in group.lead.comparisons if value.is_counted == is_counted]
            counts = Counter(value.cause for value in values if value.cause)
            if is_counted or counts:
                missed = f"{counts.total()} of {len(values)} {kind}"
                rows.append(
                    [group.short_title, missed, *(Cell(counts[cause], 0) for cause in CAUSES)]
                )
    note = (
        "The counted values are those of the verdicts. The others repeat them or follow from them, "
        "as margins and differences do. A cause other than unknown is an inference that a test "
        "bears out."
    )
    header = ["Study", "Not reproduced", *map(str.capitalize, CAUSES)]
    return Table("Causes", "Why a printed value is not reproduced", header, rows, note=note)
