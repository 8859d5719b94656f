"""What the report says, in order: verdicts, exhibits, claims, assumptions, provenance, files."""

from collections.abc import Iterator, Sequence

from bundlesim.contract.exhibits import MISSING, Cell, Entry, Figure, Table
from bundlesim.contract.parameters import READINGS
from bundlesim.replication.analysis import Analysis, Family, word
from bundlesim.replication.comparison import REPRODUCED, RULE, tally
from bundlesim.replication.own_runs import answer, evidence
from bundlesim.reporting.document import (
    CITATION,
    Block,
    Folded,
    Heading,
    Paragraph,
    ShownFigure,
    ShownTable,
)

READINGS_EXPLAINED = (
    "A reading settles what the text leaves open. The published reading comes closest to the "
    "printed numbers, the literal one follows the equations as printed with misprints mended, and "
    "the corrected one is the economically sound model."
)


def outline(families: Sequence[Family], for_markdown: bool = False) -> list[Block]:
    """The blocks of a report. The Markdown one omits what differs between machines."""
    designs = [family for family in families if family.lead.comparisons]
    own = [family for family in families if not family.lead.comparisons]
    blocks = [block for family in own for block in answer(family, is_alone=len(families) == 1)]
    if not designs:
        how = [Paragraph(READINGS_EXPLAINED), *_assumptions(own), *_provenance(own, for_markdown)]
        return [*blocks, Folded("How this was computed", [*how, ShownTable(_files(own))])]
    blocks += [*_verdicts(designs), Heading("Exhibits")]
    for family in designs:
        blocks += _exhibits(family)
    if claims := [block for family in designs for block in _claims(family)]:
        blocks += [Heading("Claims"), *claims]
    blocks += [Heading("Assumptions"), Paragraph(READINGS_EXPLAINED), *_assumptions(families)]
    blocks += [Heading("Provenance"), *_provenance(families, for_markdown)]
    return [*blocks, Heading("Commands and files"), ShownTable(_files(families))]


def verdict(analysis: Analysis) -> str:
    """Reproduced if every printed result is, partly if at least half are, and otherwise not."""
    reproduced, counted = tally(each for each in analysis.comparisons if each.role == "result")
    if reproduced == counted:
        return "reproduced"
    return "partly reproduced" if 2 * reproduced >= counted else "not reproduced"


def verdict_table(analyses: Sequence[Analysis]) -> Table:
    """A row for each design, and a column for each reading."""
    compared = [each for each in analyses if each.comparisons]
    readings = list(dict.fromkeys(each.reading for each in compared))
    rows = []
    for design in dict.fromkeys(each.design for each in compared):
        own = {each.reading: each for each in compared if each.design == design}
        tallies = {name: "{} of {}".format(*tally(each.comparisons)) for name, each in own.items()}
        first = next(iter(own.values()))
        rows.append([str(design), verdict(first), *(tallies.get(x, MISSING) for x in readings)])
    note = (
        "The verdict is that of the row's first reading: partly reproduced means at least half of "
        "the printed results. Values that follow from others, or that calibrate a run, are not "
        "counted."
    )
    return Table(
        "Verdicts", "Printed values reproduced", ["Study", "Verdict", *readings], rows, note=note
    )


def _verdicts(families: Sequence[Family]) -> Iterator[Block]:
    table = verdict_table([run for family in families for run in family.runs.values()])
    yield Paragraph(f"Computed by bundlesim from the models of {CITATION}.")
    yield Heading("Verdicts" if table.rows else "Summary")
    if table.rows:
        yield ShownTable(table)
    for family in families:
        lead = family.lead
        outcome = f" {verdict(lead).capitalize()}." if lead.comparisons else ""
        text = " ".join([f"Reading: {lead.reading}.", *lead.remarks()])
        yield Paragraph(text, f"{family.title}.{outcome}")
    if table.rows:
        yield Paragraph(RULE, "Tolerances.")


def _exhibits(family: Family) -> Iterator[Block]:
    yield Heading(family.title, level=3)
    for folder, analysis in family.runs.items():
        blocks: list[Block] = [
            ShownFigure(each, f"{folder}/{each.stem}.png")
            if isinstance(each, Figure)
            else ShownTable(each, analysis.printed(each))
            for each in (*analysis.findings.summary, *analysis.findings.exhibits)
        ]
        if analysis is family.lead:
            yield Paragraph(f"These exhibits use the {analysis.reading} reading.")
            yield from blocks
            yield from _explanations(analysis)
            if drivers := [*evidence(folder, analysis, 4)]:
                yield from (
                    drivers if analysis.by else [Folded("What drives these results", drivers)]
                )
        else:
            remarks = Paragraph(" ".join(analysis.remarks()))
            yield Folded(f"The same under the {analysis.reading} reading", [remarks, *blocks])


def _explanations(analysis: Analysis) -> Iterator[Block]:
    rows = [
        [f"{each.exhibit}, {each.item}", each.verdict, each.note]
        for each in analysis.comparisons
        if each.note and each.verdict != REPRODUCED
    ]
    if rows:
        yield ShownTable(Table("Notes", "On single values", ["Value", "Verdict", "Note"], rows, 1))


def _claims(family: Family) -> Iterator[Block]:
    runs = [run for run in family.runs.values() if run.findings.claims]
    rows: list[list[Entry]] = []
    for claims in zip(*(run.findings.claims for run in runs), strict=True):
        outcomes = [f"{'✓ Holds' if x.holds else '✗ Does not hold'}: {x.evidence}" for x in claims]
        rows.append(
            [claims[0].section, f"{claims[0].statement}. Test: {claims[0].test}.", *outcomes]
        )
    if rows:
        header = ["Section", "Conclusion", *(run.reading for run in runs)]
        yield ShownTable(Table("Claims", family.title, header, rows, group_size=1))


def _assumptions(families: Sequence[Family]) -> Iterator[Block]:
    shown = set()
    for family in families:
        study = family.lead.study
        if study.solver.switches not in shown:
            shown.add(study.solver.switches)
            rows = [
                [switch.name, switch.meaning, *(word(getattr(switch, x)) for x in READINGS)]
                for switch in study.solver.switches
            ]
            header = ["Assumption", "What it decides", *READINGS]
            yield ShownTable(Table("Switches", study.title, header, rows, group_size=1))
        if effects := effects_table(family):
            yield ShownTable(effects)


def effects_table(family: Family) -> Table | None:
    """The headline figures under each reading, and with each assumption changed on its own."""
    lead, *others = family.runs.values()
    runs = [run for run in (lead, *family.variations, *others) if run.findings.headline]
    if len(runs) < 2:
        return None
    rows: list[list[Entry]] = [[run.reading, *run.findings.headline.values()] for run in runs]
    note = "A row with a + changes that one assumption and keeps the rest of its reading."
    header = ["Reading", *runs[0].findings.headline]
    return Table("Effects", family.title, header, rows, note=note * bool(family.variations))


def _provenance(families: Sequence[Family], for_markdown: bool) -> Iterator[Block]:
    header = ["Run", "Solved", "Infeasible", "Failed", "Seed"]
    header += [] if for_markdown else ["Started (UTC)", "Solver code"]
    manifests = {name: x.run.manifest for family in families for name, x in family.runs.items()}
    rows: list[list[Entry]] = [
        [
            name,
            *(Cell(count, 0) for count in manifest["counts"].values()),
            str(manifest["seed"]) if manifest["sampling"] else MISSING,
            manifest["timings"]["started"][:16].replace("T", " "),
            manifest["solver_fingerprint"][:8],
        ]
        for name, manifest in manifests.items()
    ]
    rows = [row[: len(header)] for row in rows]
    versions = sorted(
        {" ".join(x) for each in manifests.values() for x in each["versions"].items()}
    )
    note = "Each run's manifest.json has its resolved config, versions and timings."
    note += "" if for_markdown else f" Computed with {', '.join(versions)}."
    yield ShownTable(Table("Runs", "What this report reads", header, rows, note=note))


def _files(families: Sequence[Family]) -> Table:
    rows = []
    for family in families:
        folder, findings = next(iter(family.runs)), family.lead.findings
        for each in (*findings.summary, *findings.exhibits, *family.lead.swept.figures):
            kinds = "csv, .md, .tex"
            if isinstance(each, Figure):
                kinds = ", .".join(["png, .pdf"] * each.is_filled + [kinds] * bool(each.data))
            if not kinds:
                continue
            rows.append([each.name, family.lead.command, f"{folder}/{each.stem}.{kinds}"])
    note = (
        "After the command, bundlesim report writes the files under report/ in the results folder. "
        "Another reading has its own --reading and its own folder."
    )
    header = ["Exhibit", "Command", "Files"]
    return Table("Index", "From each exhibit to its command and files", header, rows, note=note)
