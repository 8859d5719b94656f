study: chapter3
grid: {horizon: 1000, inventory: unlimited, fixed_primary_price: 70}
price_test: ab-test.csv
