"""What a plan earns if the market is not quite as it was described."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import scipy

from bundlesim.config.instances import Instances
from bundlesim.config.uncertain import Uncertain
from bundlesim.contract.advice import Advice, Plans, Rung
from bundlesim.contract.exhibits import Bars, Cell, Entry, Figure, Histogram, Table
from bundlesim.contract.headline import Headline
from bundlesim.contract.parameters import BadInstance, Columns
from bundlesim.models.arrays import Array
from bundlesim.reporting.sweep.effects import variance_share

BINS = 16
MOST_CORNERS = 10
"""With more doubts than this, their ends are checked one at a time and not in combination."""
NOISE_PCT = 1e-3
LITTLE = 0.2
"""A safer plan gives up at most this share of the mean gain, or `CLEARLY_PCT` if that is more."""
CLEARLY_PCT = 0.1
REPRICED = "the advice, with its new regular prices"


@dataclass(frozen=True)
class Markets:
    """Markets drawn from the ranges."""

    columns: Columns
    drawn: Columns
    unit: Array
    """Each draw's place in each range, from 0 to 1: (draws, doubts)."""


def draw_markets(instances: Instances, uncertain: Uncertain) -> Markets:
    """A scrambled Sobol sample. Refuses ranges that reach a market which the model cannot take."""
    count = len(uncertain.ranges)
    sobol = scipy.stats.qmc.Sobol(count, seed=uncertain.seed)
    unit = sobol.random_base2((uncertain.draws - 1).bit_length())[: uncertain.draws]
    ends = np.vstack([np.where(np.eye(count), end, 0.5) for end in (0.0, 1.0)])
    corners = np.array([*product((0.0, 1.0), repeat=count)]) if count <= MOST_CORNERS else ends

    def markets(places: Array) -> Markets:
        drawn = {}
        for place, (name, (parameter, low, high)) in zip(
            places.T, uncertain.ranges.items(), strict=True
        ):
            whole = np.minimum(np.floor(low + place * (high - low + 1)), high)
            drawn[name] = whole if parameter.whole else low + place * (high - low)
        try:
            return Markets(instances.varied(drawn), drawn, places)
        except BadInstance as error:
            values = ", ".join(
                f"{name} = {values[error.row]:.6g}" for name, values in drawn.items()
            )
            problem = f"the ranges reach {values}, where {error}, or narrow the ranges"
            raise instances.config.document.error(("uncertain",), problem) from None

    markets(corners)
    return markets(unit)


def doubts_advice(markets: Markets, plans: Plans, lead: Rung | None, headline: Headline) -> Advice:
    """The promotion, and the advised rung if it reprices, held as they are in each market."""
    today = plans.today.value(markets.columns)
    base = np.where(today > 0, today, np.nan)

    def gains_of(value: Callable[[Columns], Array]) -> Array:
        return np.asarray(100 * (value(markets.columns) - today) / base)

    added = plans.promote.value(markets.columns) - today
    gains, solved = 100 * added / base, np.isfinite(added)
    noise = NOISE_PCT / 100 * np.abs(today)
    share_losing = float(np.mean((added < -noise)[solved])) if solved.any() else np.nan
    has_percent = bool(np.isfinite(gains).any())
    low, middle, high = np.nanpercentile(gains, [5, 50, 95]) if has_percent else np.full(3, np.nan)
    shares = {
        name: variance_share(gains if has_percent else added, (place * BINS).astype(int))
        for name, place in zip(markets.drawn, markets.unit.T, strict=True)
    }
    shares = dict(sorted(shares.items(), key=lambda item: -item[1]))
    words = [headline.words(name.removeprefix("segments.").replace(".", " ")) for name in shares]

    count, top = len(gains), next(iter(shares.values()))
    outcome = (
        f"gains {Cell(low, unit='%')} to {Cell(high, unit='%')} in nine out of ten and "
        * has_percent
    )
    sentences = [
        f"Over {count:,} markets drawn from your ranges, the promotion at today's prices "
        f"{outcome}loses in {share_losing:.0%}."
    ]
    if np.nanmax(np.abs(added), initial=0) == 0:
        sentences = ["Your doubts were not tested, as there is no promotion at today's prices."]
    elif top and len(shares) > 1:
        sentences.append(f"Measure {words[0]} next: it accounts for {top:.0%} of that spread.")
    if missing := int(np.isnan(gains).sum()):
        sentences.append(
            f"In {missing:,} of them today's prices earn nothing, so there is no percentage."
        )

    outcomes = {plans.promote.name: gains}
    if has_percent:
        outcomes |= {x.name: gains_of(x.value) for x in plans.others()}
    summary = {name: _summary(each) for name, each in outcomes.items() if np.isfinite(each).any()}
    safer = _safer(summary)
    if safer:
        own, other = summary[plans.promote.name], summary[safer]
        sentences.append(
            f"A safer plan is {safer}. It gains {other['gain_pct_mean']:.2f}% on average against "
            f"{own['gain_pct_mean']:.2f}%, and in a bad market (the worst in twenty) "
            f"{other['gain_pct_5']:.2f}% against {own['gain_pct_5']:.2f}%."
        )
    if lead and lead.held and has_percent:
        own = summary[REPRICED] = _summary(gains_of(lead.held))
        sentences.insert(
            0,
            f"If the market lies anywhere in your ranges, the advice with its new regular prices "
            f"gains {own['gain_pct_5']:.2f}% to {own['gain_pct_95']:.2f}% in nine cases out of ten "
            f"and loses in {own['share_losing']:.0%}.",
        )
    robustness = {
        "draws": count,
        "gain_pct_5": low,
        "gain_pct_50": middle,
        "gain_pct_95": high,
        "share_losing": share_losing,
        "drivers": shares,
        "safer_plan": {"plan": safer, **summary[safer]} if safer else None,
        "repriced_plan": summary.get(REPRICED),
    }

    rows: list[list[Entry]] = [
        [
            name,
            *(Cell(x * (100 if key == "share_losing" else 1), 2, "%") for key, x in each.items()),
        ]
        for name, each in summary.items()
    ]
    header = ["Plan", "Mean gain", "5th percentile", "Median", "95th percentile", "Loses in"]
    table = Table("Doubts", "Each plan, held as it is, over today's prices", header, rows)
    percent = 100 * np.array(list(shares.values()))
    drivers = Bars("", "Share of the variance of the gain (%)", "", words, percent)
    marks = {"No gain": 0.0, "Median": float(middle)}
    spread = Histogram(
        "", "Gain over today's prices (%)", "Markets", gains[np.isfinite(gains)], marks
    )
    size, varies = (6.4, 1.2 + 0.3 * len(words)), has_percent and top > 0
    figures = [
        Figure(
            "Doubts", f"The promotion in {count:,} plausible markets", [spread], is_shown=varies
        ),
        Figure(
            "Drivers",
            "Which doubt matters most",
            [drivers],
            panel_size=size,
            is_shown=len(words) > 1,
        ),
    ]
    frames = {"draws": pd.DataFrame({**markets.drawn, "today": today, "gain_pct": gains})}
    return Advice(sentences, {"robustness": robustness}, [table] * bool(rows), figures, frames)


def _summary(gains: Array) -> dict[str, float]:
    known = gains[np.isfinite(gains)]
    levels = {f"gain_pct_{level}": float(np.percentile(known, level)) for level in (5, 50, 95)}
    losing = float(np.mean(known < -NOISE_PCT))
    return {"gain_pct_mean": float(known.mean()), **levels, "share_losing": losing}


def _safer(summary: dict[str, dict[str, float]]) -> str | None:
    """The plan with the best bad case, if that is better by more than it gives up on average."""
    if not summary:
        return None
    own, best, best_margin = next(iter(summary.values())), None, 0.0
    for name, other in summary.items():
        given_up = own["gain_pct_mean"] - other["gain_pct_mean"]
        saved = other["gain_pct_5"] - own["gain_pct_5"]
        is_cheap = given_up <= max(LITTLE * abs(own["gain_pct_mean"]), CLEARLY_PCT)
        if is_cheap and saved >= CLEARLY_PCT and saved - given_up > best_margin:
            best, best_margin = name, saved - given_up
    return best
