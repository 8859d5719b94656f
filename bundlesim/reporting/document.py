"""A report as a list of blocks, rendered as one self-contained HTML page or as Markdown."""

import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from jinja2 import Environment, PackageLoader, StrictUndefined

from bundlesim.contract.exhibits import Figure, Table
from bundlesim.reporting import tables

CITATION = (
    "B. Gökgür, Bundle Pricing in Two-Stage Supply Chains, PhD dissertation, Koç University, 2018"
)


@dataclass(frozen=True)
class Heading:
    """The start of a section (level 2) or subsection (level 3)."""

    text: str
    level: int = 2

    @property
    def anchor(self) -> str:
        """Its id in the page."""
        return re.sub(r"\W+", "-", self.text.lower()).strip("-")


@dataclass(frozen=True)
class Paragraph:
    """Text, after an optional bold lead."""

    text: str
    lead: str = ""
    is_answer: bool = False
    """Whether it is what the page was opened for, and so stands out."""


@dataclass(frozen=True)
class ShownTable:
    """A table with the printed values to set beside it."""

    table: Table
    printed: tables.PrintedCells = field(default_factory=dict)


@dataclass(frozen=True)
class ShownFigure:
    """A figure and the path of its PNG."""

    figure: Figure
    path: str


@dataclass(frozen=True)
class Folded:
    """Blocks that the page shows on request. Markdown and print leave them out."""

    summary: str
    blocks: Sequence["Block"]


Block = Heading | Paragraph | ShownTable | ShownFigure | Folded


def shown(folder: str, exhibit: Table | Figure, with_data: bool = False) -> list[Block]:
    """The blocks of an exhibit whose files are in `folder`, unless it is too empty to show."""
    if isinstance(exhibit, Table):
        return [ShownTable(exhibit)] if exhibit.is_shown else []
    path = f"{folder}/{exhibit.stem}.png".lstrip("/")
    blocks: list[Block] = [ShownFigure(exhibit, path)] if exhibit.is_filled else []
    return blocks + ([ShownTable(exhibit.data)] if with_data and exhibit.data else [])


def to_html(
    title: str, blocks: Sequence[Block], files: Mapping[str, bytes], is_whole: bool = True
) -> str:
    """One page with its styles and images inside, or its body alone for a notebook."""
    templates = PackageLoader("bundlesim.reporting")
    environment = Environment(loader=templates, autoescape=True, undefined=StrictUndefined)
    return environment.get_template("page.html").render(
        title=title,
        is_whole=is_whole,
        blocks=blocks,
        kind=lambda block: type(block).__name__,
        png=lambda path: base64.b64encode(files[path]).decode(),
        tables=tables,
    )


def to_markdown(title: str, blocks: Sequence[Block]) -> str:
    """The same report with links to its PNG files."""
    text, parts = tables.markdown_text, [f"# {title}"]
    for block in blocks:
        match block:
            case Heading():
                parts.append(f"{'#' * block.level} {text(block.text)}")
            case Paragraph():
                parts.append(f"**{text(block.lead)}** " * bool(block.lead) + text(block.text))
            case ShownTable():
                parts.append(tables.to_markdown(block.table, block.printed).rstrip())
            case ShownFigure(figure=figure):
                parts.append(f"![{text(figure.heading)}]({block.path})")
                parts += [text(figure.note)] * bool(figure.note)
    return "\n\n".join(parts) + "\n"
