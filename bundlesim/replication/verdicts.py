"""What a reader wants first: does it reproduce, do the conclusions hold, and why not."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bundlesim.contract.exhibits import MISSING, Cell, Entry, Figure, Pairs, Table
from bundlesim.replication.analysis import Analysis, Family
from bundlesim.replication.comparison import CAUSES, REPRODUCED, tally
from bundlesim.replication.curve import Record
from bundlesim.replication.words import reading_in_words
from bundlesim.reporting.document import Block, Folded, Paragraph, ShownTable, shown


def verdict(analysis: Analysis) -> str:
    """Reproduced if every printed result is, partly if at least half are, and otherwise not."""
    reproduced, counted = tally(each for each in analysis.comparisons if each.role == "result")
    if reproduced == counted:
        return "reproduced"
    return "partly reproduced" if 2 * reproduced >= counted else "not reproduced"


def chapters(families: Sequence[Family]) -> list[Family]:
    """The first family of each study, which is that of its main grid if the report has it."""
    return list({each.lead.study.name: each for each in families[::-1]}.values())[::-1]


def overview(families: Sequence[Family]) -> Figure:
    """Printed against computed values: each chapter's first table of results."""
    panels = []
    for family in chapters(families):
        counted = [each for each in family.lead.comparisons if each.is_counted]
        own = [each for each in counted if each.exhibit == counted[0].exhibit]
        printed, computed = np.array([(float(each.printed), each.computed) for each in own]).T
        matches = np.array([each.verdict == REPRODUCED for each in own])
        title = f"{family.lead.study.short_title}, {own[0].exhibit}: {matches.sum()} of {len(own)}"
        panels.append(
            Pairs(title, "Printed in the dissertation", "Computed here", printed, computed, matches)
        )
    return Figure("Overview", "A value on the line is reproduced", panels, panel_size=(3.6, 3.1))


def first_screen(families: Sequence[Family]) -> Iterator[Block]:
    """The figure, and two sentences on each chapter."""
    yield from shown("", overview(families))
    for family in chapters(families):
        lead, (reproduced, counted) = family.lead, tally(family.lead.comparisons)
        text = lead.findings.gist.format(reproduced=reproduced, counted=counted)
        if lead.reading != "published" or not text:
            text = (
                f"With the reading “{reading_in_words(lead.reading)}”, {reproduced} of {counted} "
                f"printed values are reproduced. {' '.join(lead.findings.notes[:1])}"
            )
        yield Paragraph(text, f"{family.title.replace(':', ',', 1)}: {verdict(lead)}.")


def conclusions(family: Family, record: Record | None) -> Iterator[Block]:
    """Each conclusion with its verdict under each reading, and the evidence folded away."""
    runs = [run for run in family.runs.values() if run.findings.claims]
    names = [reading_in_words(run.reading).capitalize() for run in runs]
    rows, evidence = [], []
    for claims in zip(*(run.findings.claims for run in runs), strict=True):
        first, everywhere = claims[0], [record.tally(claims[0].statement)] if record else []
        rows.append(
            [first.statement, *("✓ holds" if x.holds else "✗ fails" for x in claims), *everywhere]
        )
        evidence.append(
            [first.section, f"{first.statement}: {first.test}", *(x.evidence for x in claims)]
        )
    if rows:
        header = ["Conclusion", *names, *["Holds in combinations"] * bool(record)]
        yield ShownTable(Table(family.lead.study.short_title, family.subject, header, rows, 1))
        tests = Table("Evidence", family.title, ["Section", "Test", *names], evidence, 1)
        yield Folded("The tests and their evidence", [ShownTable(tests)], is_kept=True)


def verdict_table(families: Sequence[Family]) -> Table:
    """A row for each design, and a column for each reading."""
    tallies = [
        {run.reading: "{} of {}".format(*tally(run.comparisons)) for run in family.runs.values()}
        for family in families
    ]
    readings = list(dict.fromkeys(reading for each in tallies for reading in each))
    readings = [each for each in readings if "+" not in each] or readings
    rows = [
        [
            family.short_title,
            verdict(family.lead),
            *(own.get(x, MISSING) for x in readings),
            _exactly(family.lead),
        ]
        for family, own in zip(families, tallies, strict=True)
    ]
    note = (
        "The verdict and the last column are for the row's first reading. Partly reproduced means "
        "at least half of the printed results. Values that follow from others, or that calibrate a "
        "run, are not counted."
    )
    header = [
        "Study",
        "Verdict",
        *(reading_in_words(x).capitalize() for x in readings),
        "To the last digit",
    ]
    return Table("Verdicts", "Printed values reproduced", header, rows, note=note)


def _exactly(analysis: Analysis) -> str:
    counted = [each for each in analysis.comparisons if each.is_counted]
    return f"{sum(each.rounds_to_print for each in counted)} of {len(counted)}"


def cause_table(families: Sequence[Family]) -> Table:
    """The printed values that are not reproduced, by cause."""
    counts: Mapping[str, Counter[str]] = {
        family.short_title: Counter(each.cause for each in family.lead.comparisons)
        for family in families
    }
    rows: list[list[Entry]] = [
        [name, *(Cell(own[x], 0) for x in CAUSES)] for name, own in counts.items()
    ]
    note = (
        "Every printed value counts here, also one that repeats or follows from others. A cause "
        "other than unknown is an inference that a test bears out."
    )
    header = ["Study", *map(str.capitalize, CAUSES)]
    return Table("Causes", "Why a printed value is not reproduced", header, rows, note=note)
