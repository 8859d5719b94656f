# A retailer has stock to clear, and a second product that it can bundle with it.
#   bundlesim solve chapter3 --config THIS_FILE --out my-policy
study: chapter3
reading: corrected
seed: 1                         # for the simulation

grid:
  horizon: 120                  # periods, each short enough to bring at most one customer
  inventory: 30                 # units of the primary product
  arrival_probability: 70%
  fixed_primary_price: 80       # leave a price out to have it optimised
  fixed_secondary_price: 30
  primary_unit_cost: 0          # paid when a unit is sold; 0 if the stock is already paid for
  secondary_unit_cost: 12
  salvage_value: 15             # for each primary unit left at the end

segments:                       # any number; the shares sum to 1
  regulars:
    share: 30%
    primary: {distribution: weibull, scale: 90, shape: 3}
    secondary: {distribution: gamma, scale: 8, shape: 4}
  accessory fans:
    share: 25%
    primary: {distribution: lognormal, median: 55, sigma: 0.3}
    secondary: {distribution: uniform, low: 20, high: 60}
  bargain hunters:
    share: 45%
    primary: {distribution: weibull, scale: 55, shape: 3}
    secondary: {distribution: weibull, scale: 22, shape: 2}

# names: [grinder, coffee]      # what the advice calls the two products

# solve:
#   max_price_change: 20%       # keeps the regular prices near today's
#   strategy: D/B/T             # the plan must follow it; a T needs each customer's segment

# what_if:                      # your own plans, valued beside ours
#   ten off: {primary_price: 70}
#   kit: {bundle_price: 89}

# observed:                     # scales the valuations to the rates from `bundlesim segments`
#   primary_rate: 20%
#   secondary_rate: 35%

# uncertain:                    # plausible ranges; the advice is then tested across them
#   arrival_probability: [60%, 80%]
#   segments.bargain hunters.primary.scale: [45, 65]
