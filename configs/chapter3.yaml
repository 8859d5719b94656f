# Chapter 3 of Gökgür (2018): the 6,075 instances of Table 3.2.
study: chapter3
reading: published            # published | literal | corrected; use corrected for real decisions

# Each assumption overrides one choice of the reading.
# assumptions:
#   bundle_discount_cap: cheaper_price   # primary_price | cheaper_price
#   secondary_after_stockout: true
#   regular_prices: joint                # sequential | joint

# A table with a row an instance, crossed with the grid. The path is relative to this file.
# instances: cases.csv

grid:                         # every combination is an instance
  horizon: [20, 30, 40]                            # T, periods
  load_factor: {start: 0.2, stop: 0.8, step: 0.3}  # L = stock / T; or give inventory
  share_high_secondary: [0.3, 0.5, 0.7]            # share of LH and HH
  high_given_high: [0, 0.3, 0.5, 0.7, 1]           # HH / (LH + HH)
  low_given_low: [0, 0.3, 0.5, 0.7, 1]             # LL / (HL + LL)
  primary_scales: [[100, 50], [90, 50], [75, 65]]  # Weibull scales: high, low
  secondary_scales: [[100, 50], [80, 70], [50, 25]]
  primary_shape: 3
  secondary_shape: 2
