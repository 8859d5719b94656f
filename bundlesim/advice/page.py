"""One page to send: the advice, the ladder, the policy, the doubts and the inputs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from bundlesim.contract.advice import Advice
from bundlesim.contract.exhibits import Table
from bundlesim.reporting.document import Block, Heading, Paragraph, ShownTable, shown

NO_DOUBTS = (
    "None were given, so every figure above takes the inputs as exact. List plausible ranges under "
    "uncertain in the config to see how far the advice depends on them."
)
FIRST_SCREEN = 2


@dataclass(frozen=True)
class Parts:
    """The advice by its source."""

    ladder: Advice
    policy: Advice
    doubts: Advice

    @property
    def all(self) -> tuple[Advice, Advice, Advice]:
        """In the order of the page."""
        return self.ladder, self.policy, self.doubts


def blocks(summary: list[str], parts: Parts, inputs: Mapping[str, Any], source: str) -> list[Block]:
    """The page. `summary` is all of the sentences, with the most important first."""
    first = summary[:FIRST_SCREEN]
    first += [
        each for each in (*parts.ladder.sentences, *parts.doubts.sentences[:1]) if each not in first
    ]
    page: list[Block] = [Paragraph(" ".join(first), is_answer=True)]
    for title, part in zip(("The ladder", "The policy", "The doubts"), parts.all, strict=True):
        rest = [each for each in (*part.sentences, *part.bounds) if each not in first]
        figures = [block for each in part.figures for block in shown("", each)]
        own = [*map(Paragraph, rest), *figures, *map(ShownTable, part.tables)]
        if part is parts.doubts and parts.ladder.tables and not part.sentences:
            own = [Paragraph(NO_DOUBTS)]
        page += [Heading(title), *own] if own else []
    table = Table("Inputs", "As they were solved", ["Key", "Value"], [*_rows(inputs)], note=source)
    return [*page, Heading("The inputs"), ShownTable(table)]


def _rows(inputs: Mapping[str, Any], prefix: str = "") -> Iterator[list[str]]:
    for key, value in inputs.items():
        if isinstance(value, Mapping) and prefix.count(".") < 2:
            yield from _rows(value, "" if key in ("grid", "assumptions") else f"{prefix}{key}.")
        else:
            yield [f"{prefix}{key}", _text(value)]


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return _text(value[0]) if len(value) == 1 else f"[{', '.join(map(_text, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value).lower()
