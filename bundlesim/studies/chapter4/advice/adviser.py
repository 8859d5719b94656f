"""The adviser for one pair of products that customers can store."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from bundlesim.contract.advice import (
    Adviser,
    Assessment,
    Candidate,
    Caution,
    ChapterOptimum,
    Effort,
    Plan,
    Quantity,
    Vocabulary,
)
from bundlesim.contract.parameters import Columns
from bundlesim.contract.solver import Settings
from bundlesim.models.arrays import Array
from bundlesim.prose import price_text
from bundlesim.studies.chapter4.advice.everyday import PurePlan, everyday_plans
from bundlesim.studies.chapter4.advice.optimum import optimum_of
from bundlesim.studies.chapter4.advice.plans import (
    BundlePlan,
    MixedPlan,
    RegularPlan,
    regular_plans,
)
from bundlesim.studies.chapter4.advice.problem import PairProblem, RegularPrices
from bundlesim.studies.chapter4.advice.promotion import PromotionPlan, promotion_plans
from bundlesim.studies.chapter4.run.options import Chapter4Options
from bundlesim.studies.chapter4.run.switches import has_exact_demand, is_exact
from bundlesim.studies.shares import DIRECT, share_words

KINDS_OF_PLAN: tuple[Callable[[PairProblem], Iterable[Plan]], ...] = (
    regular_plans,
    everyday_plans,
    promotion_plans,
)
NO_UNITS = 1e-6


class PairAdviser(Adviser):
    """The adviser for chapter 4's model of two storable products."""

    def __init__(self, instance: Columns, settings: Settings[Chapter4Options]) -> None:
        self._problem = problem = PairProblem(instance, settings)
        self.grid = problem.grid
        self.user_plan_names = list(problem.options.what_if)
        self.today = Candidate(
            plan=RegularPlan(problem, problem.today),
            value=problem.solved.revenue_regular,
            is_repriced=False,
        )
        self.vocabulary = Vocabulary(
            measure=f"{problem.measure} per customer",
            column=f"{problem.measure} a customer a period",
            scope="in an average period",
            digits=4,
            products=dict(zip(("price_1", "price_2"), problem.names, strict=True)),
            has_prices=any(problem.is_given),
            parameters=_parameter_words(problem.names),
        )

    def current_plan(self) -> Plan:
        return RegularPlan(self._problem, self._problem.current_plan)

    def best_plans(self, markets: Columns | None) -> Sequence[Plan]:
        return [plan for plans_of in KINDS_OF_PLAN for plan in plans_of(self._problem)]

    def may_advise(self, plan: Plan) -> bool:
        """Return whether a plan may compete. Everyday bundles need exact regular demand."""
        is_everyday = plan.effort == Effort.EVERYDAY_OFFER
        return not is_everyday or has_exact_demand(self._problem.settings.assumptions)

    def user_plan(self, name: str) -> Plan:
        problem = self._problem
        wanted = problem.options.what_if[name]
        prices = RegularPrices(
            wanted.price_1 or problem.today.first, wanted.price_2 or problem.today.second
        )
        if wanted.bundle_only:
            if (
                not wanted.bundle_price
                or wanted.price_1
                or wanted.price_2
                or wanted.promotion_frequency
            ):
                raise ValueError("bundle_only has one price. Give bundle_price and nothing else")
            return PurePlan(problem, wanted.bundle_price)
        if wanted.bundle_price is None:
            if wanted.promotion_frequency:
                raise ValueError("a promotion needs its price. Add bundle_price")
            return RegularPlan(problem, prices)
        if not max(prices) <= wanted.bundle_price <= sum(prices) * (1 + 1e-12):
            raise ValueError(
                f"a bundle_price of {wanted.bundle_price:g} is outside the model. Put it between "
                f"the dearer product's {price_text(max(prices))} and the pair's "
                f"{price_text(sum(prices))}"
            )
        price = min(wanted.bundle_price, sum(prices))
        if wanted.promotion_frequency:
            return PromotionPlan(problem, prices, price, wanted.promotion_frequency)
        return (BundlePlan if prices == problem.today else MixedPlan)(problem, prices, price)

    def quantities(self, plan: Plan) -> dict[str, Quantity]:
        problem = self._problem
        shares = problem.market.shares[:, 0]
        quantities = {}
        for product, (name, units) in enumerate(
            zip(problem.names, self._units_sold(plan), strict=True), 1
        ):
            buyers = 100 * float(shares @ (units > NO_UNITS))
            quantities[f"units_{product}"] = Quantity(
                f"units of {name} per customer", float(shares @ units), 3
            )
            quantities[f"rate_{product}_pct"] = Quantity(
                f"customers who buy {name}", buyers, 1, "%"
            )
        return quantities

    def assess(self, plan: Plan) -> Assessment:
        aside = ""
        if plan.offer == "promotion" and not is_exact(self._problem.settings.assumptions):
            aside = (
                "This rests on a simple formula for stockpiling, whose promotions often lose with "
                "customers who plan ahead."
            )
        elif not has_exact_demand(self._problem.settings.assumptions):
            aside = "Bundles on sale every day are compared only under the corrected reading."
        check = (
            f"Check that the sales which the model expects at {self._problem.baseline} match yours."
        )
        cautions = [*self._new_buyer_cautions(plan), *self._closed_form_cautions(plan)]
        return Assessment(check=check, aside=aside, cautions=cautions)

    def _units_sold(self, plan: Plan) -> Array:
        """Return the units sold, (products, segments), as the derivative of value in unit cost."""
        markets = {name: values.repeat(3) for name, values in self._problem.by_segment().items()}
        dearer = np.tile(np.arange(3), len(DIRECT))
        for product in (1, 2):
            markets[f"unit_cost_{product}"] = markets[f"unit_cost_{product}"] + (dearer == product)
        values = plan.value_in(markets).reshape(len(DIRECT), 3).T
        return np.asarray(values[0] - values[1:])

    def _new_buyer_cautions(self, plan: Plan) -> Iterator[Caution]:
        segments = self._problem.by_segment()
        today = self.current_plan()
        gains = (plan.value_in(segments) - today.value_in(segments)) * self._problem.market.shares[
            :, 0
        ]
        buys_nothing = (self._units_sold(today) <= NO_UNITS).all(axis=0)
        if gains[buys_nothing].sum() > gains.sum() / 2 > 0:
            yield Caution(
                "needs_new_buyers",
                "Most of the gain comes from customers who buy neither product today. No sale has "
                "shown what they would pay, so try the plan on a small scale first.",
            )

    def _closed_form_cautions(self, plan: Plan) -> Iterator[Caution]:
        problem = self._problem
        if problem.settings.assumptions["regular_demand"] != "closed_form":
            return
        for product, name in enumerate(problem.names, start=1):
            price = plan.prices.get(f"price_{product}", 0.0)
            if price > max(
                problem.instance[f"valuation_{product}_high"][0], problem.today[product - 1]
            ):
                yield Caution(
                    "on_bound",
                    f"The price of {name} is above what anyone would pay, where this reading's "
                    "formula for demand no longer holds. Use the reading corrected.",
                )

    def chapter_optimum(self) -> ChapterOptimum:
        return optimum_of(self._problem)


def _parameter_words(names: tuple[str, str]) -> dict[str, str]:
    words = {
        "complementarity": "how well the two go together",
        "holding_rate": "the cost of storage",
        "discount_factor": "the customers' patience",
        **share_words(names),
    }
    for product, name in enumerate(names, start=1):
        words[f"valuation_{product}_high"] = f"how much keen customers would pay for {name}"
        words[f"valuation_{product}_low"] = f"how much the other customers would pay for {name}"
        words[f"saturation_{product}"] = f"how soon customers have enough of {name}"
        words[f"unit_cost_{product}"] = f"the unit cost of {name}"
    return words
