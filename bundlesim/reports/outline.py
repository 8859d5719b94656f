"""What the report says, in order: the answer, then the evidence, then the method."""

from collections.abc import Iterator, Mapping, Sequence

from bundlesim.analysis.comparison import REPRODUCED, RULE
from bundlesim.analysis.readings import READINGS_EXPLAINED, word
from bundlesim.analysis.runs import Analysis, Family
from bundlesim.contract.exhibits import MISSING, Cell, Entry, Figure, Table
from bundlesim.contract.parameters import READINGS
from bundlesim.rendering.pages.document import (
    CITATION,
    Block,
    Folded,
    Heading,
    Paragraph,
    ShownTable,
    shown,
)
from bundlesim.replication.curve import Record, curve_blocks
from bundlesim.replication.verdicts import (
    cause_table,
    chapters,
    conclusions,
    distance_table,
    first_screen,
    theorem_table,
    verdict_table,
)
from bundlesim.reports.own_runs import answer, evidence, unpaired

DOCS = "../../docs"
"""From a report in a checkout's results."""


def outline(
    families: Sequence[Family],
    records: Mapping[str, Record],
    has_docs: bool,
    for_markdown: bool = False,
) -> list[Block]:
    """The blocks of a report. The Markdown one omits what differs between machines."""
    designs = [family for family in families if family.lead.is_judged]
    users_own = [family for family in families if not family.lead.is_judged]
    answers = [
        block for family in users_own for block in answer(family, is_alone=len(families) == 1)
    ]
    answers += map(Paragraph, unpaired(families))
    for analysis in (run for family in designs for run in family.runs.values() if run.own_tables):
        answers += [
            Heading(f"Your tables ({analysis.reading})"),
            *map(ShownTable, analysis.own_tables),
        ]
    method = list(_method(families, for_markdown))
    if not designs:
        return [*answers, Heading("Method"), *method]

    blocks = [
        *first_screen(designs),
        _further_reading(designs, has_docs),
        Heading("The dissertation's conclusions"),
        Paragraph(READINGS_EXPLAINED),
    ]
    for family in chapters(designs):
        blocks += conclusions(family, records.get(family.lead.study.name))
    if (theorems := theorem_table(designs)).rows:
        blocks += [Heading("Its theorems"), ShownTable(theorems)]
    blocks += [
        Heading("Printed values"),
        ShownTable(verdict_table(designs)),
        ShownTable(distance_table(designs)),
        ShownTable(cause_table(designs)),
    ]
    for study in (family.lead.study for family in chapters(designs)):
        blocks += [Paragraph(text, f"{study.short_title}, inferred.") for text in study.inferences]
    if records:
        blocks.append(Heading("Every combination of choices"))
    for study in (family.lead.study for family in chapters(designs)):
        if study.name in records:
            blocks += curve_blocks(study, records[study.name], is_alone=False)
    blocks += [*answers, Heading("Tables and figures")]
    blocks += [block for family in designs for block in _exhibits(family)]
    source = Paragraph(f"Computed by bundlesim from the models of {CITATION}.")
    return [
        *blocks,
        Heading("Method"),
        source,
        Folded("Tolerances", [Paragraph(RULE)], is_kept=True),
        *method,
    ]


def _method(families: Sequence[Family], for_markdown: bool) -> Iterator[Folded]:
    if any(family.lead.study.solver.switches for family in families):
        yield Folded(
            "Readings and their switches",
            [Paragraph(READINGS_EXPLAINED), *_assumptions(families)],
            is_kept=True,
        )
    yield Folded(
        "The runs, and how to make each exhibit",
        [_provenance(families, for_markdown), _files(families)],
        is_kept=True,
    )


def _further_reading(designs: Sequence[Family], has_docs: bool) -> Paragraph:
    names = [*(family.lead.study.name for family in chapters(designs)), "replication"]
    text = "The models, the slips and the rules of comparison are in bundlesim's manual:"
    if has_docs:
        return Paragraph(text, links={f"{name}.md": f"{DOCS}/{name}.md" for name in names})
    return Paragraph(f"{text} {', '.join(f'docs/{name}.md' for name in names)}.")


def _exhibits(family: Family) -> Iterator[Block]:
    for folder, analysis in family.runs.items():
        blocks: list[Block] = [
            Paragraph(" ".join([*analysis.on_the_reading(), *analysis.remarks()]))
        ]
        for exhibit in (*analysis.findings.summary, *analysis.findings.exhibits):
            if isinstance(exhibit, Table):
                blocks.append(ShownTable(exhibit, analysis.printed(exhibit)))
            else:
                blocks += shown(folder, exhibit)
        title = f"{family.short_title}: {analysis.reading.in_words}"
        if analysis is not family.lead:
            yield Folded(title, blocks, is_kept=analysis.findings.is_distinct)
            continue
        yield Folded(title, [*blocks, *_explanations(analysis)], is_kept=True)
        drivers = [*evidence(folder, analysis, level=3)] if analysis.is_drawn else []
        if family.paired and analysis.is_drawn:
            blocks = shown(folder, family.paired, with_data=True)
            yield Folded(f"{family.short_title}: the readings, instance by instance", blocks)
        if analysis.by:
            yield from drivers
        elif drivers:
            yield Folded(f"{family.short_title}: what drives the results", drivers)


def _explanations(analysis: Analysis) -> Iterator[Block]:
    rows = [
        [f"{value.exhibit}, {value.item}", value.cause or value.verdict, value.note]
        for value in analysis.comparisons
        if value.note and value.verdict != REPRODUCED
    ]
    if rows:
        yield ShownTable(Table("Notes", "On single values", ["Value", "Cause", "Note"], rows, 1))


def _assumptions(families: Sequence[Family]) -> Iterator[Block]:
    described = set()
    for family in families:
        study = family.lead.study
        if study.solver.switches and study.name not in described:
            described.add(study.name)
            rows = [
                [
                    switch.name,
                    switch.meaning,
                    *(word(getattr(switch, reading)) for reading in READINGS),
                ]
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
    rows: list[list[Entry]] = [[str(run.reading), *run.findings.headline.values()] for run in runs]
    note = ""
    if family.variations:
        note = "A row with a + changes that one assumption and keeps the rest of its reading."
    header = ["Reading", *runs[0].findings.headline]
    return Table("Effects", family.title, header, rows, note=note)


def _provenance(families: Sequence[Family], for_markdown: bool) -> Block:
    header = ["Run", "Solved", "Infeasible", "Failed", "Seed"]
    header += [] if for_markdown else ["Started (UTC)", "Solver code"]
    manifests = {name: run.run.manifest for family in families for name, run in family.runs.items()}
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
        {" ".join(pair) for manifest in manifests.values() for pair in manifest["versions"].items()}
    )
    note = "Each run's manifest.json has its resolved config, versions and timings."
    note += "" if for_markdown else f" Computed with {', '.join(versions)}."
    return ShownTable(Table("Runs", "What this report reads", header, rows, note=note))


def _files(families: Sequence[Family]) -> Block:
    rows = []
    for family in families:
        folder = next(iter(family.runs))
        findings = family.lead.findings
        swept = family.lead.swept.figures if family.lead.is_drawn else []
        for exhibit in (*family.lead.own_tables, *findings.summary, *findings.exhibits, *swept):
            suffixes = []
            if isinstance(exhibit, Figure) and exhibit.is_filled:
                suffixes += [".png", ".pdf"]
            if isinstance(exhibit, Table) or exhibit.data:
                suffixes += [".csv", ".md", ".tex"]
            if suffixes:
                files = f"{folder}/{exhibit.stem}{', '.join(suffixes)}"
                rows.append([exhibit.name, family.lead.command, files])
    note = (
        "After the command, bundlesim report writes the files under report/ in the results folder. "
        "Another reading has its own --reading and its own folder."
    )
    header = ["Exhibit", "Command", "Files"]
    title = "From each exhibit to its command and files"
    return ShownTable(Table("Index", title, header, rows, note=note))
