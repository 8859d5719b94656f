"""Markets with known answers, and price tests run on them. Customers choose by their surplus."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, stats

TODAY = np.array([40.0, 25.0])
COSTS = np.array([10.0, 5.0])
SHOP = {"horizon": 1000, "inventory": "unlimited", "fixed_primary_price": 40}
SHOP |= {"fixed_secondary_price": 25, "primary_unit_cost": 10, "secondary_unit_cost": 5}
DESIGN = [(1, 1, 0), (0.7, 0.7, 0), (1.4, 1.4, 0), (0.7, 1.4, 0.125), (1.4, 0.7, 0.125)]
DESIGN += [(1, 1, 0.25), (1.4, 1.4, 0.25)]
ARMS = np.array([(40 * p, 25 * s, (40 * p + 25 * s) * (1 - off)) for p, s, off in DESIGN])
FAMILIES = ("weibull classes", "lognormal classes", "lognormal", "gamma", "uniform")
"""The first two are of the fitted family. The others are tied by a normal copula."""


@dataclass
class Market:
    values: np.ndarray
    """(2, customers), of those who ever buy."""
    ever: float
    notice: float = 1.0
    synergy: float = 0.0
    is_add_on: bool = False
    """Whether the secondary is worth nothing alone."""
    rival: float = np.inf
    """Above this price of the primary, the share `leaving` of the visitors go elsewhere."""
    leaving: float = 0.15
    stock: float = np.inf
    """Of the primary, for a season of 1,000 visitors."""

    def probabilities(self, p, s, b):
        first, second = self.values
        pair = first + second + self.synergy * TODAY.sum()

        def choices(asked):
            surplus = first - p, second * (not self.is_add_on) - s, pair - asked
            best = np.maximum(np.maximum(*surplus[:2]), surplus[2].clip(0))
            is_undecided = np.ones(len(pair), dtype=bool)
            counts = []
            for own in surplus:
                takes_it = is_undecided & (own == best)
                counts.append(np.count_nonzero(takes_it))
                is_undecided &= ~takes_it
            return np.array(counts) / len(pair)

        noticed = self.notice * choices(min(b, p + s))
        return (
            self.ever
            * (1 - self.leaving * (p > self.rival))
            * (noticed + (1 - self.notice) * choices(p + s) if self.notice < 1 else noticed)
        )

    def profit(self, p, s, b):
        """Return the profit per visitor over the season."""
        rates = self.probabilities(p, s, b)
        in_stock = rates @ (np.array([p, s, min(b, p + s)]) - [*COSTS, COSTS.sum()])
        sale = rates[0] + rates[2]
        if self.stock == np.inf or not sale:
            return in_stock
        lasts = stats.binom.sf(np.arange(self.stock), 1000, sale).sum() / sale / 1000
        sold_out = self.ever * np.mean(self.values[1] > s) * (s - COSTS[1])
        return lasts * in_stock + (1 - lasts) * sold_out

    def cost_of_a_test(self):
        """As a share of today's profit from its visitors."""
        return 1 - np.mean([self.profit(*arm) for arm in ARMS]) / self.profit(*TODAY, TODAY.sum())

    def best_profit(self):
        starts = ([40, 30, 52], [60, 45, 65], [32, 20, 45])
        options = {"xatol": 0.05, "fatol": 1e-6}
        climbs = (
            optimize.minimize(
                lambda own: -self.profit(*own), start, method="Nelder-Mead", options=options
            )
            for start in starts
        )
        return max(-climb.fun for climb in climbs)

    def test(self, visitors, random, arms=ARMS):
        each = visitors // len(arms)
        counts = [random.multinomial(each, [*self.probabilities(*arm), 0])[:3] for arm in arms]
        prices = pd.DataFrame(arms, columns=["primary_price", "secondary_price", "bundle_price"])
        bought = pd.DataFrame(counts, columns=["primary_only", "secondary_only", "both"])
        test = pd.concat([prices.assign(customers=each), bought], axis=1)
        return test if self.values[1].max() > 0 else test.filter(regex="primary|customers")


def market(number, rate, customers=2**15):
    """At today's prices, `rate` of the visitors buy each product."""
    random = np.random.default_rng(number)
    family = FAMILIES[number % len(FAMILIES)]
    levels = stats.qmc.Sobol(3, seed=number).random(customers).T
    spread = random.uniform(0.25, 0.6, (2, 1))
    if family.endswith("classes"):
        own = np.searchsorted(random.dirichlet([4] * 3).cumsum()[:2], levels[2])
        shape = stats.weibull_min(1.2 / spread) if "weibull" in family else stats.lognorm(spread)
        values = np.exp(random.normal(0, 0.35, (2, 3)))[:, own] * shape.ppf(levels[:2])
    else:
        tie, normal = random.uniform(-0.6, 0.7), stats.norm.ppf(levels[:2])
        levels = stats.norm.cdf([normal[0], tie * normal[0] + (1 - tie**2) ** 0.5 * normal[1]])
        shapes = {
            "lognormal": stats.lognorm(spread),
            "gamma": stats.gamma(spread**-2),
            "uniform": stats.uniform(1 - 1.6 * spread, 3.2 * spread),
        }
        values = shapes[family].ppf(levels)
    among_buyers = random.uniform(0.32, 0.6)
    values *= (TODAY / np.quantile(values, 1 - among_buyers, axis=1))[:, None]
    return Market(values, ever=rate / among_buyers)


def judged(own, test, advise):
    """Score the advice on one test against the truth. `advise` gives `recommendation`."""
    advice = advise(test)
    plan, today = advice["plan"], own.profit(*TODAY, TODAY.sum())

    def earned(prices):
        return own.profit(
            prices["primary_price"],
            prices.get("secondary_price", 25),
            prices.get("bundle_price", np.inf),
        )

    low, high = plan["gain_interval_pct"] or (np.nan, np.nan)
    true_gain = 100 * (earned(plan["prices"]) / today - 1)
    return {
        "profit": earned(plan["prices"]),
        "gain": true_gain,
        "best_arm": earned(advice["fit"]["best_arm"]),
        "overclaim": np.nan if plan["gain_pct"] is None else plan["gain_pct"] - true_gain,
        "covers": np.nan if np.isnan(low) else float(low <= true_gain <= high),
        "half_width": (high - low) / 2,
        "misfit": advice["fit"]["misfit"],
    }
