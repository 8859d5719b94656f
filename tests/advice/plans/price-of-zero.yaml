study: chapter4
grid: {share_hh: 0.5, share_hl: 0.5, share_lh: 0, share_ll: 0, valuations_1: [10, 8], valuations_2: [2, 1],
  complementarity: -1, fixed_price_1: 7, fixed_price_2: 1.8, unit_cost_1: 2, unit_cost_2: 1.5}
