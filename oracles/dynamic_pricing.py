"""Chapter 3 with quadrature for Table 3.1 and a scalar search in every state."""

import math
from functools import cache, partial

import numpy as np
from scipy.integrate import quad
from scipy.optimize import differential_evolution, minimize_scalar
from scipy.special import comb

SCAN = 41


class Weibull:
    def __init__(self, scale, shape):
        self.scale, self.shape, self.kinks = scale, shape, (0,)

    def cdf(self, x):
        return -math.expm1(-((x / self.scale) ** self.shape)) if x > 0 else 0.0

    def pdf(self, x):
        power = (x / self.scale) ** self.shape
        return self.shape / x * power * math.exp(-power)


class Frozen:
    """Any frozen distribution of scipy.stats."""

    def __init__(self, distribution):
        self.cdf, self.pdf = distribution.cdf, distribution.pdf
        self.kinks = [end for end in distribution.support() if math.isfinite(end)]


def argmax(function, high, points=SCAN):
    """Scan [0, high], then refine each peak."""
    grid = np.linspace(0, high, points).tolist()  # Python's own floats are several times as quick
    values = [-math.inf, *map(function, grid), -math.inf]
    found = []
    for at in range(points):
        if values[at] < values[at + 1] >= values[at + 2]:
            bounds = grid[max(at - 1, 0)], grid[min(at + 1, points - 1)]
            top = minimize_scalar(
                lambda x: -function(float(x)), bounds=bounds, options={"xatol": 1e-8}
            )
            found += [(values[at + 1], grid[at]), (-float(top.fun), float(top.x))]
    return max(found)[::-1]


def probabilities(primary, secondary, p, s, discount, bundle):
    """Table 3.1: (primary only, secondary only, both)."""
    if not bundle:
        first, second = 1 - primary.cdf(p - discount), 1 - secondary.cdf(s)
        return first * (1 - second), (1 - first) * second, first * second
    only_primary = (1 - primary.cdf(p)) * secondary.cdf(s - discount)
    only_secondary = primary.cdf(p - discount) * (1 - secondary.cdf(s))
    kinks = [*primary.kinks, *(p + s - discount - kink for kink in secondary.kinks)]
    nothing = primary.cdf(p - discount) * secondary.cdf(s)
    nothing += quad(
        lambda x: secondary.cdf(p + s - discount - x) * primary.pdf(x),
        p - discount,
        p,
        points=[kink for kink in kinks if p - discount < kink < p] or None,
        epsabs=1e-10,
    )[0]
    return only_primary, only_secondary, 1 - only_primary - only_secondary - nothing


class Season:
    def __init__(self, segments, horizon, stock, keeps_selling, cheaper_cap, prices=None):
        """`segments` holds (share, primary, secondary)."""
        self.segments = [segment for segment in segments if segment[0] > 0]
        self.horizon, self.stock, self.cheaper_cap = horizon, stock, cheaper_cap
        self.offer = cache(self.offer)
        before, self.sold = np.arange(horizon)[:, None], np.arange(min(stock, horizon))
        self.orders, self.unsold = comb(before, self.sold), np.maximum(before - self.sold, 0)

        def secondary(s):
            return s * sum(share * (1 - each.cdf(s)) for share, _, each in self.segments)

        def top(index):
            return 4 * max(segment[index].scale for segment in self.segments)

        self.s = prices[1] if prices else argmax(secondary, top(2), 400)[0]
        self.after = secondary(self.s) * keeps_selling
        self.p = (
            prices[0] if prices else argmax(self.regular, top(1) + secondary(self.s) * 4, 400)[0]
        )

    def offer(self, index, p, discount, bundle):
        """Return a segment's (q, r), weighted by its share."""
        share, primary, secondary = self.segments[index]
        one, two, both = probabilities(primary, secondary, p, self.s, discount, bundle)
        revenue = (
            one * (p - discount * (not bundle)) + two * self.s + both * (p + self.s - discount)
        )
        return share * (one + both), share * revenue

    def fixed(self, p, discounts, bundle):
        offers = [self.offer(index, p, each, bundle) for index, each in enumerate(discounts)]
        q, r = map(sum, zip(*offers, strict=True))
        probabilities = self.orders * q**self.sold * (1 - q) ** self.unsold
        return self.horizon * self.after + (r - self.after) * probabilities.sum()

    def regular(self, p):
        return self.fixed(p, [0] * len(self.segments), bundle=False)

    def cap(self, bundle):
        return min(self.p, self.s) if bundle and self.cheaper_cap else self.p

    def static(self, bundle, targeted):
        count, cap = len(self.segments), self.cap(bundle)
        if not targeted:
            return argmax(lambda d: self.fixed(self.p, [d] * count, bundle), cap)[1]
        best = differential_evolution(
            lambda d: -self.fixed(self.p, d.tolist(), bundle),
            [(0, cap)] * count,
            seed=0,
            tol=3e-3,
        ).x.tolist()

        def revenue(index, discount):
            return self.fixed(self.p, [*best[:index], discount, *best[index + 1 :]], bundle)

        for index in [*range(count)] * 2:  # evolution finds the peak, and scans climb it
            best[index], top = argmax(partial(revenue, index), cap)
        return top

    def dynamic(self, bundle, targeted):
        everyone = range(len(self.segments))
        groups = [(index,) for index in everyone] if targeted else [everyone]

        @cache
        def gain(group, unit):
            def at(discount):
                offers = (self.offer(index, self.p, discount, bundle) for index in group)
                return sum(r - q * unit for q, r in offers)

            return argmax(at, self.cap(bundle))[1]

        @cache
        def value(periods, stock):
            if periods == 0 or stock == 0:
                return periods * self.after
            kept = value(periods - 1, min(stock, periods - 1))
            unit = kept - value(periods - 1, stock - 1)
            return kept + sum(gain(group, unit) for group in groups)

        return value(self.horizon, min(self.stock, self.horizon))

    def revenues(self):
        return {
            f"revenue_{solver.__name__[0]}_{'ib'[bundle]}_{'t' if targeted else 'nt'}": solver(
                bundle, targeted
            )
            for solver in (self.static, self.dynamic)
            for bundle in (False, True)
            for targeted in (False, True)
        }


def season_of(row, reading):
    def valuation(role, letter):
        level = "high" if letter == "h" else "low"
        return Weibull(row[f"{role}_scale_{level}"], row[f"{role}_shape"])

    segments = [
        (row[f"share_{name}"], valuation("primary", name[0]), valuation("secondary", name[1]))
        for name in ("hh", "hl", "lh", "ll")
    ]
    size = int(row["horizon"]), int(row["inventory"])
    return Season(segments, *size, reading == "corrected", reading != "published")


def solve(row, reading="published"):
    return season_of(row, reading).revenues()
