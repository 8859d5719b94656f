"""The advice page, which shows the plan first and collapses the details."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from bundlesim.advice import sections, wording
from bundlesim.advice.decision import Decision
from bundlesim.advice.optimum import OptimumPart
from bundlesim.contract.advice import LongTable, Section
from bundlesim.contract.exhibits import Figure, Table
from bundlesim.rendering.pages.document import (
    CITATION,
    Block,
    Folded,
    Paragraph,
    ShownTable,
    exhibit_blocks,
)
from bundlesim.version import __version__

MOST_LISTED = 60
ASSUMPTIONS = "What it assumes"
GAIN = "Where the gain comes from"
SENSITIVITY = "Sensitivity"
DETAILS = "Details"
NO_RANGES = (
    "To see how far the advice depends on your figures, list plausible ranges for them under "
    "uncertain in the config."
)


@dataclass(frozen=True, kw_only=True)
class Page:
    """The contents of the advice on one market, in reading order."""

    title: str
    lead: Sequence[str]
    cautions: Sequence[str] = ()
    """The cautions that are not part of the opening sentences."""
    customers: Sequence[str] = ()
    """A description of the customer segments, for the terminal."""
    first_screen: Section = Section()
    folded: Mapping[str, Section] = field(default_factory=dict)
    unshown: Section = Section()
    """Exhibits that are written to files but not shown on the page."""
    long_tables: Mapping[str, LongTable] = field(default_factory=dict)
    texts: Mapping[str, str] = field(default_factory=dict)
    inputs: Mapping[str, object]
    receipts: Sequence[str] = ()
    """A sentence on what was read from each input table."""

    @property
    def sections(self) -> list[Section]:
        """All sections, including the one that is not shown."""
        return [self.first_screen, *self.folded.values(), self.unshown]

    @property
    def notes(self) -> list[str]:
        """Every sentence after the lead."""
        return [*self.cautions, *(note for section in self.sections for note in section.notes)]

    @property
    def tables(self) -> list[Table]:
        """The tables of all sections, without the long tables."""
        return [table for section in self.sections for table in section.tables]

    @property
    def figures(self) -> dict[str, Figure]:
        """The figures of all sections, keyed by file stem."""
        return {figure.stem: figure for section in self.sections for figure in section.figures}

    def with_optimum(self, optimum: OptimumPart) -> "Page":
        """Return a copy that includes the exhibits of the chapter's own optimum."""
        folded = dict(self.folded)
        unshown = _merge_sections(optimum.unshown, self.unshown)
        if DETAILS in folded:
            folded[DETAILS] = _merge_sections(folded[DETAILS], optimum.details)
        else:
            unshown = _merge_sections(unshown, replace(optimum.details, notes=()))
        long_tables = {**self.long_tables, **optimum.long_tables}
        return replace(self, folded=folded, unshown=unshown, long_tables=long_tables)

    def blocks(self) -> list[Block]:
        """Return the page as blocks for the renderer."""
        action, *others = self.lead
        blocks: list[Block] = [Paragraph(" ".join(others), lead=action, is_answer=True)]
        opening = self.first_screen.figures[:1]
        rest = self.first_screen.figures[1:]
        blocks += _section_blocks(Section(figures=opening))
        blocks += [Paragraph(caution, lead="Caution.") for caution in self.cautions]
        first = self.first_screen
        blocks += _section_blocks(Section(notes=first.notes, tables=first.tables))
        blocks += _section_blocks(Section(figures=rest))
        for title, section in self.folded.items():
            if inside := _section_blocks(section):
                blocks.append(Folded(title, inside, is_kept=True))
        return [*blocks, Folded("The inputs and the files", self._appendix_blocks(), is_kept=True)]

    def _appendix_blocks(self) -> list[Block]:
        source = f"Computed by bundlesim {__version__} from the model of {CITATION}."
        rows = [*_input_rows(self.inputs)]
        tables = [Table("Inputs", "As they were solved", ["Key", "Value"], rows, note=source)]
        files = [
            [f"{name}.csv", table.purpose]
            for name, table in self.long_tables.items()
            if table.is_saved
        ]
        if files:
            tables.append(Table("Files", "Beside this page", ["File", "Holds"], files))
        return [*map(Paragraph, self.receipts), *map(ShownTable, tables)]


def page_of(decision: Decision, inputs: Mapping[str, object]) -> Page:
    """Put a decision into words."""
    instructions = decision.description.instructions
    user_plans = [sections.user_plans_table(decision)] if decision.user_plans else []
    first_screen = Section(
        notes=instructions.notes,
        figures=instructions.figures or [sections.opening_figure(decision)],
        tables=[*instructions.tables, *user_plans],
    )
    sales = Section(tables=[sections.quantities_table(decision)])
    sensitivity = Section(notes=[NO_RANGES])
    if decision.robustness:
        sensitivity = sections.sensitivity_section(decision, decision.robustness)
    elif decision.vocabulary.evidence:
        sensitivity = Section()
    folded = {
        ASSUMPTIONS: _merge_sections(sales, decision.assessment.assumptions),
        GAIN: sections.ladder_section(decision),
        SENSITIVITY: sensitivity,
        DETAILS: decision.description.workings,
    }
    unshown = Section()
    if not decision.can_claim_a_gain:
        # Their pictures and tables are all of gains.
        withheld = [folded[GAIN], folded[SENSITIVITY], folded.pop(DETAILS)]
        folded[GAIN] = Section(notes=withheld[0].notes)
        folded[SENSITIVITY] = Section(notes=withheld[1].notes)
        exhibits = (Section(figures=part.figures, tables=part.tables) for part in withheld)
        unshown = _merge_sections(unshown, *exhibits)
    return Page(
        title=wording.title(decision),
        lead=wording.lead(decision),
        cautions=wording.further_cautions(decision),
        customers=decision.assessment.customers,
        first_screen=first_screen,
        folded=folded,
        unshown=unshown,
        long_tables=sections.long_tables(decision),
        texts=decision.assessment.texts,
        inputs=inputs,
    )


def _merge_sections(*parts: Section) -> Section:
    return Section(
        notes=[note for part in parts for note in part.notes],
        figures=[figure for part in parts for figure in part.figures],
        tables=[table for part in parts for table in part.tables],
    )


def _section_blocks(section: Section) -> list[Block]:
    exhibits: list[Figure | Table] = [*section.figures, *section.tables]
    shown_exhibits = [block for exhibit in exhibits for block in exhibit_blocks("", exhibit)]
    return [*map(Paragraph, section.notes), *shown_exhibits]


def _input_rows(inputs: Mapping[str, object], prefix: str = "") -> Iterator[list[str]]:
    for key, value in inputs.items():
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            yield [f"{prefix}{key}", f"a table of {len(value):,} rows"]
        elif isinstance(value, Mapping) and prefix.count(".") < 2:
            is_plain = key in ("grid", "assumptions")
            yield from _input_rows(value, "" if is_plain else f"{prefix}{key}.")
        else:
            yield [f"{prefix}{key}", _format_value(value)]


def _format_value(value: object) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_format_value(item)}" for key, item in value.items())
    if isinstance(value, list) and len(value) > MOST_LISTED:
        low, high = _format_value(min(value)), _format_value(max(value))
        return f"{len(value):,} numbers from {low} to {high}"
    if isinstance(value, list):
        return (
            _format_value(value[0])
            if len(value) == 1
            else f"[{', '.join(map(_format_value, value))}]"
        )
    return f"{value:.10g}" if isinstance(value, float) else str(value).lower()
