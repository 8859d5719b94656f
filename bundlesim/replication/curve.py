"""The specification curve of a multiverse, and how each conclusion fares in it."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bundlesim.analysis.readings import choice_in_words
from bundlesim.analysis.sweep.effects import variance_share
from bundlesim.contract.exhibits import Cell, Curve, Figure, Table
from bundlesim.contract.parameters import READINGS
from bundlesim.contract.study import StudyDefinition
from bundlesim.rendering.pages.document import Block, Paragraph, exhibit_blocks


@dataclass(frozen=True)
class Combination:
    """The results under one combination of switches."""

    assumptions: Mapping[str, Any]
    measures: Mapping[str, float]
    claims: Mapping[str, bool]
    value: float
    """The result that the curve shows."""


@dataclass(frozen=True)
class MultiverseRecord:
    """The results of all combinations, with the version and command that produced them."""

    version: str
    command: str
    title: str
    """What the curve shows, as the subject of a sentence."""
    printed: float | None
    outcomes: Sequence[Combination]
    remarks: Sequence[str] = ()

    def plain(self) -> dict[str, Any]:
        """Return the record as JSON data, with ten significant digits and with None for NaN."""
        text = json.dumps(asdict(self))
        return dict(
            json.loads(
                text, parse_constant=lambda _: None, parse_float=lambda x: float(f"{float(x):.10g}")
            )
        )

    @classmethod
    def read(cls, path: Path) -> "MultiverseRecord":
        """Load a record from the JSON file that `multiverse` writes."""
        data = json.loads(path.read_text("utf-8"))
        return cls(**data | {"outcomes": [Combination(**outcome) for outcome in data["outcomes"]]})

    def tally(self, claim: str) -> str:
        """Describe in how many of the combinations a conclusion holds."""
        tested = [outcome.claims[claim] for outcome in self.outcomes if claim in outcome.claims]
        return f"{sum(tested)} of {len(tested)}"

    def deciding_switch(self, claim: str) -> str:
        """Describe the switch that best explains whether a conclusion holds."""
        tested = [outcome for outcome in self.outcomes if claim in outcome.claims]
        holds = np.array([outcome.claims[claim] for outcome in tested], dtype=float)
        if not np.ptp(holds):
            return "none: it always holds" if holds[0] else "none: it never holds"
        switch, share = _strongest_switch(tested, holds)
        values = np.array([str(outcome.assumptions[switch]) for outcome in tested])
        rates = {value: holds[values == value].mean() for value in values.tolist()}
        best = " or ".join(value for value, rate in rates.items() if rate == max(rates.values()))
        return (
            f"{'it holds only with' if share > 1 - 1e-9 else 'it holds most often with'} "
            f"{choice_in_words(switch, best)}"
        )


def _strongest_switch(outcomes: Sequence[Combination], values: Any) -> tuple[str, float]:
    shares = {
        switch: variance_share(
            values,
            np.unique([outcome.assumptions[switch] for outcome in outcomes], return_inverse=True)[
                1
            ],
        )
        for switch in outcomes[0].assumptions
    }
    return max(shares.items(), key=lambda item: item[1])


def curve_exhibits(study: StudyDefinition, record: MultiverseRecord) -> tuple[Figure, Table]:
    """Return the specification curve and a table with one row per conclusion."""
    ranked = sorted(
        (outcome for outcome in record.outcomes if math.isfinite(outcome.value)),
        key=lambda x: x.value,
    )
    choices = {
        switch.name.replace("_", " "): {
            str(value).lower().replace("_", " "): np.array(
                [outcome.assumptions[switch.name] == value for outcome in ranked]
            )
            for value in (*switch.choices, *switch.costly)
            if any(outcome.assumptions[switch.name] == value for outcome in ranked)
        }
        for switch in study.solver.switches
    }
    readings = {
        reading: at
        for reading in READINGS
        for at, outcome in enumerate(ranked)
        if outcome.assumptions == study.solver.assumptions_of(reading)
    }
    values = np.array([outcome.value for outcome in ranked])
    stem = f"curve-{study.name}"
    panel = Curve(
        title="",
        x_label="Combinations, in order of their result",
        y_label="Result (%)",
        values=values,
        choices=choices,
        annotations=readings,
        printed=record.printed,
    )
    size = 8.0, 3.2 + 0.21 * sum(map(len, choices.values()))
    figure = Figure(
        study.short_title, record.title.rstrip(","), [panel], panel_size=size, file=stem
    )
    claims = dict.fromkeys(claim for outcome in record.outcomes for claim in outcome.claims)
    rows = [[claim, record.tally(claim), record.deciding_switch(claim)] for claim in claims]
    header = ["Conclusion", "Holds in", "Deciding choice"]
    title = "Its conclusions in every combination"
    return figure, Table(study.short_title, title, header, rows, 1, file=f"{stem}-conclusions")


def curve_sentences(record: MultiverseRecord) -> list[str]:
    """Describe the range of the result and the switch that explains most of it."""
    values = np.array([outcome.value for outcome in record.outcomes], dtype=float)
    if not np.isfinite(values).any():
        return ["No combination has a result on these instances."]
    low, high = (Cell(float(end(values)), unit="%") for end in (np.nanmin, np.nanmax))
    printed = "" if record.printed is None else f"; the dissertation prints {record.printed:g}%"
    switch, share = _strongest_switch(record.outcomes, values)
    sentences = [
        f"{record.title} runs from {low} to {high} over {len(values)} combinations of "
        f"choices{printed}."
    ]
    if share:
        name = switch.replace("_", " ")
        sentences.append(f"The choice of “{name}” accounts for {share:.0%} of its variance.")
    return sentences


def curve_blocks(study: StudyDefinition, record: MultiverseRecord, is_alone: bool) -> list[Block]:
    """Return the page blocks for the curve, the conclusions and the command that made them."""
    figure, conclusions = curve_exhibits(study, record)
    made = f"Made by bundlesim {record.version} with: {record.command}"
    untested = [Paragraph("This grid does not span what the chapter's conclusions speak of.")]
    return [
        Paragraph(
            " ".join(curve_sentences(record)), "" if is_alone else f"{study.short_title}.", is_alone
        ),
        *exhibit_blocks("", figure),
        *(exhibit_blocks("", conclusions) if conclusions.rows else untested),
        Paragraph(" ".join([*record.remarks, made])),
    ]
