study: chapter3
grid: {horizon: 20, inventory: 8, fixed_primary_price: 72, fixed_secondary_price: 25}
price_test: misfit-test.csv
solve: {max_price_change: 2%}
