grid:
  fixed_primary_price: 80
  fixed_secondary_price: 20
  horizon: 40000
  inventory: unlimited
  primary_unit_cost: 40
  secondary_unit_cost: 8
price_test: add-on.csv
study: chapter3
