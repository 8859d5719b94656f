"""The demand that the valuations imply, stated so that a shop can check it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bundlesim.contract.advice import Assessment, Caution, Plan, Section
from bundlesim.models.dynamic_pricing.demand.rates import elasticity, purchase_rates, sales_ratio
from bundlesim.prose import joined
from bundlesim.studies.chapter3.advice import evidence, tested_prices
from bundlesim.studies.chapter3.advice.next_test import NextTest
from bundlesim.studies.chapter3.advice.problem import Prices, SeasonProblem
from bundlesim.studies.chapter3.price_test.figures import fit_figure, fit_table
from bundlesim.studies.chapter3.price_test.fit import FittedMarket
from bundlesim.studies.chapter3.run.markets import FACTORS
from bundlesim.studies.chapter3.valuations.segments import ROLES

STEEP = 5.0
USUAL_ELASTICITY = 2.6
"""The mean of 1,851 published estimates: Bijmolt, van Heerde and Pieters (2005)."""
TRIAL_CUT = 0.1
MOST_NAMED_SEGMENTS = 8
NEXT_TEST_REACH = 2.0
"""The next test is centred within this factor of the best arm."""


class PriceResponse(NamedTuple):
    """How one product's sales respond to its price. Both numbers are NaN if nobody buys it."""

    name: str
    elasticity: float
    more_sold: float
    """The relative increase in sales after a price cut of `TRIAL_CUT`."""

    @property
    def is_steep(self) -> bool:
        """Whether the elasticity is higher than shops usually observe."""
        return not self.elasticity <= STEEP

    @property
    def in_words(self) -> str:
        """The response as a clause, such as "10% off tea sells 31% more"."""
        if math.isnan(self.more_sold):
            return f"nobody buys {self.name} at its price"
        more = f"{self.more_sold:,.0%} more" if self.more_sold < 10 else "over ten times as much"
        return f"{TRIAL_CUT:.0%} off {self.name} sells {more}"


def assessment_of_a_guess(problem: SeasonProblem) -> Assessment:
    """Assess a plan that rests on guessed valuations, and propose a price test."""
    responses = responses_of(problem).values()
    implied = joined([response.in_words for response in responses])
    steep = [response for response in responses if response.is_steep]
    usual = f"{(1 - TRIAL_CUT) ** -USUAL_ELASTICITY - 1:.0%}"
    check = f"Check that {implied}, as your valuations imply."
    cautions = []
    if steep:
        sentence = (
            "Your guessed valuations imply that "
            f"{joined([response.in_words for response in steep])}, where {TRIAL_CUT:.0%} off "
            f"usually sells about {usual} more."
        )
        cautions.append(Caution("steep_demand", sentence, voids_the_gain=True, needs_a_test=True))
        check = (
            f"Measure first how the sales of {joined([response.name for response in steep])} "
            "respond to price, with the test in price-test.csv."
        )
    notes, keys = _implied_demand(problem)
    test = NextTest(problem, problem.rounded_prices(problem.today))
    return Assessment(
        check=check,
        cautions=cautions,
        customers=_segment_notes(problem),
        assumptions=Section(notes=[*notes, *test.notes]),
        keys=keys,
        long_tables={"price-test": test.table},
    )


def assessment_of_a_fit(
    problem: SeasonProblem,
    fitted: FittedMarket,
    plan: Plan,
    untested: Plan | None,
    allow: Callable[[Plan], bool],
) -> Assessment:
    """Assess a plan that rests on a price test.

    `untested` is the model's best plan, if it was rejected as too far from the tested prices.
    """
    notes, keys = _implied_demand(problem)
    arrival_probability = float(problem.instance["arrival_probability"][0])
    best_arm = tested_prices.best_arm(problem, fitted)
    keys["fit"] = {
        "log_likelihood": fitted.log_likelihood,
        "misfit": fitted.is_misfit,
        "best_arm": tested_prices.plan_of(problem, best_arm).prices,
        "market": fitted.as_config(arrival_probability),
    }
    notes.append("The fitted market is in fitted-market.yaml, as segments for a config.")
    check = "Check that the season's visitors are like those in the test."
    long_tables = {}
    if fitted.add_on is not None:
        check = "Rely on the sales of the test groups themselves. A larger test will not help."
    elif fitted.is_misfit:
        check = "Check that every visitor saw the prices and the offer of their test group."
    elif to_test := evidence.what_to_test(fitted, untested or plan):
        tested = np.array(best_arm.prices[:2])
        wanted = [(untested or plan).prices.get(f"{role}_price", 0.0) for role in ROLES]
        centre = np.clip(wanted, tested / NEXT_TEST_REACH, tested * NEXT_TEST_REACH)
        test = NextTest(problem, problem.rounded_prices(Prices(*centre.tolist())))
        check = f"{to_test}."
        notes += test.notes
        long_tables["price-test"] = test.table
    return Assessment(
        check=check,
        cautions=evidence.cautions_of(problem, fitted, plan, untested, allow),
        assumptions=Section(
            notes=notes,
            figures=[fit_figure(fitted, problem.names)],
            tables=[fit_table(fitted, problem.names)],
        ),
        keys=keys,
        long_tables=long_tables,
        texts={"fitted-market.yaml": fitted.as_yaml(arrival_probability)},
    )


def _implied_demand(problem: SeasonProblem) -> tuple[list[str], dict[str, object]]:
    """Return the elasticities and purchase rates at today's prices, as sentences and as data."""
    responses = responses_of(problem)
    terms = problem.terms_at(problem.today)
    rates = purchase_rates(problem.market, terms.primary_price, terms.secondary_price)
    implied_rates = {name: float(rate[0]) * problem.buying_share for name, rate in rates.items()}
    factors = {
        role: float(problem.instance[column][0])
        for role, column in zip(ROLES, FACTORS, strict=True)
        if column in problem.instance
    }
    elasticities = {role: response.elasticity for role, response in responses.items()}
    notes = [
        *_elasticity_notes(list(responses.values()), problem.baseline),
        _purchase_rate_note(problem, implied_rates, factors),
        *_segment_notes(problem),
        *_unsold_unit_notes(problem),
    ]
    return notes, {
        "implied_rates": implied_rates,
        "implied_elasticities": dict.fromkeys(ROLES) | elasticities,
        "valuation_factors": factors,
    }


def responses_of(problem: SeasonProblem) -> dict[str, PriceResponse]:
    """Return each product's price response at today's prices, keyed by its role."""
    market = problem.market
    terms = problem.terms_at(problem.today)
    priced = ((market.primary, terms.primary_price), (market.secondary, terms.secondary_price))
    responses = {}
    for role, name, (product, price) in zip(ROLES, problem.names, priced, strict=True):
        if product:
            ratio = sales_ratio(product, market.shares, price, 1 - TRIAL_CUT)
            slope = elasticity(product, market.shares, price)
            responses[role] = PriceResponse(name, float(slope[0]), float(ratio[0]) - 1)
    return responses


def _elasticity_notes(responses: list[PriceResponse], baseline: str) -> list[str]:
    known = [response for response in responses if not math.isnan(response.elasticity)]
    if not known:
        return []
    return [
        f"At {baseline}, {joined([response.in_words for response in known])}. As price "
        f"elasticities that is {joined([f'{response.elasticity:,.1f}' for response in known])}. "
        f"Published estimates average about {USUAL_ELASTICITY} (Bijmolt, van Heerde and Pieters "
        "2005)."
    ]


def _purchase_rate_note(
    problem: SeasonProblem, implied: dict[str, float], factors: dict[str, float]
) -> str:
    shares = {name: f"{100 * rate:.3g}%" for name, rate in implied.items()}
    sentence = (
        f"While in stock and undiscounted, {shares['primary']} of visitors buy {problem.names[0]}"
    )
    if problem.market.secondary:
        sentence += f", {shares['secondary']} {problem.names[1]} and {shares['both']} both"
    if problem.options.price_test:
        return f"{sentence}."
    if problem.current_discount and not factors:
        return (
            f"{sentence}. That is at the ticket price, so expect your marked-down sales to differ."
        )
    if not factors:
        return f"{sentence}. If your sales at full price differ, give their rates under observed."
    names = dict(zip(ROLES, problem.names, strict=True))
    scaled = joined([f"of {names[role]} by {factor:.4g}" for role, factor in factors.items()])
    return (
        f"{sentence}. To meet those rates, the valuations were scaled: {scaled}. That fixes their "
        "level. Their spread is still your guess, which sales at one price cannot check."
    )


def _segment_notes(problem: SeasonProblem) -> list[str]:
    if not problem.options.segments or len(problem.segments) > MOST_NAMED_SEGMENTS:
        return []
    shares = zip(problem.segments, problem.market.shares[0].tolist(), strict=True)
    return [f"The visitors are {joined([f'{name} ({share:.0%})' for name, share in shares])}."]


def _unsold_unit_notes(problem: SeasonProblem) -> list[str]:
    cost = float(problem.market.primary.unit_cost[0])
    if not (problem.market.is_limited[0] and cost):
        return []
    return [
        f"The unit cost of {cost:,.2f} is paid only when a unit of {problem.names[0]} is sold, so "
        "unsold units cost nothing. If the stock is already paid for, enter primary_unit_cost: 0, "
        "and as salvage_value what an unsold unit fetches."
    ]
