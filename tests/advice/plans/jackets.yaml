study: chapter3
grid: {inventory: 600, fixed_primary_price: 130, salvage_value: 20}
calendar:
  visitors: [1600, 1500, 1400, 1300, 1250, 1200, 1200, 1150, 1100, 1100, 1100, 1100]
  discounts: [10%, 20%, 30%, 40%, 50%, 60%, 70%]
segments:
  keen: {share: 10%, primary: {distribution: weibull, scale: 105, shape: 2.2}}
  idle: {share: 90%, primary: {distribution: uniform, low: 1, high: 2}}
solve: {max_price_change: 0%}
uncertain:
  calendar.traffic: [0.7, 1.3]
  segments.keen.primary.scale: [73.5, 136.5]
