"""The tables and figures that the advice has in every study."""

import textwrap
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from bundlesim.advice import wording
from bundlesim.advice.decision import Decision
from bundlesim.advice.gains import meaningful_gain
from bundlesim.advice.scenarios import Robustness
from bundlesim.contract.advice import Candidate, LongTable, Section, Step
from bundlesim.contract.exhibits import Bars, Cell, Entry, Figure, Histogram, Table
from bundlesim.prose import capitalised

STEP_NAMES = {
    Step.TODAY: "No change",
    Step.REPRICE: "Repricing alone",
    Step.PROMOTE: "An offer alone",
    Step.BOTH: "Repricing and an offer",
}
THE_PLAN = "The plan"
LABEL_WIDTH = 30


def opening_figure(decision: Decision) -> Figure:
    """Plot the plan's prices beside today's, for a plan that has no figure of its own."""
    before = decision.today.plan.prices
    after = decision.chosen.plan.prices
    old = "today" if decision.vocabulary.has_prices else "with no offer"
    bars = {}
    for key, name in decision.vocabulary.products.items():
        bars[f"{name}, {old}"] = before[key]
        if key in after:
            bars[f"{name}, in the plan"] = after[key]
    if "bundle_price" in after:
        bars["the bundle, in the plan"] = after["bundle_price"]
    panel = Bars(
        title="",
        x_label="Price",
        y_label="",
        names=[capitalised(name) for name in bars],
        values=np.array(list(bars.values())),
        digits=2,
        is_muted=[name.endswith(old) for name in bars],
    )
    return Figure("Plan", "What to charge", [panel], panel_size=(6.4, 0.8 + 0.35 * len(bars)))


def quantities_table(decision: Decision) -> Table:
    """Tabulate sales and other quantities today and under the plan."""
    rows: list[list[Entry]] = []
    for key, after in decision.quantities.items():
        before = decision.quantities_today[key]
        cells = [Cell(both.value, both.digits, both.unit) for both in (before, after)]
        rows.append([capitalised(after.label), *cells])
    header = ["Quantity", "Today" if decision.vocabulary.has_prices else "No offer", THE_PLAN]
    title = f"What the model expects {decision.vocabulary.scope}"
    return Table("Sales", title, header, rows, terminal_columns=3)


def user_plans_table(decision: Decision) -> Table:
    """Tabulate the user's own plans beside the recommended one."""
    plans = [(THE_PLAN, decision.chosen), *decision.user_plans.items()]
    table = _plans_table(decision, "What if", "Your own plans", "Plan", plans)
    return replace(table, terminal_columns=4)


def ladder_section(decision: Decision) -> Section:
    """Build the section on the best plan of each kind and on every plan that was compared."""
    steps = {STEP_NAMES[step]: decision.ladder[step] for step in Step}
    steps[THE_PLAN] = decision.chosen
    ladder = _plans_table(decision, "Gains", "The best plan of each kind", "Step", [*steps.items()])
    ranked = sorted(decision.candidates, key=lambda candidate: -candidate.expected)
    options = [(STEP_NAMES[candidate.step], candidate) for candidate in ranked]
    compared = _plans_table(decision, "Options", "Every plan that was compared", "Step", options)

    today = decision.today.value
    del steps[STEP_NAMES[Step.TODAY]]
    panel = Bars(
        title="",
        x_label=f"Change in {decision.vocabulary.measure} from {wording.amount(decision, today)}",
        y_label="",
        names=list(steps),
        values=np.array([candidate.value - today for candidate in steps.values()]),
        digits=decision.vocabulary.digits,
        is_muted=[name != THE_PLAN for name in steps],
    )
    figure = Figure(
        "Gains", "What each kind of change adds", [panel], panel_size=(6.4, 2.2), file="ladder"
    )
    return Section(
        notes=wording.ladder_notes(decision),
        figures=[figure],
        tables=[replace(ladder, terminal_columns=3, file="ladder"), compared],
    )


def _plans_table(
    decision: Decision, name: str, title: str, kind: str, plans: list[tuple[str, Candidate]]
) -> Table:
    words = decision.vocabulary
    rows: list[list[Entry]] = [
        [
            label,
            Cell(candidate.value, words.digits),
            Cell(decision.gain_pct_of(candidate), unit="%"),
            candidate.plan.action,
        ]
        for label, candidate in plans
    ]
    header = [kind, capitalised(words.measure), "Over today", "What to do"]
    note = f"Gains are over {wording.baseline(decision)}."
    if not decision.can_claim_a_gain:
        note = "These values are not a forecast, and no gain is claimed."
    elif decision.robustness:
        header.append("Mean gain")
        note += (
            " Plans are ranked by the mean gain, which is the gain in the mean value over the "
            "scenarios."
        )
        for row, (_, candidate) in zip(rows, plans, strict=True):
            row.append(Cell(meaningful_gain(candidate.expected, decision.today.expected), unit="%"))
    in_files = [kind, capitalised(words.column or words.measure), *header[2:]]
    header[0] = "Change" if kind == "Step" else kind
    return Table(name, title, header, rows, source=Table(name, title, in_files, rows), note=note)


def sensitivity_section(decision: Decision, robustness: Robustness) -> Section:
    """Build the section on how the plan and its rivals fare across the scenarios."""
    inputs = [wording.parameter_in_words(decision, name) for name in robustness.drivers]
    own = robustness.own
    gains = own.gains[np.isfinite(own.gains)]
    rows: list[list[Entry]] = [
        [
            THE_PLAN if spread is own else capitalised(spread.plan.action),
            Cell(robustness.expected_gain_of(spread), unit="%"),
            *(Cell(gain, unit="%") for gain in (spread.low, spread.median, spread.high)),
            Cell(100 * spread.share_losing, unit="%"),
        ]
        for spread in (own, *robustness.rivals)
    ]
    table = Table(
        "Sensitivity",
        f"What each plan gains over {wording.baseline(decision)} in the scenarios",
        ["Plan", "Mean gain", "5th percentile", "Median", "95th percentile", "Loses in"],
        rows,
        note=(
            "The mean gain is the gain in the mean value. The scenarios differ in "
            f"{wording.uncertain_inputs_phrase(decision, robustness)}."
        ),
        file="doubts",
    )
    annotations = {"No gain": 0.0, "Median": own.median}
    histogram = Histogram(
        "", f"Gain over {wording.baseline(decision)} (%)", "Markets", gains, annotations
    )
    shares = 100 * np.array(list(robustness.drivers.values()))
    labels = [textwrap.fill(capitalised(name), LABEL_WIDTH) for name in inputs]
    drivers = Bars("", "Share of the variance of the gain (%)", "", labels, shares)
    figures = [
        Figure(
            "Sensitivity",
            f"The plan in {len(own.gains):,} scenarios",
            [histogram],
            is_shown=bool(gains.any()),
            file="doubts",
        ),
        Figure(
            "Drivers",
            "Which unknown matters most",
            [drivers],
            panel_size=(6.4, 1.0 + 0.45 * len(inputs)),
            is_shown=len(inputs) > 1,
        ),
    ]
    return Section(
        notes=wording.uncertainty_notes(decision, robustness), figures=figures, tables=[table]
    )


def long_tables(decision: Decision) -> Mapping[str, LongTable]:
    """Return the plan's long tables, followed by the table of scenarios."""
    tables = {**decision.description.long_tables, **decision.assessment.long_tables}
    if robustness := decision.robustness:
        outcomes = {"today": robustness.today, "gain_pct": robustness.own.gains}
        tables["draws"] = LongTable(
            lambda: pd.DataFrame(robustness.markets.drawn | outcomes),
            "Each market that was drawn, with the plan's gain there",
        )
    return tables
