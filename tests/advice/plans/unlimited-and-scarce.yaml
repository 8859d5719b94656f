study: chapter3
grid: {horizon: 10, inventory: unlimited, secondary_inventory: 5, fixed_primary_price: 80, fixed_secondary_price: 20}
segments:
  all: {share: 1, primary: {distribution: weibull, scale: 80, shape: 3}, secondary: {distribution: weibull, scale: 20, shape: 2}}
solve: {max_price_change: 0%}
