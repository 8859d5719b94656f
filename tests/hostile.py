"""Seeded instances far from every grid, on which a search is easily misled."""

import numpy as np


def spread(random, low, high):
    """Even in the logarithm."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def product_terms(random):
    """Chapter 2: thin margins and dear orders."""
    intercept, choke = spread(random, 50, 5e4), spread(random, 5, 500)
    return {
        "demand_intercept": intercept,
        "demand_slope": intercept / choke,
        "unit_cost": choke * random.uniform(0.02, 0.85),
        "seller_order_cost": intercept * choke * spread(random, 1e-5, 0.1),
        "buyer_order_cost": intercept * choke * spread(random, 1e-5, 0.2),
    }


def valuation(random, centre):
    """Of any family, and often narrow."""
    width = spread(random, 0.02, 0.6)
    return [
        {"distribution": "weibull", "scale": centre, "shape": 1.2 / width},
        {
            "distribution": "gamma",
            "scale": centre / min(width**-2, 200),
            "shape": min(width**-2, 200),
        },
        {"distribution": "lognormal", "median": centre, "sigma": width},
        {"distribution": "uniform", "low": centre * (1 - width), "high": centre * (1 + width)},
    ][random.integers(4)]


def season(random, is_scarce, is_priced=True):
    """Chapter 3: narrow and distant segments, little stock, and prices far from the best."""
    shares = random.dirichlet(np.full(random.integers(2, 4), 0.8))
    centres = [(spread(random, 15, 120), spread(random, 8, 120)) for _ in shares]
    segments = {
        f"segment {index}": {
            "share": float(share),
            "primary": valuation(random, centre[0]),
            "secondary": valuation(random, centre[1]),
        }
        for index, (share, centre) in enumerate(zip(shares, centres, strict=True))
    }
    horizon, (top_1, top_2) = int(random.integers(4, 16)), np.max(centres, axis=0)
    grid = {"horizon": horizon, "inventory": int(random.integers(1, 5))}
    grid["primary_unit_cost"] = float(random.choice([0, 0.3, 0.6]) * top_1)
    if is_scarce:
        grid["secondary_inventory"] = int(random.integers(1, 4))
    if is_priced:
        grid["fixed_primary_price"] = float(top_1 * random.uniform(0.7, 2))
        grid["fixed_secondary_price"] = float(top_2 * random.uniform(0.3, 1.3))
    return {"grid": grid, "segments": segments}


def pair(random, is_priced=True):
    """Chapter 4: θ near its limits, unequal products, thin margins and prices far from the best."""
    saturation, shares = spread(random, 0.3, 3), random.dirichlet(np.full(4, 0.6))
    nearness = random.choice([-1, -1, 1]) * (1 - spread(random, 0.01, 0.9))
    grid = {
        "complementarity": float(nearness * 2 * saturation**0.5),
        "saturation_1": 1.0,
        "saturation_2": saturation,
        "holding_rate": spread(random, 0.08, 0.5),
        "discount_factor": float(random.choice([0.85, 0.98, 0.999])),
        **{f"share_{x}": float(y) for x, y in zip(("hh", "hl", "lh", "ll"), shares, strict=True)},
    }
    for product, high in ((1, 10.0), (2, spread(random, 3, 40))):
        price = high * random.uniform(0.2, 1.1)
        grid[f"valuation_{product}_high"] = high
        grid[f"valuation_{product}_low"] = high * random.uniform(0.1, 1)
        grid[f"unit_cost_{product}"] = min(price, high) * float(random.choice([0, 0.4, 0.9]))
        if is_priced:
            grid[f"fixed_price_{product}"] = price
    return grid
