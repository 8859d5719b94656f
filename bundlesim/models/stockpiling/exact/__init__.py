"""Customers who solve (4.3), with no lattice, and the retailer's best promotion for them.

At a promotion she tops up with bundles, so the marginal values λ of her two stocks sum to p_B and
depend only on their imbalance x = I_2 - I_1. Number the periods t = 0, 1, ... from a promotion,
for as long as no other comes, and let α_0 = 1 and α_t = α after that. Her marginal values obey

    μ_0 = λ(x),    μ_t + h = β [α_t μ_(t+1) + (1 - α_t) λ(x_t)],

where x_t is the imbalance that she carries out of period t. She consumes as if the prices were
min(μ_t, p). What she consumes of product j is a draw D_(t,j) on her stock while μ_(t,j) < p_j, and
is bought singly once μ_(t,j) > p_j. The stock must balance: x_(t-1) = x_t + D_(t,2) - D_(t,1).

The sum μ_(t,1) + μ_(t,2) does not depend on x, which leaves one unknown a period, m = μ_(t,1).
`steady` solves this where λ is the same at every promotion, and `policy` where it is not.
"""
