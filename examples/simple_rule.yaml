# 300 instances for examples/simple_rule.py.
study: simple_rule

grid:
  horizon: [20, 30, 40]
  inventory: [4, 8, 12, 16]
  secondary_scale: [20, 40, 60, 80, 100]
  depth: [0.1, 0.2, 0.3, 0.4, 0.5]

tables:
  rule:
    value: given_up_pct
    rows: depth
    columns: inventory
