"""Dynamic and targeted bundle pricing (Gökgür 2018, chapter 3).

A retailer has Y units of a primary product to sell in T periods, and an unlimited secondary
product. At most one customer arrives a period. She belongs to segment n with probability δ_n,
draws independent valuations of the two products, and takes the option with the most surplus.

A discount d matters only through q(d), the chance that a period sells a primary unit, and r(d),
the period's expected revenue. With r0 the revenue of a period after the stock runs out, the
optimality equations of Section 3.4.3 become

    V_t(y) = V_{t-1}(y) + G(V_{t-1}(y) - V_{t-1}(y-1)),    G(Δ) = max_d [r(d) - q(d) Δ],

with V_t(0) = t r0 and V_0(y) = 0. G depends on neither t nor y, so it is tabulated once an
instance. A static policy earns T r0 + (r - r0) E[min(Binomial(T, q), Y)] / q.

Unit costs and a salvage value turn revenue into profit and leave this structure as it is.

With one customer, one unit and a valuation uniform on [0, 10], the best price is 5 and earns 2.5:

>>> import numpy as np
>>> from bundlesim.models.dynamic_pricing.demand.stockouts import periods_in_stock
>>> prices = np.array([[4.0, 5.0, 6.0]])
>>> sale = 1 - prices / 10
>>> (prices * sale * periods_in_stock(np.array([1]), np.array([1]), sale)).round(2).tolist()
[[2.4, 2.5, 2.4]]

A second customer makes a higher price the better one:

>>> (prices * sale * periods_in_stock(np.array([2]), np.array([1]), sale)).round(2).tolist()
[[3.36, 3.75, 3.84]]
"""
