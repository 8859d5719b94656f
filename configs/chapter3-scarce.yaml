# Beyond the dissertation: a third of its grid, with a secondary product that can sell out.
study: chapter3
reading: corrected

grid:                         # every combination is an instance
  horizon: 30                                      # T; the dissertation also has 20 and 40
  load_factor: {start: 0.2, stop: 0.8, step: 0.3}  # L = stock / T; or give inventory
  share_high_secondary: [0.3, 0.5, 0.7]            # share of LH and HH
  high_given_high: [0, 0.3, 0.5, 0.7, 1]           # HH / (LH + HH)
  low_given_low: [0, 0.3, 0.5, 0.7, 1]             # LL / (HL + LL)
  primary_scales: [[100, 50], [90, 50], [75, 65]]  # Weibull scales: high, low
  secondary_scales: [[100, 50], [80, 70], [50, 25]]
  primary_shape: 3
  secondary_shape: 2
  secondary_inventory: 8                           # at its best price, about 15 would sell
