"""A report as a list of blocks, rendered as one self-contained HTML page or as Markdown."""

import base64
import html
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from bundlesim.contract.exhibits import Figure, Table
from bundlesim.rendering.figures.slices import panels_of
from bundlesim.rendering.tables import formats as tables

TEMPLATES = Path(__file__).with_name("templates")
PAGES = Environment(loader=FileSystemLoader(TEMPLATES), autoescape=True, undefined=StrictUndefined)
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
        """The heading's id in the page."""
        return re.sub(r"\W+", "-", self.text.lower()).strip("-")


@dataclass(frozen=True)
class Paragraph:
    """A paragraph of text, with an optional bold opening."""

    text: str
    lead: str = ""
    is_answer: bool = False
    """Whether the paragraph is highlighted as the page's main result."""
    links: Mapping[str, str] = field(default_factory=dict)
    """The links that follow the text, as a mapping from their labels to their targets."""


@dataclass(frozen=True)
class ShownTable:
    """A table with the printed values to set beside it."""

    table: Table
    printed: tables.PrintedCells = field(default_factory=dict)
    anchor: str = ""


@dataclass(frozen=True)
class ShownFigure:
    """A figure and the path of its PNG."""

    figure: Figure
    path: str
    anchor: str = ""


@dataclass(frozen=True)
class Folded:
    """A collapsed section, which the reader can expand."""

    summary: str
    blocks: Sequence["Block"]
    is_kept: bool = False
    """Whether the section is also included in Markdown and in print."""


Block = Heading | Paragraph | ShownTable | ShownFigure | Folded


def exhibit_blocks(folder: str, exhibit: Table | Figure, with_data: bool = False) -> list[Block]:
    """Return the blocks of an exhibit whose files are in `folder`, or none if it is too empty."""
    if isinstance(exhibit, Table):
        return [ShownTable(exhibit)] if exhibit.is_shown else []
    path = f"{folder}/{exhibit.stem}.png".lstrip("/")
    blocks: list[Block] = [ShownFigure(exhibit, path)] if exhibit.is_filled else []
    return blocks + ([ShownTable(exhibit.data)] if with_data and exhibit.data else [])


def to_html(
    title: str, blocks: Sequence[Block], files: Mapping[str, bytes], is_whole: bool = True
) -> str:
    """Render a self-contained HTML page, or only its body for a notebook."""
    return PAGES.get_template("page.html").render(
        title=title,
        is_whole=is_whole,
        blocks=blocks,
        kind=lambda block: type(block).__name__,
        files=files,
        panels_of=panels_of,
        base64=lambda png: base64.b64encode(png).decode(),
        tables=tables,
    )


def to_markdown(title: str, blocks: Sequence[Block]) -> str:
    """Render the blocks as Markdown, with links to the figures' PNG files."""
    return "\n\n".join([f"# {title}", *_markdown_lines(blocks)]) + "\n"


def figures_in_markdown(blocks: Sequence[Block]) -> Iterator[str]:
    """Yield the paths of the figures that `to_markdown` links to."""
    for block in blocks:
        if isinstance(block, ShownFigure):
            yield block.path
        elif isinstance(block, Folded) and block.is_kept:
            yield from figures_in_markdown(block.blocks)


def _markdown_lines(blocks: Sequence[Block]) -> list[str]:
    text = tables.markdown_text
    parts = []
    for block in blocks:
        if isinstance(block, ShownTable | ShownFigure) and block.anchor:
            parts.append(f'<a id="{block.anchor}"></a>')
        match block:
            case Heading():
                parts.append(f"{'#' * block.level} {text(block.text)}")
            case Paragraph():
                lead = f"**{text(block.lead)}** " if block.lead else ""
                links = (f" [{text(words)}]({target})" for words, target in block.links.items())
                parts.append(lead + text(block.text) + " ·".join(links))
            case ShownTable():
                parts.append(tables.to_markdown(block.table, block.printed).rstrip())
            case ShownFigure(figure=figure):
                parts.append(f"![{text(figure.heading)}]({block.path})")
                if figure.note:
                    parts.append(text(figure.note))
            case Folded(is_kept=True):
                summary = f"<details><summary>{html.escape(block.summary, quote=False)}</summary>"
                parts += [summary, *_markdown_lines(block.blocks), "</details>"]
    return parts
