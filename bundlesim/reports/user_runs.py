"""The part of a report that presents the user's own runs."""

from collections.abc import Iterator, Sequence

from bundlesim.analysis.groups import RunGroup
from bundlesim.analysis.runs import Analysis
from bundlesim.analysis.sweep.effects import Sweep
from bundlesim.analysis.sweep.pairing import why_unpaired
from bundlesim.analysis.sweep.summary import summary_sentences
from bundlesim.contract.exhibits import Table
from bundlesim.contract.headline import SHARE_OF_BEST, SHARE_OF_GAIN
from bundlesim.rendering.pages.document import (
    Block,
    Folded,
    Heading,
    Paragraph,
    ShownTable,
    exhibit_blocks,
)

UNFOLDED_AXES = 3
NEARLY_THE_MOST = (
    "Among several strategies or offers, one earns nearly the most if it gives up at most "
    f"{SHARE_OF_BEST:.0%} of the best result and {SHARE_OF_GAIN:.0%} of the best gain."
)


def result_blocks(group: RunGroup, is_alone: bool) -> Iterator[Block]:
    """Yield the summary and the main exhibits of a group of runs, followed by the details."""
    (folder, lead), *others = group.runs.items()
    level = 2 if is_alone else 3
    if not is_alone:
        yield Heading(group.title)
    yield from _first_screen(folder, lead)
    if group.comparison_figures:
        yield Heading("The runs side by side", level)
    for figure in group.comparison_figures:
        yield from exhibit_blocks(folder, figure, with_data=True)
    yield from detail_blocks(folder, lead, level)
    for name, other in others:
        blocks = [*_first_screen(name, other), *detail_blocks(name, other, 4)]
        yield Folded(f"The same for {group.label_of(name)}", blocks)


def notes_on_unpaired_runs(groups: Sequence[RunGroup]) -> list[str]:
    """Explain, for each run that cannot be paired with its study's first run, why not."""
    remarks = []
    firsts: dict[str, tuple[str, Sweep]] = {}
    for group in groups:
        runs = [
            (name, run.sweep) for name, run in (group.partner | group.runs).items() if run.sweep
        ]
        for name, sweep in runs if group.lead.design else runs[:1]:
            key = group.lead.design or group.lead.study.name
            against, base = firsts.setdefault(key, (name, sweep))
            if base.identity.key != sweep.identity.key:
                remarks.append(f"{against} and {name} are not paired: {why_unpaired(base, sweep)}.")
    return remarks


def _first_screen(folder: str, analysis: Analysis) -> Iterator[Block]:
    if not analysis.sweep:
        yield Paragraph(" ".join(["No instance was solved.", *analysis.remarks()]))
        return
    said = [*summary_sentences(analysis.sweep), *analysis.left_out(), *analysis.reading_notes()]
    yield from map(ShownTable, analysis.user_tables)
    yield Paragraph(" ".join(said), is_answer=True)
    if effects := analysis.swept.effects:
        yield from exhibit_blocks(folder, effects[0])
    yield from map(Paragraph, analysis.run.manifest.get("receipts", ()))
    if analysis.study.solver.switches:
        yield Paragraph(f"Computed under the {analysis.reading} reading.")


def detail_blocks(folder: str, analysis: Analysis, level: int) -> Iterator[Block]:
    """Yield the drivers, the maps, the effect of each axis and the dissertation's exhibits."""
    swept = analysis.swept
    findings = analysis.findings

    if swept.drivers and swept.drivers.is_filled:
        yield Heading("Which axes matter", level)
        yield from exhibit_blocks(folder, swept.drivers, with_data=True)
    if swept.maps:
        has_choices = bool(analysis.study.headline.choices)
        yield Heading("What to do where" if has_choices else "The two strongest axes", level)
        if has_choices:
            yield Paragraph(NEARLY_THE_MOST)
        yield from (block for figure in swept.maps for block in exhibit_blocks(folder, figure))
    if swept.effects:
        yield Heading("The effect of each axis", level)
    for rank, effect in enumerate(swept.effects):
        assert effect.data is not None
        # The first one's figure is on the first screen.
        blocks = (
            exhibit_blocks(folder, effect, with_data=True) if rank else [ShownTable(effect.data)]
        )
        yield from blocks if rank < UNFOLDED_AXES else [Folded(effect.name, blocks)]
    if analysis.tests_printed_values:
        return
    if findings.claims:
        rows = [
            [
                claim.statement,
                "holds" if claim.holds else "fails",
                f"{claim.test}: {claim.evidence}",
            ]
            for claim in findings.claims
        ]
        note = (
            "These say what carries over to your grid. They are not a verdict on the dissertation."
        )
        table = Table(
            "Conclusions",
            "Tested on this run",
            ["The chapter says", "Here it", "Test"],
            rows,
            group_size=1,
            note=note,
        )
        yield Folded("The chapter's conclusions on this grid", [ShownTable(table)])
    if analysis.listing:
        yield Heading("The instances", level)
        yield ShownTable(analysis.listing)
    exhibits = (*findings.summary, *findings.exhibits)
    blocks = [
        ShownTable(block.table, analysis.printed(block.table))
        if isinstance(block, ShownTable)
        else block
        for exhibit in exhibits
        for block in exhibit_blocks(folder, exhibit)
    ]
    if blocks:
        if findings.notes:
            blocks.insert(0, Paragraph(" ".join(findings.notes)))
        yield Folded("The dissertation's exhibits, as far as this run fills them", blocks)
