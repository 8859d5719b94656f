"""The order of a report: verdicts, tables and figures, further evidence, and method."""

from collections.abc import Iterator, Mapping, Sequence

from bundlesim.analysis.comparison import RULE
from bundlesim.analysis.groups import RunGroup
from bundlesim.analysis.readings import READINGS_EXPLAINED, switch_text
from bundlesim.contract.exhibits import MISSING, Cell, Entry, Figure, Table
from bundlesim.contract.manifest import STATUSES
from bundlesim.contract.parameters import READINGS
from bundlesim.rendering.pages.document import (
    CITATION,
    Block,
    Folded,
    Heading,
    Paragraph,
    ShownTable,
    exhibit_blocks,
)
from bundlesim.replication.curve import MultiverseRecord, curve_blocks
from bundlesim.replication.verdicts import (
    cause_table,
    conclusions,
    distance_table,
    first_screen,
    main_groups,
    overview,
    theorem_table,
    verdict_table,
)
from bundlesim.reports.dissertation import chapter_blocks, list_of_exhibits, run_blocks
from bundlesim.reports.user_runs import detail_blocks, notes_on_unpaired_runs, result_blocks
from bundlesim.version import __version__

DOCS = "../../docs"
"""The path of the docs, relative to a report in a checkout's results folder."""


def outline(
    groups: Sequence[RunGroup],
    records: Mapping[str, MultiverseRecord],
    has_docs: bool,
    for_markdown: bool = False,
) -> list[Block]:
    """Return the blocks of a report. The Markdown version omits what differs between machines."""
    designs = [group for group in groups if group.lead.tests_printed_values]
    user_groups = [group for group in groups if not group.lead.tests_printed_values]
    user_results = [
        block for group in user_groups for block in result_blocks(group, is_alone=len(groups) == 1)
    ]
    user_results += map(Paragraph, notes_on_unpaired_runs(groups))
    analyses = [run for group in groups for run in (*group.runs.values(), *group.variations)]
    warnings: list[Block] = [
        Paragraph(sentence, lead="Warning:")
        for analysis in analyses
        for sentence in (
            *analysis.out_of_date,
            *(f"{analysis.run.path}: {note}" for note in analysis.repeatability),
        )
    ]
    method = list(_method_blocks(groups, for_markdown))
    if not designs:
        return [*warnings, *user_results, Heading("Method"), *method]
    blocks = [*warnings, *first_screen(designs)]
    for analysis in (run for group in designs for run in group.runs.values() if run.user_tables):
        blocks.append(Heading(f"Your tables ({analysis.reading})"))
        blocks += map(ShownTable, analysis.user_tables)
    if grids := [group for group in designs if group.is_main_grid]:
        blocks += [Heading("Tables and figures"), list_of_exhibits(grids, for_markdown)]
        blocks += [block for group in grids for block in chapter_blocks(group)]
    source = Paragraph(f"Computed by bundlesim {__version__} from the models of {CITATION}.")
    return [
        *blocks,
        *user_results,
        *_verdict_blocks(designs, records),
        Heading("Other readings and sweeps"),
        *(block for group in designs for block in _further_results(group)),
        *_curve_blocks(designs, records),
        Heading("Method"),
        source,
        _further_reading(designs, has_docs),
        Folded("Tolerances", [Paragraph(RULE)], is_kept=True),
        *method,
    ]


def _verdict_blocks(
    designs: Sequence[RunGroup], records: Mapping[str, MultiverseRecord]
) -> Iterator[Block]:
    yield Heading("The dissertation's conclusions")
    yield Paragraph(READINGS_EXPLAINED)
    for group in main_groups(designs):
        yield from conclusions(group, records.get(group.lead.study.name))
    if (theorems := theorem_table(designs)).rows:
        yield from (Heading("Its theorems"), ShownTable(theorems))
    yield Heading("Printed values")
    yield from exhibit_blocks("", overview(designs))
    for table in (verdict_table, distance_table, cause_table):
        yield ShownTable(table(designs))
    for study in (group.lead.study for group in main_groups(designs)):
        yield from (Paragraph(text, f"{study.short_title}, inferred.") for text in study.inferences)


def _curve_blocks(
    designs: Sequence[RunGroup], records: Mapping[str, MultiverseRecord]
) -> Iterator[Block]:
    if records:
        yield Heading("Every combination of choices")
    for study in (group.lead.study for group in main_groups(designs)):
        if study.name in records:
            yield from curve_blocks(study, records[study.name], is_alone=False)


def _method_blocks(groups: Sequence[RunGroup], for_markdown: bool) -> Iterator[Folded]:
    if any(group.lead.study.solver.switches for group in groups):
        yield Folded(
            "Readings and their switches",
            [Paragraph(READINGS_EXPLAINED), *_assumption_blocks(groups)],
            is_kept=True,
        )
    yield Folded(
        "The runs, and how to make each exhibit",
        [_provenance_block(groups, for_markdown), _file_list_block(groups)],
        is_kept=True,
    )


def _further_reading(designs: Sequence[RunGroup], has_docs: bool) -> Paragraph:
    names = [*(group.lead.study.name for group in main_groups(designs)), "replication"]
    text = "The models, the misprints and the rules of comparison are in bundlesim's manual:"
    if has_docs:
        return Paragraph(text, links={f"{name}.md": f"{DOCS}/{name}.md" for name in names})
    return Paragraph(f"{text} {', '.join(f'docs/{name}.md' for name in names)}.")


def _further_results(group: RunGroup) -> Iterator[Block]:
    """Yield a group's runs that are not shown among the numbered exhibits, and its sweep."""
    for folder, analysis in group.runs.items():
        is_lead = analysis is group.lead
        if not (is_lead and group.is_main_grid):
            title = f"{group.short_title}: {analysis.reading.in_words}"
            is_kept = is_lead or analysis.findings.is_distinct
            yield Folded(title, run_blocks(folder, analysis), is_kept)
    folder, lead = next(iter(group.runs.items()))
    if not lead.has_sweep_figures:
        return
    if group.paired:
        blocks = exhibit_blocks(folder, group.paired, with_data=True)
        yield Folded(f"{group.short_title}: the readings, instance by instance", blocks)
    drivers = [*detail_blocks(folder, lead, level=3)]
    if lead.by:
        yield from drivers
    elif drivers:
        yield Folded(f"{group.short_title}: what drives the results", drivers)


def _assumption_blocks(groups: Sequence[RunGroup]) -> Iterator[Block]:
    described = set()
    for group in groups:
        study = group.lead.study
        if study.solver.switches and study.name not in described:
            described.add(study.name)
            rows = [
                [
                    switch.name,
                    switch.meaning,
                    *(switch_text(getattr(switch, reading)) for reading in READINGS),
                ]
                for switch in study.solver.switches
            ]
            header = ["Assumption", "What it decides", *READINGS]
            yield ShownTable(Table("Switches", study.title, header, rows, group_size=1))
        if effects := effects_table(group):
            yield ShownTable(effects)


def effects_table(group: RunGroup) -> Table | None:
    """Tabulate the headline figures under each reading and with each switch changed alone."""
    lead, *others = group.runs.values()
    runs = [run for run in (lead, *group.variations, *others) if run.findings.headline]
    if len(runs) < 2:
        return None
    rows: list[list[Entry]] = [[str(run.reading), *run.findings.headline.values()] for run in runs]
    note = ""
    if group.variations:
        note = "A row with a + changes that one assumption and keeps the rest of its reading."
    header = ["Reading", *runs[0].findings.headline]
    return Table("Effects", group.title, header, rows, note=note)


def _provenance_block(groups: Sequence[RunGroup], for_markdown: bool) -> Block:
    header = ["Run", "Solved", "Infeasible", "Failed", "Seed"]
    header += [] if for_markdown else ["Started (UTC)", "Solver code"]
    manifests = {name: run.run.manifest for group in groups for name, run in group.runs.items()}
    rows: list[list[Entry]] = [
        [
            name,
            *(Cell(manifest["counts"][status], 0) for status in STATUSES),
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


def _file_list_block(groups: Sequence[RunGroup]) -> Block:
    rows = []
    for group in groups:
        folder = next(iter(group.runs))
        findings = group.lead.findings
        swept = group.lead.swept.figures if group.lead.has_sweep_figures else []
        for exhibit in (*group.lead.user_tables, *findings.summary, *findings.exhibits, *swept):
            suffixes = []
            if isinstance(exhibit, Figure) and exhibit.is_filled:
                suffixes += [".png", ".pdf"]
            if isinstance(exhibit, Table) or exhibit.data:
                suffixes += [".csv", ".md", ".tex"]
            if suffixes:
                files = f"{folder}/{exhibit.stem}{', '.join(suffixes)}"
                rows.append([exhibit.name, group.lead.command, files])
    note = (
        "After the command, bundlesim report writes the files under report/ in the results folder. "
        "Another reading has its own --reading and its own folder."
    )
    header = ["Exhibit", "Command", "Files"]
    title = "From each exhibit to its command and files"
    return ShownTable(Table("Index", title, header, rows, note=note))
