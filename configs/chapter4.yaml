# Chapter 4 of Gökgür (2018): the 6,300 instances of Table 4.1.
# No known reading reproduces the printed Tables 4.2 and 4.3; published is the closest.
study: chapter4
reading: published            # published | literal | corrected; use corrected for real decisions

# Each assumption overrides one choice of the reading.
# assumptions:
#   regular_prices: optimal   # mean_valuation | high_valuation | optimal
#   regular_demand: exact     # closed_form | high_only | exact
#   basket: mixed             # bundle_only | mixed
#   stockpiling: chosen       # always | chosen
#   accounting: net           # net | per_period
#   customers: exact          # closed_form | exact; the four above belong to the closed form

grid:                         # every combination is an instance
  complementarity: {start: -1, stop: 1, step: 0.1}   # theta; below 0 for substitutes
  share_high_secondary: [0.3, 0.5, 0.7]    # inferred: Table 4.1 lacks an axis, so this is Table 3.2's
  high_given_high: [0, 0.3, 0.5, 0.7, 1]   # HH / (LH + HH)
  low_given_low: [0, 0.3, 0.5, 0.7, 1]     # LL / (HL + LL)
  valuations_1: [[8, 2], [4, 2]]           # a: high, low
  valuations_2: [[8, 2], [4, 2]]
  saturation_1: 1                          # gamma
  saturation_2: 1
  holding_rate: 0.1                        # a period, as a share of the regular price
  discount_factor: 0.999                   # beta
  max_stockpile_periods: 2                 # the largest T of the closed form
