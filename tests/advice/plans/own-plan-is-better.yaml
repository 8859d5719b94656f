study: chapter4
grid:
  share_hh: 0.0
  share_hl: 0.6666666666666666
  share_lh: 0.3333333333333333
  share_ll: 0.0
  valuation_1_high: 11.35
  valuation_1_low: 1.55
  valuation_2_high: 5.67
  valuation_2_low: 3.24
  saturation_1: 1
  saturation_2: 3
  complementarity: -1.56
  holding_rate: 0.1
  fixed_price_1: 3.61
  fixed_price_2: 4.73
  unit_cost_1: 0.62
  unit_cost_2: 0.97
reading: published
what_if:
  w10:
    price_1: 6.47
    price_2: 8.44
