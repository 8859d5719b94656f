# 64 instances for examples/replenishment.py, each at its best single prices.
study: replenishment

grid:
  horizon: 30
  primary_scale_high: 100
  secondary_scale_high: 70

design:
  method: sobol
  points: 64
  seed: 1
  ranges:
    share_high_secondary: [0.2, 0.8]
    high_given_high: [0.1, 0.9]
    low_given_low: [0.1, 0.9]
    primary_scale_low: [45, 90]
    secondary_scale_low: [30, 60]
    primary_unit_cost: [10, 30]
    secondary_unit_cost: [5, 20]
    order_cost: [0, 150]
    holding_cost: [0.05, 0.5]

tables:
  timing:
    value: gain_pct_d_i_nt
    rows: {holding_cost: [0.2, 0.35]}
    columns: {order_cost: [50, 100]}
