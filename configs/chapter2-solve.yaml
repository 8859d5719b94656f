# A seller wants one large order of a target product. Is a bundle the cheaper way to get it?
#   bundlesim solve chapter2 --config THIS_FILE
# Rates and demands are for one unit of time, such as a year.
study: chapter2
reading: corrected

grid:
  holding_rate: 20%                 # the cost of holding stock, as a share of its value
  forward_buy_cycles: 3             # the order wanted, in regular lots of the target product
  composition: [1, 1]               # the bundle to show beside the best one

  target_demand_intercept: 30000    # demand = intercept - slope * retail price
  target_demand_slope: 150
  target_unit_cost: 70              # what a unit costs the seller
  target_seller_order_cost: 400     # the seller's cost of a production run
  target_buyer_order_cost: 400      # the buyer's cost of placing an order
  # target_fixed_wholesale_price: 130   # today's price; leave it out to have it optimised

  secondary_demand_intercept: 20000
  secondary_demand_slope: 200
  secondary_unit_cost: 45
  secondary_seller_order_cost: 350
  secondary_buyer_order_cost: 350
  secondary_fixed_wholesale_price: 85   # above its optimum, which is what lets a bundle pay

solve:
  max_units: 4                      # try every bundle with up to this many units of each product
  max_secondary_periods: 3          # optional: the most regular lots of the secondary to ship
  # max_price_change: 10%           # keeps the wholesale prices near today's

# uncertain:                        # plausible ranges; the plan is then tested across them
#   target_demand_slope: [130, 170]
