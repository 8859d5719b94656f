"""Price reviews in a run: the season in a shop's own terms, and the two calendars' columns."""

import numpy as np

from bundlesim.contract.parameters import Columns, ParameterSpec, optional_column, require
from bundlesim.models.arrays import Array, select
from bundlesim.models.dynamic_pricing.calendars.markdowns import CalendarRules, Markdowns
from bundlesim.models.dynamic_pricing.market import Market
from bundlesim.studies.chapter3.run.options import MOST_REVIEWS, CalendarOptions, Chapter3Options

PRICE_REVIEWS = optional_column(ParameterSpec("price_reviews", 1, MOST_REVIEWS, whole=True))
TRAFFIC = ParameterSpec("calendar.traffic", 0.01, 100)
"""A factor on all of `calendar.visitors`, for `uncertain`."""
CALENDAR_COLUMNS = {"revenue_calendar_i": False, "revenue_calendar_b": True}
"""The calendars' result columns, and whether each one discounts the bundle."""
LONGEST_SEASON = 10_000_000
MOST_CALENDAR_STATES = 200_000_000
"""The limit on reviews × stock × discounts. Each state takes one byte."""


def listed_visitors(options: Chapter3Options) -> tuple[float, ...]:
    """Return the visitors between each review and the next, if the config lists them."""
    return (options.calendar and options.calendar.visitors) or ()


def rules_of(options: Chapter3Options, reviews: int) -> CalendarRules:
    """Build the calendar's rules for a given number of reviews."""
    calendar = options.calendar or CalendarOptions()
    least = options.current_discount if calendar.markdowns_only else 0.0
    listed = {least, options.current_discount, *calendar.discounts}
    return CalendarRules(
        reviews=reviews,
        shares=tuple(sorted(share for share in listed if share >= least)),
        markdowns_only=calendar.markdowns_only,
        traffic=listed_visitors(options),
    )


def season_of_visitors(columns: Columns, visitors: tuple[float, ...]) -> Columns:
    """Compute the horizon and the number of reviews that a list of visitors implies."""
    periods = sum(visitors) * columns.get(TRAFFIC.name, 1.0) / columns["arrival_probability"]
    horizon = np.maximum(np.rint(periods), 1)
    remedy = f"calendar.visitors makes over {LONGEST_SEASON:,} periods. Give fewer"
    require(horizon <= LONGEST_SEASON, ("arrival_probability",), remedy)
    season = {"horizon": horizon.astype(int), "price_reviews": np.full(len(horizon), len(visitors))}
    for name, values in season.items():
        if name in columns and TRAFFIC.name not in columns:
            remedy = f"calendar.visitors makes it {values[0]:,}. Remove {name}"
            require(columns[name] == values, (name,), remedy)
    return season


def check_mid_season_inputs(columns: Columns) -> None:
    """Check that a season that has begun has a ticket price and only one limited stock."""
    remedy = "a season that has begun needs the price on the ticket. Give fixed_primary_price"
    require(~np.isnan(columns["fixed_primary_price"]), (), remedy)
    remedy = "a season that has begun gets a calendar, which follows one stock. Remove one"
    require(
        ~(columns["secondary_inventory"] < columns["horizon"]), ("secondary_inventory",), remedy
    )


def check_reviews(columns: Columns, options: Chapter3Options) -> None:
    """Check that the price reviews fit the season. A row without reviews has NaN and passes."""
    reviews = columns["price_reviews"]
    horizon = columns["horizon"]
    require(
        ~(reviews > horizon),
        ("price_reviews", "horizon"),
        "there are more reviews than periods. The horizon counts visitors, not days",
    )
    require(
        np.isnan(reviews) | ~(columns["secondary_inventory"] < horizon),
        ("price_reviews", "secondary_inventory"),
        "a calendar follows one stock, so the secondary product must not sell out. Remove one",
    )
    stock = np.where(columns["inventory"] < horizon, columns["inventory"], 1)
    require(
        ~(reviews * stock * len(rules_of(options, 1).shares) > MOST_CALENDAR_STATES),
        ("price_reviews", "inventory"),
        f"reviews × stock × discounts may be {MOST_CALENDAR_STATES:,}. Review less often",
    )


def calendar_seconds(market: Market, reviews: Array, options: Chapter3Options) -> Array:
    """Estimate the time to solve each instance's calendars, by a formula fitted to timings."""
    steps = np.nan_to_num(reviews) * len(rules_of(options, 1).shares)
    stock = np.where(market.can_run_out, market.inventory, 0)
    return np.asarray(np.where(steps, 0.01, 0) + steps * (1e-4 + 2e-9 * stock**1.5))


def calendar_revenues(
    market: Market, reviews: Array, solved: Columns, options: Chapter3Options
) -> Columns:
    """Compute the revenue of both calendars at each row's regular prices."""
    revenues = {name: np.full(len(reviews), np.nan) for name in CALENDAR_COLUMNS}
    for row in np.flatnonzero(~np.isnan(reviews)).tolist():
        for name, bundle in CALENDAR_COLUMNS.items():
            markdowns = Markdowns(
                rules=rules_of(options, int(reviews[row])),
                bundle=bundle,
                primary_price=float(solved["primary_price"][row]),
                secondary_price=float(solved["secondary_price"][row]),
            )
            revenues[name][row] = markdowns.best(select(market, [row]))[1]
    return revenues
