"""Six varied markets of each study, as configs."""

from tests.support import GRIDS


def weibull(scale, shape):
    return {"distribution": "weibull", "scale": scale, "shape": shape}


MIXED = {
    "regulars": {
        "share": 0.4,
        "primary": weibull(95, 2.5),
        "secondary": {"distribution": "gamma", "scale": 7, "shape": 3},
    },
    "fans": {
        "share": 0.6,
        "primary": {"distribution": "lognormal", "median": 50, "sigma": 0.45},
        "secondary": {"distribution": "uniform", "low": 15, "high": 60},
    },
}
ALONE = {"all": {"share": 1, "primary": weibull(60, 2)}}
PRICED = {"horizon": 30, "inventory": 10, "fixed_primary_price": 79.99, "fixed_secondary_price": 30}
PAIR = GRIDS["chapter4"] | {
    "valuations_1": [8, 3],
    "valuations_2": [6, 2.5],
    "high_given_high": 0.3,
}
THIN = {"target_demand_intercept": 1000, "target_demand_slope": 10, "target_unit_cost": 50}
THIN |= {"target_seller_order_cost": 10, "target_buyer_order_cost": 1000, "holding_rate": 0.5}
OFF = {"target_fixed_wholesale_price": 130, "secondary_fixed_wholesale_price": 85}

MARKETS = {
    "chapter2": {
        "best prices": {"grid": GRIDS["chapter2"]},
        "too dear": {"grid": GRIDS["chapter2"] | OFF},
        "too cheap": {"grid": GRIDS["chapter2"] | {"target_fixed_wholesale_price": 90}},
        "break-even": {"grid": GRIDS["chapter2"] | THIN | {"target_fixed_wholesale_price": 55}},
        "held prices": {"grid": GRIDS["chapter2"] | OFF, "solve": {"max_price_change": 0}},
        "small steps": {"grid": GRIDS["chapter2"] | OFF, "solve": {"max_price_change": "5%"}},
    },
    "chapter3": {
        "clearance": {"grid": PRICED | {"salvage_value": 10, "inventory": 16}, "segments": MIXED},
        "observed": {
            "grid": PRICED
            | {"secondary_unit_cost": 12, "arrival_probability": 0.8, "inventory": 4},
            "segments": MIXED,
            "observed": {"primary_rate": "35%", "secondary_rate": "40%"},
        },
        "restocked": {
            "grid": PRICED | {"inventory": "unlimited", "primary_unit_cost": 20, "price_step": 1},
            "segments": MIXED,
            "solve": {"max_price_change": "10%"},
        },
        "targeted": {"grid": PRICED, "segments": MIXED, "solve": {"strategy": "D/B/T"}},
        "two stocks": {
            "grid": PRICED | {"horizon": 12, "inventory": 4, "secondary_inventory": 3},
            "segments": MIXED,
        },
        "one product": {"grid": {"horizon": 20, "inventory": 3}, "segments": ALONE},
    },
    "chapter4": {
        "best prices": {"grid": PAIR},
        "too dear": {"grid": PAIR | {"fixed_price_1": 4.5, "fixed_price_2": 3.5}},
        "too cheap": {"grid": PAIR | {"fixed_price_1": 0.99, "fixed_price_2": 0.99}},
        "substitutes": {
            "grid": PAIR | {"complementarity": -0.8, "unit_cost_1": 1, "unit_cost_2": 1}
        },
        "held prices": {
            "grid": PAIR | {"fixed_price_1": 4.49, "fixed_price_2": 2.99, "unit_cost_1": 0.5},
            "solve": {"max_price_change": "10%"},
        },
        "beside an edge": {
            "grid": {
                "complementarity": 0.9,
                "share_hh": 0.49,
                "share_hl": 0.21,
                "share_lh": 0.21,
                "share_ll": 0.09,
                "valuations_1": [8, 2],
                "valuations_2": [8, 2],
            },
            "solve": {"max_price_change": 0},
        },
    },
}
