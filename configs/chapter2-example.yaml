# The worked example in Section 2.4 of Gökgür (2018).
study: chapter2
reading: published

grid:
  holding_rate: 0.25                    # F
  forward_buy_cycles: 3.865             # t
  composition: [1, 1]
  target_demand_intercept: 49000        # A
  target_demand_slope: 3000             # gamma
  target_unit_cost: 3.68                # c
  target_seller_order_cost: 10          # s
  target_buyer_order_cost: 10           # S
  target_fixed_wholesale_price: 10      # w, held at the printed value
  secondary_demand_intercept: 30000
  secondary_demand_slope: 1500
  secondary_unit_cost: 10               # printed as 2, but only 10 gives the printed w and profit
  secondary_seller_order_cost: 2
  secondary_buyer_order_cost: 2
  secondary_fixed_wholesale_price: 15
