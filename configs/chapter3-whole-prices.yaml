# The instances of Table 3.2 in Gökgür (2018), with regular prices in whole numbers.
# Inferred: the chapter does not say that it used whole numbers, but its printed digits follow from them.
study: chapter3
reading: published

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
  price_step: 1                                    # inferred
