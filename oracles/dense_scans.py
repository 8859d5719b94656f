"""Dense scans over the decisions, with no search and no pruning. Each gives a lower bound."""

from itertools import product

import numpy as np
from scipy import stats

NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)
PANEL_EDGES = np.array([1e-12, 1e-4, 0.03, 0.3, 0.7, 0.97, 1 - 1e-4, 1 - 1e-12])


def zoomed(value_of, grid, rounds=3, points=41):
    """Return the highest value on a grid, and on finer grids around the best point."""
    best = -np.inf
    for _ in range(rounds):
        values = value_of(grid)
        at = int(np.nanargmax(values))
        best = max(best, values[at])
        grid = np.linspace(grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)], points)
    return best


def seller_profit(intercept, slope, cost, run_cost, order_cost, rate):
    """Chapter 2: the most that (2.4) gives while the buyer makes no loss by (2.1)."""

    def at(wholesale):
        choke = intercept / slope
        price = (choke + wholesale) / 2
        with np.errstate(all="ignore"):
            for _ in range(300):  # (2.2) and (2.3) in turn
                demand = intercept - slope * price
                lot = np.sqrt(2 * order_cost * demand / (wholesale * rate))
                before, price = price, (choke + wholesale + order_cost / lot) / 2
                if not (price > before).any():  # it only rises, so nothing will change any more
                    break
            demand = intercept - slope * price
            buyer = (price - wholesale) * demand - wholesale * rate * lot
            ideal = np.sqrt(2 * run_cost * demand / (cost * rate)) / lot
            runs = np.maximum(np.floor(ideal) + np.arange(-1, 3)[:, None], 1)
            seller = (wholesale - cost - run_cost / (runs * lot)) * demand
            seller -= cost * rate * (runs - 1) * lot / 2
        return np.where(buyer >= 0, seller.max(axis=0), -np.inf)

    return zoomed(at, np.linspace(cost, max(cost, intercept / slope), 2001), rounds=5)


def frozen(valuation):
    """SciPy's distribution for a valuation as a config gives it."""
    match valuation:
        case {"distribution": "weibull", "scale": scale, "shape": shape}:
            return stats.weibull_min(shape, scale=scale)
        case {"distribution": "gamma", "scale": scale, "shape": shape}:
            return stats.gamma(shape, scale=scale)
        case {"distribution": "lognormal", "median": median, "sigma": sigma}:
            return stats.lognorm(sigma, scale=median)
        case {"distribution": "uniform", "low": low, "high": high}:
            return stats.uniform(low, high - low)


def won_by_the_pair(first, second, p, s, off):
    """Integrate Table 3.1's triangle, in panels that end at quantiles of either valuation."""
    pair = (p + s - off)[:, None]
    edges = np.hstack([first.ppf(PANEL_EDGES) + 0 * pair, pair - second.ppf(PANEL_EDGES)])
    edges = np.sort(edges.clip((p - off)[:, None], p))
    half = np.diff(edges)[..., None] / 2
    value = edges[:, :-1, None] + half * (NODES + 1)
    return (first.pdf(value) * second.sf(pair[..., None] - value) * half * WEIGHTS).sum(axis=(1, 2))


class Shop:
    """Chapter 3 under `corrected`, from a config with named segments."""

    def __init__(self, config):
        grid = config["grid"]
        self.horizon, self.stock = grid["horizon"], grid["inventory"]
        self.others = grid.get("secondary_inventory", self.horizon)
        self.cost = grid.get("primary_unit_cost", 0)
        self.segments = [
            (segment["share"], frozen(segment["primary"]), frozen(segment["secondary"]))
            for segment in config["segments"].values()
        ]

    def rates(self, segment, p, s, off, bundle):
        """Three chances and the profit of a period, then the same once the secondary is gone."""
        share, first, second = segment
        if bundle:
            only_first, only_second = first.sf(p) * second.cdf(s - off), second.sf(s)
            only_second = only_second * first.cdf(p - off)
            both = first.sf(p) * second.sf(s - off) + won_by_the_pair(first, second, p, s, off)
            alone, margin = first.sf(p) + 0 * off, p - self.cost
        else:
            alone, margin = first.sf(p - off), p - off - self.cost
            both, only_second = alone * second.sf(s), (1 - alone) * second.sf(s)
            only_first = alone - both
        profit = only_first * margin + only_second * s + both * (p + s - off - self.cost)
        return share * np.array([only_first, only_second, both, profit, alone, alone * margin])

    def season(self, menus, s, is_dynamic):
        """`menus` is (groups, 6, offers). A static season has a value for each offer."""
        sells = sum(share * second.sf(s) for share, _, second in self.segments)
        width = 1 if is_dynamic else menus.shape[-1]
        value = np.zeros((self.stock + 1, self.others + 1, width))
        for _ in range(self.horizon):
            before, here = value.copy(), value[1:, 1:].copy()
            for first, second, both, profit, alone, profit_alone in menus:
                gain = profit - first * (here - before[:-1, 1:]) - both * (here - before[:-1, :-1])
                gain -= second * (here - before[1:, :-1])
                edge = profit_alone - alone * (before[1:, 0] - before[:-1, 0])
                value[1:, 1:] += gain.max(axis=-1, keepdims=True) if is_dynamic else gain
                value[1:, 0] += edge.max(axis=-1, keepdims=True) if is_dynamic else edge
            value[0, 1:] += sells * (s - before[0, 1:] + before[0, :-1])
        return value[-1, -1]

    def discounts(self, segment, p, s, bundle, points):
        """Even ones, and more where the segment's customers are."""
        _, first, second = segment
        levels = 1 / (1 + np.exp(np.linspace(-9, 9, points)))
        near = [p - first.isf(levels)]
        if bundle:
            near += [s - second.isf(levels), p + s - first.isf(levels) - second.isf(levels)]
        deepest = min(p, s) if bundle else p - self.cost
        return np.unique(np.clip([np.linspace(0, deepest, points), *near], 0, deepest))

    def best(self, p, s, label, points=150):
        """Return the revenue of the named strategy, such as S/B/NT, at given regular prices."""
        when, what, who = label.split("/")
        bundle = what == "B"
        if who == "T" and when == "S":
            points = round(4000 ** (1 / len(self.segments)) / (1 + bundle))
        offers = [self.discounts(segment, p, s, bundle, points) for segment in self.segments]
        if who == "NT" or when == "D":
            offers = [np.unique(np.concatenate(offers))] * len(offers)
        menus = [
            self.rates(*pair[:1], p, s, pair[1], bundle)
            for pair in zip(self.segments, offers, strict=True)
        ]
        if who == "NT":
            menus = [sum(menus)]
        elif when == "S":
            choices = np.array([*product(*(range(len(each)) for each in offers))]).T
            menus = [sum(menu[:, at] for menu, at in zip(menus, choices, strict=True))]
        return self.season(np.array(menus), s, when == "D").max()

    def undiscounted(self, p, s):
        """For an array of primary prices."""
        top = p.max()
        menus = sum(self.rates(segment, top, s, top - p, False) for segment in self.segments)
        return self.season(menus[None], s, is_dynamic=False)


def regular_revenue(row, price_1, price_2):
    """Chapter 4 at arrays of prices: each segment takes the best of its four kinds of basket."""
    bend_1, bend_2, theta = 2 * row["saturation_1"], 2 * row["saturation_2"], row["complementarity"]
    total = 0
    for first, second in product(("high", "low"), repeat=2):
        net_1, net_2 = row[f"valuation_1_{first}"] - price_1, row[f"valuation_2_{second}"] - price_2
        both = np.array([bend_2 * net_1 + theta * net_2, bend_1 * net_2 + theta * net_1])
        nothing = np.zeros_like(both[0])
        baskets = [[nothing] * 2, [net_1 / bend_1, nothing], [nothing, net_2 / bend_2]]
        baskets = np.array([*baskets, both / (bend_1 * bend_2 - theta**2)])
        surplus = net_1 * baskets[:, 0] + net_2 * baskets[:, 1]
        choice = np.where((baskets >= 0).all(axis=1), surplus, -np.inf).argmax(axis=0)
        margins = (price_1 - row["unit_cost_1"]) * baskets[:, 0]
        margins += (price_2 - row["unit_cost_2"]) * baskets[:, 1]
        total += row[f"share_{first[0]}{second[0]}"] * np.choose(choice, margins)
    return total
