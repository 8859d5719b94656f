"""The choice of a plan and its wording, for plans whose values are given by hand."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from pytest import approx

from bundlesim.advice import wording
from bundlesim.advice.cautions import cautions_of
from bundlesim.advice.decision import DecisionInputs, decide
from bundlesim.advice.scenarios import Scenarios, resampled
from bundlesim.contract.advice import (
    Adviser,
    Assessment,
    Candidate,
    Caution,
    Effort,
    Plan,
    Quantity,
    Vocabulary,
)
from bundlesim.contract.price_grid import PriceGrid


@dataclass(frozen=True)
class Given(Plan):
    """A plan with one value for the stated market, followed by one for each scenario."""

    values: tuple
    tea: float = 10.0
    bundle: float = 0.0

    @property
    def offer(self):
        return "S/B/NT" if self.bundle else "none"

    @property
    def effort(self):
        return Effort.EVERYDAY_OFFER if self.bundle else Effort.NO_OFFER

    @property
    def prices(self):
        return {"tea": self.tea, "jam": 4.0} | (
            {"bundle_price": self.bundle} if self.bundle else {}
        )

    @property
    def action(self):
        return (
            f"sell the pair for {self.bundle:g}" if self.bundle else f"charge {self.tea:g} for tea"
        )

    def value_in(self, markets):
        return np.array(self.values, dtype=float)[markets["row"]]


class Shop(Adviser):
    vocabulary = Vocabulary(
        measure="profit",
        scope="a week",
        products={"tea": "tea", "jam": "jam"},
        has_prices=True,
        parameters={"taste": "the taste for tea"},
    )

    def __init__(self, today, plans, cautions, limit):
        self.today = Candidate(plan=today, value=today.values[0], is_repriced=False)
        self.grid = PriceGrid(0.01, max_change=limit)
        self._plans = plans
        self._cautions = cautions

    def current_plan(self):
        return self.today.plan

    def best_plans(self, markets):
        return self._plans

    def quantities(self, plan):
        return {"rival": Quantity("the supplier's profit", 3 * plan.tea, 0, is_in_lead=True)}

    def assess(self, plan):
        return Assessment(check="Check the sales.", cautions=self._cautions)

    def chapter_optimum(self):
        raise NotImplementedError


def scenarios(count):
    places = (np.arange(count)[:, None] + 0.5) / count
    return Scenarios({"row": np.arange(1, count + 1)}, {"taste": places[:, 0]}, places)


def decision(today, *plans, cautions=(), limit=None, user_plans=None, are_refits=False):
    count = len(today) - 1
    inputs = DecisionInputs(
        instance={"row": np.array([0])},
        user_plans=user_plans or {},
        markets=replace(scenarios(count), are_refits=are_refits) if count else None,
        training_scenarios=None,
        in_full=True,
    )
    return decide(Shop(Given(today), plans, cautions, limit), inputs)


def test_a_gain_is_called_more_and_is_not_a_forecast():
    assert wording.lead(decision((100,), Given((121.8,), bundle=12))) == [
        "Sell the pair for 12.",
        "If your inputs are exactly right, profit is 121.80 a week, 21.8% more than the 100.00 at "
        "today's prices.",
        "That is not a forecast: how customers respond to price is a guess, and no ranges were "
        "given for it.",
        "Check the sales.",
    ]


def test_a_loss_is_called_less():
    chosen = decision((100,), Given((121.8,), bundle=12))
    losing = replace(chosen, chosen=replace(chosen.chosen, value=95))
    assert "5.0% less than the 100.00" in wording.lead(losing)[1]


def test_guessed_ranges_lead_with_the_range_and_the_assumption_to_test():
    chosen = decision((100,) * 22, Given((130, *range(98, 140, 2)), bundle=12))
    assert wording.lead(chosen)[1:3] == [
        "The gain over today's prices could be anywhere from 0.00% to 36.0% (90% range), and the "
        "plan loses in 5% of the scenarios; it depends most on the taste for tea, so test that "
        "first.",
        "If your inputs are exactly right, profit is 130.00 a week, against 100.00 at today's "
        "prices.",
    ]


def test_the_two_kinds_of_mean_gain_are_named():
    chosen = decision((100, 50, 150), Given((120, 100, 150), bundle=12))
    note = wording.uncertainty_notes(chosen, chosen.robustness)[1]
    assert note.startswith("The plan raises the mean of profit by 25.0%.")
    assert note.endswith("is 50.0%.")


def test_a_plan_whose_percent_gains_average_below_zero_is_not_advised():
    chosen = decision((100, 10, 1000), Given((150, 1, 1500), bundle=12))
    assert chosen.chosen.plan.offer == "none"


def test_a_plan_whose_mean_is_below_todays_is_not_advisable():
    chosen = decision((100, 10, 1000), Given((150, 20, 900), bundle=12))
    assert [candidate.is_advisable for candidate in chosen.candidates] == [True, False]


@pytest.mark.parametrize(("are_refits", "offer"), [(True, "none"), (False, "S/B/NT")])
def test_a_plan_may_lose_in_the_stated_market_but_not_in_a_fitted_one(are_refits, offer):
    plan = Given((90, 120, 120), bundle=12)
    assert decision((100, 100, 100), plan, are_refits=are_refits).chosen.plan.offer == offer


@pytest.mark.parametrize(("with_bundle", "offer"), [(120.5, "none"), (125, "S/B/NT")])
def test_the_simpler_plan_wins_unless_it_gives_up_much(with_bundle, offer):
    plans = Given((120,), tea=11), Given((with_bundle,), tea=11, bundle=13)
    assert decision((100,), *plans).chosen.plan.offer == offer


@pytest.mark.parametrize(("value", "tea"), [(120.5, 11), (125, 12)])
def test_a_users_plan_is_advised_only_if_it_is_clearly_better(value, tea):
    mine = {"mine": Given((value,), tea=12)}
    assert decision((100,), Given((120,), tea=11), user_plans=mine).chosen.plan.tea == tea


@pytest.mark.parametrize(
    ("tea", "change", "effect"),
    [
        (13, "raises the price of tea by 30%", "rises from 30 to 39"),
        (7, "cuts the price of tea by 30%", "falls from 30 to 21"),
    ],
)
def test_changes_are_described_in_their_own_direction(tea, change, effect):
    sentences = wording.lead(decision((100,), Given((120,), tea=tea)))
    assert sentences[1].endswith(f"the supplier's profit {effect}.")
    assert sentences[3] == f"The plan {change}, so try it on a small scale first."


def test_a_change_of_exactly_a_fifth_only_reaches_the_users_limit():
    chosen = decision((100,), Given((120,), tea=12), limit=0.2)
    assert [caution.is_price_limit for caution in cautions_of(chosen)] == [True]
    assert wording.lead(chosen)[-1] == "Check the sales."


def test_a_serious_caution_removes_the_gain_and_comes_first():
    serious = Caution("steep_demand", "Too steep.", voids_the_gain=True, needs_a_test=True)
    cautions = [Caution("no_bundle_tested", "No bundle."), serious]
    chosen = decision((100,), Given((150,), bundle=12), cautions=cautions)
    assert np.isnan(chosen.gain_pct)
    assert wording.lead(chosen) == [
        "Test this before you adopt it: sell the pair for 12.",
        "No gain can be claimed over today's prices.",
        "Too steep.",
        "Check the sales.",
    ]
    assert wording.further_cautions(chosen) == ["No bundle."]


def test_a_bundle_at_the_dearer_price_gives_the_other_product_away():
    chosen = decision((100,), Given((150,), bundle=10))
    assert wording.action_sentence(chosen) == "Sell the pair for 10, which gives jam away."


def test_the_gain_from_repricing_alone_is_set_beside_the_plans():
    chosen = decision((100,), Given((105,), tea=11), Given((130,), tea=11, bundle=13))
    assert wording.ladder_notes(chosen) == [
        "New regular prices with no offer would add 5.00, where the plan adds 30.00."
    ]


def test_scenarios_are_resampled_in_proportion_to_their_likelihood():
    drawn = resampled(scenarios(3), np.log([0.1, 0.6, 0.3]) - 900, count=100, seed=1)
    assert np.bincount(drawn.columns["row"])[1:] == approx([10, 60, 30], abs=1)
