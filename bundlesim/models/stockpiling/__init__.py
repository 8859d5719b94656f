"""Periodic bundle promotions to customers who stockpile (Gökgür 2018, chapter 4).

A customer of segment n who consumes C_1 and C_2 in a period gains

    U = a_1 C_1 - γ_1 C_1² + a_2 C_2 - γ_2 C_2² + θ C_1 C_2.    (4.2)

The products sell at p_1 and p_2, and in a promotion also as a pair at p_B. A promotion is always
followed by a regular period, and a regular period by another with probability α (4.6), so a share
ρ = (1 - α) / (2 - α) of periods are promotions. Stock costs h_j a period to hold, and the future
is discounted by β. The customer's problem is

    V(I, price) = max over Q, C ≥ 0 of  U(C) - cost(Q) - h·I' + β E V(I', next price),    (4.3)

with I' = I + Q - C ≥ 0. `closed_form` holds the chapter's closed form, in which she buys for T
periods of even consumption. `exact` solves (4.3) itself, and so, more roughly, does `lattice`.

If a regular period is followed by another three times in four, one period in five is a promotion:

>>> import numpy as np
>>> from bundlesim.models.stockpiling.market import frequency_of
>>> float(frequency_of(np.array(0.75)))
0.2
"""
