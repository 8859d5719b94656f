# How should a retailer offer a pair of products that customers can store: every day, or now and then?
#   bundlesim solve chapter4 --config THIS_FILE --out my-promotion
study: chapter4
reading: corrected

grid:
  # Segment sizes: H or L for each product. `bundlesim segments` estimates them from baskets.
  share_hh: 15%
  share_hl: 35%
  share_lh: 30%
  share_ll: 20%
  valuations_1: [8, 3]        # what the first unit in a period is worth: high, low
  valuations_2: [6, 2.5]
  saturation_1: 1             # on its own, a product is used at (valuation - price) / (2 * saturation)
  saturation_2: 1
  complementarity: 0.3        # above 0 if the products go together, below 0 for substitutes
  fixed_price_1: 4.5          # leave a price out to have it optimised
  fixed_price_2: 3.5
  holding_rate: 10%           # the customer's cost of storing a unit for a period, against its price
  discount_factor: 0.999
  max_stockpile_periods: 4    # in the closed form, whose advice is shown for comparison
  # unit_cost_1: 1            # with unit costs, profit is maximised
  # unit_cost_2: 1
  # price_step: 0.05          # every price that is chosen is a multiple of it
  # max_promotion_frequency: 25%

# names: [pasta, sauce]       # what the advice calls the two products

# solve:
#   max_price_change: 20%     # keeps the regular prices near today's

# what_if:                    # your own plans, valued beside ours
#   monthly: {bundle_price: 6.5, promotion_frequency: 25%}
#   kit: {bundle_price: 6.5}  # on sale every day; add bundle_only: true to sell nothing else

# uncertain:                  # plausible ranges; the plan is then tested across them
#   valuation_1_low: [2, 4]
#   holding_rate: [5%, 15%]
