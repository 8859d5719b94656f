study: chapter3
grid: {horizon: 20, inventory: 8, secondary_inventory: 3, fixed_primary_price: 70, fixed_secondary_price: 25}
price_test: misfit-test.csv
