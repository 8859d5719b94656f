grid:
  rule: [never, always, when overstocked]
  inventory: [6, 15, 24]
replications: {count: 400, seed: 1}
tables:
  gain:
    value: profit
    rows: inventory
    columns: rule
    versus: {rule: never}
    statistics: [mean, ci]
    caption: What a bundle discount of 10 adds to the season's profit
    digits: 1
