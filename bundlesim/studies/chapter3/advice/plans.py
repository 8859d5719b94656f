"""Plans that follow one of the eight strategies, or offer nothing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bundlesim.contract.advice import (
    Caution,
    Description,
    Effort,
    LongTable,
    Plan,
    Section,
)
from bundlesim.contract.parameters import Columns
from bundlesim.models.arrays import Array
from bundlesim.models.dynamic_pricing.demand.menus import deepest_discount
from bundlesim.models.dynamic_pricing.policy import Policy, evaluate_policy, optimal_policy
from bundlesim.models.dynamic_pricing.strategies import (
    FIXED_BUNDLE,
    SINGLE_PRICE,
    Strategy,
)
from bundlesim.models.steps import DIGITS
from bundlesim.prose import price_text
from bundlesim.studies.chapter3.advice.figures import opening_discounts, policy_figure, policy_frame
from bundlesim.studies.chapter3.advice.problem import Prices, SeasonProblem
from bundlesim.studies.chapter3.advice.simulation import (
    simulate_policy,
    simulation_keys,
    simulation_section,
)
from bundlesim.studies.chapter3.run.markets import build_market

SHALLOWER = (0.75, 0.5)
FEW_TRIALS = 12
NEEDS_SEGMENTS = Caution(
    "needs_segments", "This works only if you know each customer's segment at the till."
)


@dataclass(frozen=True, eq=False)
class DiscountPlan(Plan):
    """Regular prices, and a discount for each segment and state."""

    problem: SeasonProblem
    policy: Policy
    is_named: bool = False
    """Whether the user named its strategy, whose label it then keeps even without discounts."""
    remark: str = ""

    @property
    def regular(self) -> Prices:
        """The regular prices, to which the discounts apply."""
        return Prices(self.policy.primary_price, self.policy.secondary_price)

    @property
    def has_discounts(self) -> bool:
        """Whether any customer is ever offered a discount."""
        return bool(self.policy.discounts.any())

    def follows(self, strategy: Strategy) -> bool:
        """Return whether the plan was built for the strategy that the config names."""
        is_made_for_it = self.is_named or strategy not in self.problem.strategies
        return is_made_for_it and self.policy.strategy == strategy

    @property
    def is_uniform(self) -> bool:
        """Whether everyone gets the same discount all season."""
        return not (self.policy.strategy.dynamic or self.policy.strategy.targeted)

    @property
    def offer(self) -> str:
        return self.policy.strategy.label if self.has_discounts or self.is_named else "none"

    @property
    def effort(self) -> Effort:
        if self.offer == "none":
            return Effort.NO_OFFER
        return Effort.EVERYDAY_OFFER if self.is_uniform else Effort.PER_CUSTOMER

    @property
    def prices(self) -> dict[str, float]:
        return (
            self.usual_prices
            if self.is_uniform
            else self.problem.discounted(self.regular, 0, False)
        )

    @property
    def usual_prices(self) -> dict[str, float]:
        deepest_at_the_start = float(self.policy.discounts[:, -1, -1, -1].max())
        return self.problem.discounted(
            self.regular, deepest_at_the_start, self.policy.strategy.bundle
        )

    @property
    def action(self) -> str:
        strategy = self.policy.strategy
        if not self.has_discounts or strategy == SINGLE_PRICE:
            paid = self.regular._replace(primary=self.prices["primary_price"])
            return f"{self.problem.charging(paid)}, with no discount"
        start = self.problem.charging(self.regular)
        if self.is_uniform:
            return (
                f"{start}, and sell the two together for {price_text(self.prices['bundle_price'])}"
            )
        what = "the pair" if strategy.bundle else self.problem.names[0]
        how = "by segment" if strategy.targeted else "for everyone"
        return f"{start}, and discount {what} {how} {strategy.timing.phrase}{self.remark}"

    def value_in(self, markets: Columns) -> Array:
        return evaluate_policy(build_market(markets, self.problem.settings), self.policy)

    @property
    def max_evaluations(self) -> int:
        if self.problem.market.is_scarce[0]:
            return FEW_TRIALS if self.policy.strategy.dynamic else 2 * FEW_TRIALS
        return super().max_evaluations if self.is_uniform else FEW_TRIALS

    @property
    def discounted_prices(self) -> Sequence[float]:
        discounts = np.unique(self.policy.discounts)
        return list((self._discounted_from - discounts[discounts > 0]).round(DIGITS))

    @property
    def _discounted_from(self) -> float:
        return sum(self.regular) if self.policy.strategy.bundle else self.regular.primary

    def with_prices(self, prices: Mapping[str, float]) -> Plan | None:
        """Return the plan at other prices, with any varying discounts optimised again."""
        regular = Prices(prices["primary_price"], prices.get("secondary_price", 0.0))
        problem = self.problem
        market = problem.market
        if regular.primary <= market.sale_cost[0]:
            return None
        if market.secondary and regular.secondary <= market.secondary.unit_cost[0]:
            return None
        if not self.is_uniform:
            return _best_rounded_plan(problem, self.policy.strategy, regular)
        if "bundle_price" in prices:
            deepest = deepest_discount(market, problem.terms_at(regular), True)[0]
            if not 0 < round(sum(regular) - prices["bundle_price"], DIGITS) <= deepest:
                return None
        plan = plain_plan(problem, regular, prices.get("bundle_price"))
        strategy = self.policy.strategy if self.is_named else plan.policy.strategy
        return replace(self, policy=replace(plan.policy, strategy=strategy))

    def with_discounts(self, discounts: Array) -> "DiscountPlan":
        """Return the plan with these discounts, rounded to leave prices on the grid."""
        problem = self.problem
        terms = problem.terms_at(self.regular)
        deepest = float(deepest_discount(problem.market, terms, self.policy.strategy.bundle)[0])
        rounded = problem.grid.discounts_off(self._discounted_from, discounts, deepest)
        return replace(self, policy=replace(self.policy, discounts=rounded))

    def shallower(self) -> Sequence[Plan]:
        if not self.has_discounts:
            return ()
        return [
            replace(
                self.with_discounts(share * self.policy.discounts),
                remark=f", but only {share:.0%} as deeply",
            )
            for share in SHALLOWER
        ]

    def describe(self, in_full: bool) -> Description:
        problem = self.problem
        cautions = [Caution("on_bound", sentence) for sentence in self.on_bounds()]
        if self.policy.strategy.targeted:
            cautions.append(NEEDS_SEGMENTS)
        description = Description(cautions=cautions)
        if in_full:
            seasons = simulate_policy(problem, self.policy)
            description = Description(
                workings=simulation_section(problem, seasons, problem.value_of(self)),
                cautions=cautions,
                plan_keys={"simulation": simulation_keys(problem, seasons)},
            )
        if self.is_uniform or not self.has_discounts:
            return description
        is_brief = problem.is_large and not self.policy.strategy.dynamic
        table = LongTable(
            lambda: policy_frame(problem, self.policy, is_brief),
            f"The plan's table of discounts, off {self.regular_in_words}",
        )
        instructions = Section(
            notes=[self._discount_table_note()],
            figures=[policy_figure("Plan", problem, self.policy, self.regular_in_words)],
        )
        return replace(
            description,
            pointer=", using the table of discounts",
            instructions=instructions,
            long_tables={"plan": table},
        )

    @property
    def regular_in_words(self) -> str:
        """A description of the regular prices to which the discounts apply."""
        return self.problem.prices_in_words(self.regular)

    def on_bounds(self) -> list[str]:
        """Return a sentence if any discount is the deepest that the model allows."""
        terms = self.problem.terms_at(self.regular)
        cap = float(deepest_discount(self.problem.market, terms, self.policy.strategy.bundle)[0])
        if not self.has_discounts or self.policy.discounts.max() < self.problem.grid.below(cap) * (
            1 - 1e-9
        ):
            return []
        return [
            f"The plan reaches the deepest discount that the model allows, {price_text(cap)}, so a "
            "deeper one might earn more."
        ]

    def _discount_table_note(self) -> str:
        opening = opening_discounts(self.problem, self.policy)
        first = price_text(max(opening.values()))
        if self.policy.strategy.targeted:
            first = ", ".join(f"{price_text(off)} for {name}" for name, off in opening.items())
        if not self.policy.strategy.dynamic:
            return f"Take {first} off {self.regular_in_words}, all season, as plan.csv lists."
        return (
            f"The table of discounts is plan.csv. Its amounts come off {self.regular_in_words}, "
            "and it has a row for each stock and each number of periods left, counting the "
            "present one. A period brings one visitor at most. The season opens with a discount "
            f"of {first}."
        )


def plain_plan(
    problem: SeasonProblem, prices: Prices, bundle_price: float | None = None
) -> DiscountPlan:
    """Build a plan of fixed prices for all customers and the whole season."""
    discount = 0.0 if bundle_price is None else sum(prices) - bundle_price
    discounts = np.full((len(problem.segments), 1, 1, 1), discount)
    strategy = SINGLE_PRICE if bundle_price is None else FIXED_BUNDLE
    return DiscountPlan(problem, Policy(strategy, *prices, discounts, expected_revenue=np.nan))


def strategy_plans(problem: SeasonProblem) -> Iterator[Plan]:
    """Yield the plans with no offer, and the untargeted strategies or else the named one."""
    named = problem.solve_options.named
    for prices in problem.current_and_new_prices(problem.repricing.no_discount.prices):
        yield plain_plan(problem, prices)
    untargeted = [
        strategy
        for strategy in problem.workable_strategies
        if not strategy.targeted and strategy != SINGLE_PRICE
    ]
    for strategy in [named] if named else untargeted:
        repriced = problem.repricing.by_strategy.get(strategy, problem.repricing.no_discount).prices
        for prices in problem.current_and_new_prices(repriced):
            best = _best_rounded_plan(problem, strategy, prices)
            if named or _differs_from_simpler_plans(best):
                yield best


def _differs_from_simpler_plans(plan: DiscountPlan) -> bool:
    """Return whether a plan has discounts, and a dynamic one really varies them."""
    changes = bool(np.ptp(plan.policy.discounts))
    return plan.has_discounts and changes == plan.policy.strategy.dynamic


def _best_rounded_plan(problem: SeasonProblem, strategy: Strategy, prices: Prices) -> DiscountPlan:
    """Return a strategy's best discounts at given prices, rounded to the price grid."""
    is_repriced = prices != problem.rounded_prices(problem.today)
    market = problem.free_market if is_repriced else problem.market
    policy = optimal_policy(market, strategy, problem.terms_at(prices))
    plan = DiscountPlan(problem, policy, is_named=problem.solve_options.named in problem.strategies)
    if strategy.dynamic or strategy.targeted:
        return plan.with_discounts(policy.discounts)
    # A single discount may sit on a kink, so both of its neighbours are tried.
    full = sum(prices) if strategy.bundle else prices.primary
    paid = (
        problem.grid.beside(full - float(policy.discounts.max())) if plan.has_discounts else [full]
    )
    plans = (plan.with_discounts(np.full_like(policy.discounts, full - price)) for price in paid)
    return max(plans, key=problem.value_of)
