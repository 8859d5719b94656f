study: chapter4
grid: {share_hh: 15%, share_hl: 35%, share_lh: 30%, share_ll: 20%, valuations_1: [8, 3], valuations_2: [6, 2.5],
  complementarity: 0.3, fixed_price_1: 3.99, fixed_price_2: 2.29, price_step: 0.5}
solve: {max_price_change: 0%}
