"""How much comes from repricing, how much from promoting, and which is enough."""

import math

import numpy as np

from bundlesim.contract.advice import Advice, Ladder, Rung
from bundlesim.contract.exhibits import Bars, Cell, Entry, Figure, Table, percent_gain

NAMES = {
    "today": "Today's prices",
    "reprice": "Repricing alone",
    "promote": "Promotion at today's prices",
    "both": "Repricing and promotion",
}
NEARLY = 0.01, 0.2
"""A rung earns nearly the most if it gives up at most these shares of the best and of its gain."""
SAME, WORTH_A_WORD = 1e-4, 2e-3


def rungs_of(ladder: Ladder) -> dict[str, Rung]:
    """Simplest first. Each includes the choice of changing less."""
    reprice = ladder.reprice if ladder.reprice.value > ladder.today.value else ladder.today
    both = ladder.both if ladder.both.value > ladder.promote.value else ladder.promote
    return {"today": ladder.today, "reprice": reprice, "promote": ladder.promote, "both": both}


def simplest_good_rung(values: dict[str, float]) -> str:
    """The first that earns nearly the most.

    >>> simplest_good_rung({"today": 375, "reprice": 1182, "promote": 1095, "both": 1190})
    'reprice'
    """
    best = max(values.values())
    slack = min(NEARLY[0] * abs(best), NEARLY[1] * (best - values["today"]))
    return next(
        key for key, value in values.items() if best - value <= max(slack, SAME * abs(best))
    )


def ladder_advice(ladder: Ladder) -> Advice:
    """The ladder in sentences, as data, as a table and as a figure."""
    rungs = rungs_of(ladder)
    values = {key: float(rung.value) for key, rung in rungs.items()}
    lead, today = simplest_good_rung(values), values["today"]

    def amount(value: float) -> str:
        return str(Cell(value, ladder.digits))

    outcome = f"{ladder.measure.capitalize()} is {amount(values[lead])}"
    if lead != "today":
        gain = percent_gain(values[lead], today)
        outcome += f" against {amount(today)} today" + f", {gain:,.2f}% more" * (
            not math.isnan(gain)
        )
    action = rungs[lead].action
    opening = (
        action[0].upper() + action[1:]
        if ladder.leads
        else f"If the large order is not needed, {action}"
    )
    sentences = [f"{opening}. {outcome}."] if ladder.leads or lead in ("today", "reprice") else []
    repricing, promoting = values["reprice"] - today, values["promote"] - today
    if repricing > max(promoting / 2, SAME * abs(today)) and promoting > 0 < values["reprice"]:
        own = percent_gain(values["promote"], values["reprice"])
        sentences.append(
            f"Repricing does {'the work' if own < 100 * SAME else 'most of the work'}: with no "
            f"promotion at all it brings {amount(values['reprice'])}. The promotion at today's "
            f"prices brings {amount(values['promote'])}, which is "
            f"{'no more' if own < 100 * SAME else f'only {own:.2f}% more'}."
        )
    best = max(values, key=values.__getitem__)
    if ladder.leads and values[best] - values[lead] > WORTH_A_WORD * abs(values[best]):
        more = amount(values[best] - values[lead])
        sentences.append(f"For {more} more, you could {rungs[best].action}.")

    rows: list[list[Entry]] = [
        [
            NAMES[key],
            Cell(value, ladder.digits),
            Cell(percent_gain(value, today), unit="%"),
            rungs[key].action,
        ]
        for key, value in values.items()
    ]
    header = ["Step", ladder.measure.capitalize(), "Over today", "What to do"]
    table = Table(
        "Ladder", "From today's prices to changing everything", header, rows, note=ladder.note
    )
    changes = np.array(list(values.values()))[1:] - today
    axis = f"Change in {ladder.measure} from today's {amount(today)}"
    bars = Bars("", axis, "", list(NAMES.values())[1:], changes, ladder.digits)
    figure = Figure("Ladder", "What each step adds", [bars], panel_size=(6.4, 2.0))
    return Advice(sentences, {"ladder": values, "rung": lead}, [table], [figure])
