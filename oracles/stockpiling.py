"""Chapter 4's corrected reading, with every customer's surplus maximised numerically."""

import numpy as np
from scipy.optimize import differential_evolution, nnls

SINGLES = np.eye(2)
BUNDLE_AND_1, BUNDLE_AND_2 = np.array([[1, 1], [1, 0]]), np.array([[1, 0], [1, 1]])


class Customer:
    def __init__(self, row, name):
        levels = ["high" if letter == "h" else "low" for letter in name]
        self.share, theta = row[f"share_{name}"], row["complementarity"]
        self.values = np.array([row[f"valuation_{j + 1}_{levels[j]}"] for j in (0, 1)])
        self.bend = np.array([[2 * row["saturation_1"], -theta], [-theta, 2 * row["saturation_2"]]])
        self.factors = {}

    def shop(self, contents, costs):
        """Return the best amounts of two goods, whose contents are the columns of `contents`."""
        net, bend = self.values @ contents - costs, contents.T @ self.bend @ contents
        if (key := bend.tobytes()) not in self.factors:
            root = np.linalg.cholesky(bend)
            self.factors[key] = root, np.linalg.inv(root)
        root, inverse = self.factors[key]
        amounts, _ = nnls(root.T, inverse @ net)
        return amounts, net @ amounts - amounts @ bend @ amounts / 2


def cycle_terms(periods, stay, beta):
    """From the mended (4.8): a unit rate's weight, and its cost in prices and holding costs."""
    regular = [1] + [beta**i * stay ** (i - 1) for i in range(1, periods)]
    holding = sum(probability * (periods - i - 1) for i, probability in enumerate(regular))
    leftover = sum(
        beta**i * stay ** (i - 2) * (1 - stay) * (periods - i) for i in range(2, periods)
    )
    return sum(regular), periods - leftover, holding


def promotion_revenue(row, customers, prices, bundle_price, stay):
    total = 0
    for customer in customers:
        amounts, surplus = customer.shop(SINGLES, prices)
        regular, plans = prices @ amounts, []
        for periods in range(1, int(row["max_stockpile_periods"]) + 1):
            weight, paid, held = cycle_terms(periods, stay, row["discount_factor"])
            for contents, single in ((BUNDLE_AND_1, prices[0]), (BUNDLE_AND_2, prices[1])):
                tags = np.array([bundle_price, single])
                holding = row["holding_rate"] * prices @ contents
                rates, gained = customer.shop(contents, (paid * tags + held * holding) / weight)
                plans.append((weight * (gained - surplus), -periods, tags @ rates))
        _, periods, spend = max(plans)
        covered = 1 + sum(stay**i for i in range(-periods - 1))
        total += customer.share * (regular + (1 - stay) / (2 - stay) * covered * (spend - regular))
    return total


def customers_of(row):
    return [Customer(row, name) for name in ("hh", "hl", "lh", "ll") if row[f"share_{name}"] > 0]


def solve(row):
    """For at most two periods of stock, where the best α is the lowest."""
    customers = customers_of(row)

    def loss(prices):
        return -sum(each.share * prices @ each.shop(SINGLES, prices)[0] for each in customers)

    bounds = [(0, row["valuation_1_high"]), (0, row["valuation_2_high"])]
    found = differential_evolution(loss, bounds, seed=0, tol=1e-9, strategy="rand1bin")
    low, high, best = max(found.x), sum(found.x), -found.fun
    for points in (101, 21, 21, 21, 21):  # revenue jumps, so zoom in on the best of a grid
        grid = np.linspace(low, high, points)
        revenue = [promotion_revenue(row, customers, found.x, price, 0.01) for price in grid]
        at, best = np.argmax(revenue), max(best, *revenue)
        low, high = grid[max(at - 1, 0)], grid[min(at + 1, points - 1)]
    return {"revenue_regular": -found.fun, "revenue_promotion": best}
