"""One-time trade promotions between a seller and a buyer (Gökgür 2018, chapter 2).

The buyer meets demand D = A - γp, orders lots of Q at a cost S each, and pays a rate F on the
value of her stock. The seller makes the product at a unit cost c, in runs of n lots at a cost s a
run, and names the wholesale price w. Their profits a unit of time are

    H_R = (p - w) D - w F Q / 2 - S D / Q,                (2.1)
    H_S = (w - c) D - c F (n - 1) Q / 2 - s D / (n Q).    (2.4)

The seller then wants one order of t regular lots of the target product. He cuts the price of that
product, or of a bundle with a secondary product, by just enough to make it the buyer's best order.

Negligible order costs leave double marginalisation, w = (A / γ + c) / 2 and p = (A / γ + w) / 2.

>>> import numpy as np
>>> from bundlesim.models.trade_promotion.regular import WholesaleProduct, regular_terms
>>> given = dict(demand_intercept=1e4, demand_slope=100, unit_cost=20, holding_rate=0.2)
>>> given |= dict(seller_order_cost=1e-4, buyer_order_cost=1e-4, fixed_wholesale_price=np.nan)
>>> product = WholesaleProduct(**{key: np.array([x], float) for key, x in given.items()})
>>> terms = regular_terms(product, fixed_point=False)
>>> terms.wholesale_price.round(1).tolist(), terms.retail_price.round(1).tolist()
([60.0], [80.0])
"""
