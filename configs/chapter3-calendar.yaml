# A shop has 400 coats to clear in ten weeks. It reviews its markdowns each Monday.
#   bundlesim solve chapter3 --config THIS_FILE --out my-calendar
study: chapter3
reading: corrected
names: [coats, scarves]

grid:
  inventory: 400
  fixed_primary_price: 120
  fixed_secondary_price: 25
  primary_unit_cost: 0          # the coats are already paid for
  secondary_unit_cost: 9
  salvage_value: 20             # what an outlet pays for a coat that is left

calendar:
  # From each review to the next. For even traffic, give horizon: 20000 and price_reviews: 10
  # under grid in its place.
  visitors: [2600, 2400, 2200, 2000, 1900, 1800, 1700, 1700, 1800, 1900]
  discounts: [10%, 20%, 30%, 50%, 70%]   # the default is every multiple of 5%
  markdowns_only: true                   # a discount is never taken back

segments:
  coat hunters:
    share: 4%
    primary: {distribution: weibull, scale: 100, shape: 2}
    secondary: {distribution: weibull, scale: 22, shape: 1.8}
  browsers:
    share: 96%
    primary: {distribution: lognormal, median: 9, sigma: 0.8}
    secondary: {distribution: lognormal, median: 4, sigma: 0.9}

solve:
  max_price_change: 0%          # the tickets are printed, so only markdowns can change

what_if:
  our usual: {markdowns: [0, 0, 0, 0, 20%, 20%, 30%, 30%, 50%, 70%]}

uncertain:                      # with ranges, the calendar waits and learns from the stock left
  calendar.traffic: [0.7, 1.3]  # a factor on all the visitors
  segments.coat hunters.primary.scale: [75, 125]
