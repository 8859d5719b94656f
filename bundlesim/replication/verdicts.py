"""What a reader wants first: does it reproduce, do the conclusions hold, and why not."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from bundlesim.contract.exhibits import MISSING, Cell, Entry, Figure, Pairs, Table
from bundlesim.replication.analysis import Analysis, Family
from bundlesim.replication.comparison import CAUSES, REPRODUCED, tally
from bundlesim.replication.curve import Record
from bundlesim.replication.words import Reading
from bundlesim.reporting.document import Block, Folded, Paragraph, ShownTable, shown


def verdict(analysis: Analysis) -> str:
    """Reproduced if every printed result is, partly if at least half are, and otherwise not."""
    results = tally(value for value in analysis.comparisons if value.role == "result")
    if results.reproduced == results.counted:
        return "reproduced"
    return "partly reproduced" if results.is_mostly else "not reproduced"


def chapters(families: Sequence[Family]) -> list[Family]:
    """The first family of each study, which is that of its main grid if the report has it."""
    firsts: dict[str, Family] = {}
    for family in families:
        firsts.setdefault(family.lead.study.name, family)
    return list(firsts.values())


def overview(families: Sequence[Family]) -> Figure:
    """Printed against computed values: each chapter's first table of results."""
    panels = []
    for family in chapters(families):
        counted = [value for value in family.lead.comparisons if value.is_counted]
        own = [value for value in counted if value.exhibit == counted[0].exhibit]
        panels.append(
            Pairs(
                title=f"{family.lead.study.short_title}, {own[0].exhibit}: {tally(own)}",
                x_label="Printed in the dissertation",
                y_label="Computed here",
                x=np.array([float(value.printed) for value in own]),
                y=np.array([value.computed for value in own]),
                matches=np.array([value.verdict == REPRODUCED for value in own]),
            )
        )
    return Figure("Overview", "A value on the line is reproduced", panels, panel_size=(3.6, 3.1))


def first_screen(families: Sequence[Family]) -> Iterator[Block]:
    """The figure, and two sentences on each chapter."""
    yield from shown("", overview(families))
    for family in chapters(families):
        lead = family.lead
        count = tally(lead.comparisons)
        text = lead.findings.gist.format(reproduced=count.reproduced, counted=count.counted)
        if lead.reading != Reading("published") or not text:
            text = (
                f"With the reading “{lead.reading.in_words}”, {count} printed values are "
                f"reproduced. {' '.join(lead.findings.notes[:1])}"
            )
        yield Paragraph(text, f"{family.title.replace(':', ',', 1)}: {verdict(lead)}.")


def conclusions(family: Family, record: Record | None) -> Iterator[Block]:
    """Each conclusion with its verdict under each reading, and the evidence folded away."""
    runs = [run for run in family.runs.values() if run.findings.claims]
    names = [run.reading.in_words.capitalize() for run in runs]
    rows = []
    evidence = []
    for claims in zip(*(run.findings.claims for run in runs), strict=True):
        first = claims[0]
        rows.append([first.statement, *("✓ holds" if own.holds else "✗ fails" for own in claims)])
        if record:
            rows[-1].append(record.tally(first.statement))
        test = f"{first.statement}: {first.test}"
        evidence.append([first.section, test, *(own.evidence for own in claims)])
    if rows:
        study = family.lead.study
        header = ["Conclusion", *names]
        if record:
            header.append("Holds in combinations")
        yield ShownTable(Table(study.short_title, study.subject, header, rows, group_size=1))
        tests = Table("Evidence", family.title, ["Section", "Test", *names], evidence, group_size=1)
        yield Folded("The tests and their evidence", [ShownTable(tests)], is_kept=True)


def verdict_table(families: Sequence[Family]) -> Table:
    """A row for each design, and a column for each reading."""
    every = dict.fromkeys(run.reading for family in families for run in family.runs.values())
    readings = [reading for reading in every if not reading.changes] or list(every)
    rows = []
    for family in families:
        tallies = {run.reading: str(tally(run.comparisons)) for run in family.runs.values()}
        by_reading = (tallies.get(reading, MISSING) for reading in readings)
        rows.append([family.short_title, verdict(family.lead), *by_reading, _exactly(family.lead)])
    note = (
        "The verdict and the last column are for the row's first reading. Partly reproduced means "
        "at least half of the printed results. Values that follow from others, or that calibrate a "
        "run, are not counted."
    )
    names = (reading.in_words.capitalize() for reading in readings)
    header = ["Study", "Verdict", *names, "To the last digit"]
    return Table("Verdicts", "Printed values reproduced", header, rows, note=note)


def _exactly(analysis: Analysis) -> str:
    counted = [value for value in analysis.comparisons if value.is_counted]
    return f"{sum(value.rounds_to_print for value in counted)} of {len(counted)}"


def cause_table(families: Sequence[Family]) -> Table:
    """The printed values that are not reproduced, by cause."""
    rows: list[list[Entry]] = []
    for family in families:
        counts = Counter(value.cause for value in family.lead.comparisons)
        rows.append([family.short_title, *(Cell(counts[cause], 0) for cause in CAUSES)])
    note = (
        "Every printed value counts here, also one that repeats or follows from others. A cause "
        "other than unknown is an inference that a test bears out."
    )
    header = ["Study", *map(str.capitalize, CAUSES)]
    return Table("Causes", "Why a printed value is not reproduced", header, rows, note=note)
