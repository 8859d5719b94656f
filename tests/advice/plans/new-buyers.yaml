study: chapter4
names: [pasta, sauce]
grid:
  share_hh: 6%
  share_hl: 9%
  share_lh: 4%
  share_ll: 81%
  valuations_1: [2.69, 1.5]
  valuations_2: [4.49, 2.5]
  saturation_1: 0.9
  saturation_2: 2.14
  complementarity: 0.3
  fixed_price_1: 1.79
  fixed_price_2: 2.99
  unit_cost_1: 1.10
  unit_cost_2: 1.85
  holding_rate: 2%
  discount_factor: 0.999
  max_promotion_frequency: 25%
solve:
  max_price_change: 10%
what_if:
  monthly meal deal: {bundle_price: 3.99, promotion_frequency: 25%}
