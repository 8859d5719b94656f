"""Calendars in a market: what each listed discount sells, and which regular prices suit them."""

from dataclasses import dataclass, replace

import numpy as np

from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.calendars.learning import Seasons, learning_calendar
from bundlesim.models.dynamic_pricing.calendars.recursion import (
    Calendar,
    CalendarPath,
    DiscountLevels,
    best_calendar,
    follow_calendar,
    periods_per_review,
)
from bundlesim.models.dynamic_pricing.demand.outcomes import PeriodSales, period_sales
from bundlesim.models.dynamic_pricing.market import Market

STEPS = 8000
"""The number of steps in the menu from which discounts are read. It includes multiples of 1/80."""
ROUGH_STEPS = 400
"""The menu's steps in a search for prices, or in many markets."""
SEARCHED_STOCK = 300
"""Prices are searched on a season that is scaled down to at most this many units."""
LEAST_STOCK = 30
SEARCH_STEPS = (0.08, 0.04, 0.02, 0.01)
"""The steps of the price search, as fractions of a price. Finer ones gain under 1e-4."""
MOST_MOVES = 6
"""The largest number of moves with each of those steps."""


@dataclass(frozen=True, kw_only=True)
class CalendarRules:
    """The discounts that a shop may set, and when it may change them."""

    reviews: int
    shares: tuple[float, ...]
    """The discounts, rising from the least that is allowed."""
    markdowns_only: bool
    traffic: tuple[float, ...] = ()
    """The visitors from each review to the next, unless they are even."""

    def stretches(self, market: Market) -> Array:
        """Return the number of periods after each review, for a single instance."""
        return periods_per_review(int(market.horizon[0]), self.reviews, self.traffic)


@dataclass(frozen=True, kw_only=True)
class Markdowns:
    """Regular prices, and the discounts that may come off them. Markets hold a single instance."""

    rules: CalendarRules
    bundle: bool
    primary_price: float
    secondary_price: float

    @property
    def amounts(self) -> Array:
        """The discounts in money, off the primary's price or a bundle's lower price."""
        base = min(self.primary_price, self.secondary_price) if self.bundle else self.primary_price
        return np.multiply(base, self.rules.shares)

    def sales(self, market: Market, steps: int = STEPS) -> PeriodSales:
        """Return the sales of one period under each discount."""
        discounts = np.tile(self.amounts, (market.shares.shape[1], 1))
        prices = self.primary_price, self.secondary_price
        return period_sales(market, *prices, self.bundle, discounts, steps)

    def best(self, market: Market, steps: int = STEPS) -> tuple[Calendar, float]:
        """Return the optimal calendar and its revenue."""
        sales = self.sales(market, steps)
        levels = DiscountLevels(sales.sale, sales.earnings)
        stretches = self.rules.stretches(market)
        if not market.can_run_out[0]:  # with no lack of stock, one discount is best
            level = int(levels.earnings.argmax())
            shape = len(stretches), len(levels.sale), int(market.sellable[0]) + 1
            choices = np.broadcast_to(np.int8(level), shape)
            return Calendar(choices), sales.certain + market.horizon[0] * levels.earnings[level]
        stock = int(market.inventory[0])
        calendar, earnings = best_calendar(levels, stretches, stock, self.rules.markdowns_only)
        return calendar, sales.certain + earnings

    def path(
        self, market: Market, calendar: Calendar, steps: int = STEPS
    ) -> tuple[CalendarPath, float]:
        """Return the distribution of the stock under a calendar, and the revenue."""
        sales = self.sales(market, steps)
        levels = DiscountLevels(sales.sale, sales.earnings)
        path = follow_calendar(
            calendar, levels, self.rules.stretches(market), int(market.inventory[0])
        )
        return path, sales.certain + path.earnings

    def learning(self, markets: Market, most_states: float) -> tuple[Calendar, float]:
        """Return the calendar with the best mean over several markets, and roughly that mean.

        Beyond `most_states` of markets × reviews × discounts × stock, the season is scaled down.
        """
        singles = [select(markets, [row]) for row in range(len(markets.horizon))]
        sales = [self.sales(market, ROUGH_STEPS) for market in singles]
        stretches = np.array([self.rules.stretches(market) for market in singles])
        stock = markets.sellable
        most_stock = max(most_states / (stretches.size * len(self.rules.shares)), LEAST_STOCK)
        scale = min(most_stock / stock.max(), 1.0)
        ends = np.rint(scale * stretches.cumsum(axis=1))
        seasons = Seasons(
            sale=np.array([period.sale for period in sales]),
            earnings=np.array([period.earnings for period in sales]),
            stretches=np.diff(ends, prepend=0).astype(int),
            stock=np.rint(scale * stock).astype(int),
        )
        calendar, earnings = learning_calendar(seasons, self.rules.markdowns_only)
        scaled_stocks = np.rint(scale * np.arange(stock.max() + 1)).astype(int)
        certain = float(np.mean([period.certain for period in sales]))
        return Calendar(calendar.choices[..., scaled_stocks]), certain + earnings / scale

    def at_better_prices(self, market: Market, lowest: Array, highest: Array) -> "Markdowns":
        """Improve the regular prices by coordinate search, between limits of shape (2,)."""
        scale = min(SEARCHED_STOCK / market.inventory[0], 1.0)
        small = replace(
            market,
            horizon=np.maximum(np.rint(scale * market.horizon), self.rules.reviews).astype(int),
            inventory=np.rint(scale * market.inventory).astype(int),
        )
        values: dict[Markdowns, float] = {}

        def value_of(trial: Markdowns) -> float:
            if trial not in values:
                values[trial] = trial.best(small, ROUGH_STEPS)[1]
            return values[trial]

        # Without a bundle, the secondary's own best price stays best.
        directions = [(1, 0), (-1, 0), (0, 1), (0, -1)] if self.bundle else [(1, 0), (-1, 0)]
        best = self
        for step in SEARCH_STEPS:
            for _ in range(MOST_MOVES):
                here = np.array([best.primary_price, best.secondary_price])
                moved = (here * (1 + step) ** np.array(directions)).clip(lowest, highest).round(9)
                trials = [
                    replace(self, primary_price=primary, secondary_price=secondary)
                    for primary, secondary in moved.tolist()
                ]
                better = max([best, *trials], key=value_of)
                if better is best:
                    break
                best = better
        return best
