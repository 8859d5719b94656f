# Chapter 2 of Gökgür (2018): 6,000 product pairs from Table 2.1 in four scenarios.
study: chapter2
reading: published            # published | literal | corrected; use corrected for real decisions

# Each assumption overrides one choice of the reading.
# assumptions:
#   wholesale_rule: optimal       # fixed_point | optimal
#   bundle_discount_on: price     # margin | price
#   average_over: all             # all | buyer_prefers

grid:                         # every pair is solved for every combination
  holding_rate: 0.15          # F. Not stated in the chapter: inferred from two quoted demand increases
  forward_buy_cycles: [2, 3]  # t
  composition: [[1, 1], [2, 1]]   # units of the target and of the secondary product in a bundle

# For your own products, replace seed and sample with target_* and secondary_* keys in the grid
# (see: bundlesim config chapter2-example), or with a table:
# instances: cases.csv

seed: 2018                    # the dissertation's year
sample:
  per_distribution: 1000      # accepted pairs
  max_log_ratio: 1.504        # reject a pair whose regular prices or demands differ by more, in logs
  reject_unprofitable: true   # reject a pair if either party loses on either product
  mirror: true                # add each pair again with the products swapped
  distributions:              # [low, high] is uniform; a single number is fixed
    Dist1:
      target:
        demand_intercept: [27500, 32500]   # A
        demand_slope: [400, 800]           # gamma
        unit_cost: [10, 30]                # c
        seller_order_cost: [100, 150]      # s
        buyer_order_cost: 125              # S
      secondary:
        demand_intercept: [8500, 10000]
        demand_slope: [30, 90]
        unit_cost: [35, 55]
        seller_order_cost: [400, 500]
        buyer_order_cost: 450
    Dist2:
      target:
        demand_intercept: [27500, 32500]
        demand_slope: [300, 750]
        unit_cost: [20, 40]
        seller_order_cost: [300, 400]
        buyer_order_cost: 350
      secondary:
        demand_intercept: [20000, 25000]
        demand_slope: [100, 350]
        unit_cost: [50, 90]
        seller_order_cost: [400, 500]
        buyer_order_cost: 450
    Dist3:
      target:
        demand_intercept: [27500, 35000]
        demand_slope: [100, 200]
        unit_cost: [65, 85]
        seller_order_cost: [300, 500]
        buyer_order_cost: 400
      secondary:
        demand_intercept: [15000, 25000]
        demand_slope: [100, 300]
        unit_cost: [40, 80]
        seller_order_cost: [300, 400]
        buyer_order_cost: 350
