"""Carry out the plan that `solve --out` wrote, to the letter, on customers of our own."""

import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from oracles import stockpiling, trade_promotion
from oracles.dense_scans import frozen


def written(folder):
    solution = json.loads((Path(folder) / "solution.json").read_text())
    return solution["recommendation"]["plan"], solution["parameters"]


def season(folder, segments, seasons=20_000, plan=None):
    """Chapter 3 under `corrected`: each season's profit, and the units of each product sold."""
    advised, grid = written(folder)
    plan = plan or advised
    random, prices = np.random.default_rng(7), plan["prices"]
    p, s = prices["primary_price"], prices.get("secondary_price", 0.0)
    endless = grid["horizon"]
    stock = np.full(seasons, grid["inventory"] or endless)
    others = np.full(seasons, grid["secondary_inventory"] or endless)
    profit, sold = np.zeros(seasons), np.zeros((2, seasons))
    discount_of = _discounts(Path(folder), plan, list(segments))
    is_on_pair = "/B/" in plan["offer"] or "bundle_price" in prices
    for to_go in range(grid["horizon"], 0, -1):
        segment = random.choice(len(segments), seasons, p=[x["share"] for x in segments.values()])
        worth = np.full((2, seasons), -np.inf)
        for index, own in enumerate(segments.values()):
            for role, name in enumerate(("primary", "secondary")):
                if name in own:
                    count = (segment == index).sum()
                    draws = frozen(own[name]).rvs(count, random_state=random)
                    worth[role, segment == index] = draws * grid.get(f"{name}_valuation_factor", 1)
        worth[0, stock == 0], worth[1, others == 0] = -np.inf, -np.inf
        off = discount_of(to_go, stock, others, segment)
        paid = np.array([0 * off, p - off * (not is_on_pair), s + 0 * off, p + s - off])
        choice = (np.array([0 * off, *worth, worth.sum(axis=0)]) - paid).argmax(axis=0)
        choice *= random.random(seasons) < grid["arrival_probability"]
        taken = np.array([choice % 2, choice // 2])
        profit += np.choose(choice, paid)
        profit -= grid["primary_unit_cost"] * taken[0] + grid["secondary_unit_cost"] * taken[1]
        stock, others, sold = stock - taken[0], others - taken[1], sold + taken
    return profit + grid["salvage_value"] * stock, sold


def weeks(folder, segments, visitors, seasons=4000):
    """`calendar.csv`, on visitors who draw valuations: each season's profit and stock left."""
    solution = json.loads((Path(folder) / "solution.json").read_text())
    grid, calendar = solution["parameters"], solution["recommendation"]["calendar"]
    rules = pd.read_csv(Path(folder) / "calendar.csv")
    random = np.random.default_rng(7)
    p, s = calendar["primary_price"], calendar["secondary_price"]
    stock, in_force, profit = np.full(seasons, grid["inventory"]), np.zeros(seasons), 0.0
    for review, count in enumerate(visitors, start=1):
        chosen = np.full(seasons, np.nan)
        for rule in rules[rules.review == review].itertuples():
            is_in_range = (rule.stock_from <= stock) & (stock <= rule.stock_to)
            chosen[is_in_range & (in_force == rule.current_discount)] = rule.discount
        in_force = chosen
        worth = np.full((2, seasons, count), -np.inf)
        shares = [own["share"] for own in segments.values()]
        segment = random.choice(len(segments), (seasons, count), p=shares)
        for index, own in enumerate(segments.values()):
            for role, name in enumerate(("primary", "secondary")):
                if name in own:
                    draws = frozen(own[name]).rvs((segment == index).sum(), random_state=random)
                    worth[role, segment == index] = draws * grid.get(f"{name}_valuation_factor", 1)
        is_bundle = calendar["kind"] == "bundle"
        off = in_force[:, None] * (min(p, s) if is_bundle else p) + np.zeros(count)
        paid = np.array([0 * off, p - off * (not is_bundle), s + 0 * off, p + s - off])
        choice = (np.array([0 * off, *worth, worth.sum(axis=0)]) - paid).argmax(axis=0)
        is_sold_out = (choice % 2).cumsum(axis=1) > stock[:, None]
        choice = np.where(is_sold_out, 2 * (worth[1] > s), choice)
        costs = grid["primary_unit_cost"] * (choice % 2) + grid["secondary_unit_cost"] * (
            choice // 2
        )
        profit += (np.choose(choice, paid) - costs).sum(axis=1)
        stock = stock - (choice % 2).sum(axis=1)
    return profit + grid["salvage_value"] * stock, stock


def _discounts(folder, plan, names):
    prices = plan["prices"]
    if plan["offer"] in ("none", "S/I/NT", "S/B/NT"):
        pair = prices["primary_price"] + prices.get("secondary_price", 0)
        return lambda to_go, stock, *_: np.full(len(stock), pair - prices.get("bundle_price", pair))
    table = pd.read_csv(folder / "plan.csv")
    states = [
        table.get(name, 0 * table.index) for name in ("periods_to_go", "stock", "secondary_stock")
    ]
    cube = np.zeros([max(column) + 1 for column in states] + [len(names)])
    cube[*states] = table[[f"discount_{name}" for name in names]]
    _, most, most_others, _ = np.array(cube.shape) - 1
    return lambda to_go, stock, others, segment: cube[
        to_go, np.minimum(stock, most), np.minimum(others, most_others), segment
    ]


def trade(folder):
    """Chapter 2 under `corrected`: both profits, and the buyer's order of the target."""
    plan, grid = written(folder)
    rate, prices = grid["holding_rate"], plan["prices"]
    terms = [
        _regular(
            [grid[f"{role}_{x}"] for x in trade_promotion.NAMES],
            prices[f"{role}_wholesale_price"],
            rate,
        )
        for role in ("target", "secondary")
    ]
    seller, buyer = (sum(getattr(own, party) for own in terms) for party in ("seller", "buyer"))
    if plan["offer"] == "none":
        return seller, buyer, terms[0].lot
    units = [plan["target_units"], plan["secondary_units"]] if plan["offer"] == "bundle" else [1]
    lines = list(zip(terms, units, strict=False))
    asked = prices.get("bundle_price") or prices["individual_wholesale_price"]
    cut = 1 - asked / sum(own.wholesale * count for own, count in lines)

    def gained(size):
        return sum(
            trade_promotion.buyer_with_lot(own, size * count, cut, rate)[0] - own.buyer
            for own, count in lines
        )

    size, gain = trade_promotion.argmax(gained, 1e-3, 30 * terms[0].lot)
    for own, count in lines:
        lasts = size * count / trade_promotion.buyer_with_lot(own, size * count, cut, rate)[1]
        margin = (1 - cut) * own.wholesale - own.product[2]
        seller += margin * size * count - own.product[3] - lasts * own.seller
    return seller, buyer + gain, size * units[0]


def _regular(product, wholesale, rate):
    intercept, slope, cost, run_cost, order_cost = product
    price = (intercept / slope + wholesale) / 2
    for _ in range(500):  # (2.2) and (2.3) in turn
        demand = intercept - slope * price
        lot = (2 * order_cost * demand / (wholesale * rate)) ** 0.5
        price = (intercept / slope + wholesale + order_cost / lot) / 2
    runs = np.arange(1, 2000)
    seller = (wholesale - cost - run_cost / (runs * lot)) * demand
    seller -= cost * rate * (runs - 1) * lot / 2
    buyer = (price - wholesale) * demand - wholesale * rate * lot
    return SimpleNamespace(
        product=product, wholesale=wholesale, lot=lot, buyer=buyer, seller=seller.max()
    )


def pantry(folder, plan=None):
    """Chapter 4 with exact customers: profit a period. A promotion must come so often that no
    stock outlives the period after it.
    """
    advised, grid = written(folder)
    plan = plan or advised
    prices, costs = plan["prices"], np.array([grid["unit_cost_1"], grid["unit_cost_2"]])
    singles = np.array([prices.get("price_1", 1e6), prices.get("price_2", 1e6)])
    frequency, total = plan.get("promotion_frequency"), 0
    for customer in stockpiling.customers_of(grid):
        regular = (singles - costs) @ customer.shop(stockpiling.SINGLES, singles)[0]
        if plan["offer"] == "none":
            total += customer.share * regular
        elif plan["offer"] == "pure_bundle":
            total += customer.share * pure(customer, prices["bundle_price"], costs)
        elif frequency is None:
            total += customer.share * everyday(customer, singles, prices["bundle_price"], costs)
        else:
            assert (1 - 2 * frequency) / (1 - frequency) < 2 * grid["holding_rate"]
            cycle = _two_periods(customer, grid, singles, prices["bundle_price"], costs)
            total += customer.share * (frequency * cycle + (1 - 2 * frequency) * regular)
    return total


def pure(customer, bundle, costs):
    """She takes a pair for each unit of the product that she uses more of."""
    options = [
        customer.shop(contents, np.array([bundle, bundle]))
        for contents in (stockpiling.BUNDLE_AND_1, stockpiling.BUNDLE_AND_2)
    ]
    return (bundle - costs.sum()) * max(options, key=lambda option: option[1])[0].sum()


def everyday(customer, singles, bundle, costs):
    options = []
    for contents, single in zip(
        (stockpiling.BUNDLE_AND_1, stockpiling.BUNDLE_AND_2), singles, strict=True
    ):
        tags = np.array([bundle, single])
        amounts, surplus = customer.shop(contents, tags)
        options.append((surplus, (tags - costs @ contents) @ amounts))
    return max(options)[1]


def _two_periods(customer, grid, singles, bundle, costs):
    """She picks bundles, singles in each period, and what to carry."""
    beta = grid["discount_factor"]

    def loss(choice):
        bundles, now, later, carried = choice[0], choice[1:3], choice[3:5], choice[5:]
        used = bundles + now - carried, carried + later
        utility = [customer.values @ own - own @ customer.bend @ own / 2 for own in used]
        paid = bundle * bundles + singles @ (now + grid["holding_rate"] * carried + beta * later)
        return paid - utility[0] - beta * utility[1]

    in_stock = {"type": "ineq", "fun": lambda choice: choice[0] + choice[1:3] - choice[5:]}
    options = {"ftol": 1e-15, "maxiter": 1000}
    best = minimize(
        loss,
        np.zeros(7),
        method="SLSQP",
        jac="3-point",
        bounds=[(0, None)] * 7,
        constraints=in_stock,
        options=options,
    ).x
    return (bundle - costs.sum()) * best[0] + (singles - costs) @ (best[1:3] + best[3:5])
