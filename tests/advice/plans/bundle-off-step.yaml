study: chapter3
grid: {horizon: 20, inventory: unlimited, fixed_primary_price: 69.99, fixed_secondary_price: 24.99,
  price_step: 5}
segments:
  a:
    share: 0.4
    primary: {distribution: weibull, scale: 90, shape: 3}
    secondary: {distribution: weibull, scale: 30, shape: 2}
  b:
    share: 0.6
    primary: {distribution: weibull, scale: 55, shape: 3}
    secondary: {distribution: weibull, scale: 22, shape: 2}
solve: {seasons: 1000, max_price_change: 0}
