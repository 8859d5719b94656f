"""Chapter 2 by direct numerical maximisation of (2.1), (2.4), (2.12) and (2.19)."""

from types import SimpleNamespace

from scipy.optimize import brentq, minimize_scalar

NAMES = ("demand_intercept", "demand_slope", "unit_cost", "seller_order_cost", "buyer_order_cost")


def argmax(function, low, high):
    options = {"xatol": 1e-10 * high}
    found = minimize_scalar(lambda x: -function(x), bounds=(low, high), options=options)
    return found.x, -found.fun


def regular(product, rate):
    intercept, slope, cost, run_cost, order_cost = product

    def buyer(wholesale):
        def lot_at(price):  # (2.3)
            return (2 * order_cost * (intercept - slope * price) / (wholesale * rate)) ** 0.5

        def profit(price):  # (2.1)
            demand, lot = intercept - slope * price, lot_at(price)
            holding = wholesale * rate * lot / 2
            return (price - wholesale) * demand - holding - order_cost * demand / lot

        price, best = argmax(profit, wholesale, intercept / slope)
        # Two steps of (2.2) sharpen the price, which the outer search needs to be smooth.
        for _ in range(2):
            price = min(
                price + 1e-5, (intercept / slope + order_cost / lot_at(price) + wholesale) / 2
            )
        return intercept - slope * price, lot_at(price), best

    def seller(wholesale, multiplier):  # (2.4)
        demand, lot, _ = buyer(wholesale)
        holding = cost * rate * (multiplier - 1) * lot / 2
        return (wholesale - cost) * demand - holding - run_cost * demand / (multiplier * lot)

    best, multiplier = None, 0
    while multiplier := multiplier + 1:
        top = cost + 0.8 * (intercept / slope - cost)
        wholesale, profit = argmax(lambda w, n=multiplier: seller(w, n), cost, top)
        if best and profit <= best.seller:
            break
        _, lot, buyer_profit = buyer(wholesale)
        best = SimpleNamespace(
            product=product, wholesale=wholesale, lot=lot, buyer=buyer_profit, seller=profit
        )
        best.multiplier = multiplier
    return best


def buyer_with_lot(terms, quantity, discount, rate):
    """One product's part of (2.12) or (2.19) at its best retail price, and the demand there."""
    intercept, slope, _, _, order_cost = terms.product
    paid = (1 - discount) * terms.wholesale

    def profit(price):
        lasts = quantity / (intercept - slope * price)
        margin = price - paid - paid * rate * lasts / 2
        return margin * quantity - order_cost + (1 - lasts) * terms.buyer

    price, best = argmax(profit, 0, intercept / slope)
    return best, intercept - slope * price


def offer(lines, rate):
    """Return the discount at which the buyer's order is optimal, and both profits."""

    def buyer(size, discount):
        return sum(buyer_with_lot(terms, size * q, discount, rate)[0] for terms, q in lines)

    discount = brentq(lambda d: buyer(1.001, d) - buyer(0.999, d), -0.5, 0.99, xtol=1e-10)
    seller = 0
    for terms, quantity in lines:
        lasts = quantity / buyer_with_lot(terms, quantity, discount, rate)[1]
        margin = (1 - discount) * terms.wholesale - terms.product[2]
        seller += margin * quantity - terms.product[3] + (1 - lasts) * terms.seller
    return discount, seller, buyer(1, discount)


def solve(row):
    """Solve one row of parameters under the literal reading."""
    rate = row["holding_rate"]
    target, secondary = (
        regular([row[f"{role}_{name}"] for name in NAMES], rate) for role in ("target", "secondary")
    )
    wanted = row["forward_buy_cycles"] * target.lot
    other = wanted * row["secondary_units"] / row["target_units"]
    cut, seller, buyer = offer([(target, wanted)], rate)
    _, seller_bundle, buyer_bundle = offer([(target, wanted), (secondary, other)], rate)
    return {
        "target_wholesale_price": target.wholesale,
        "target_lot_multiplier": target.multiplier,
        "secondary_wholesale_price": secondary.wholesale,
        "individual_wholesale_price": (1 - cut) * target.wholesale,
        "seller_profit_regular": target.seller + secondary.seller,
        "buyer_profit_regular": target.buyer + secondary.buyer,
        "seller_profit_individual": seller + secondary.seller,
        "buyer_profit_individual": buyer + secondary.buyer,
        "seller_profit_bundle": seller_bundle,
        "buyer_profit_bundle": buyer_bundle,
    }
