study: chapter3
grid: {horizon: 100, inventory: 10, fixed_primary_price: 23, price_step: 5}
segments:
  all:
    share: 1
    primary: {distribution: weibull, scale: 40, shape: 3}
solve: {max_price_change: 10%}
what_if:
  up: {primary_price: 25}
