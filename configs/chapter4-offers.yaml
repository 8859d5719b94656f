# Beyond the dissertation: its 6,300 instances, with the promotion set against bundles that are on
# sale every day. The report shows which offer wins where.
study: chapter4
reading: corrected

offers:
  - everyday_bundle           # the pair at one price, beside the regular prices
  - mixed_bundle              # the same, with all three prices chosen together
  - pure_bundle               # only the pair is sold

grid:
  complementarity: {start: -1, stop: 1, step: 0.1}
  share_high_secondary: [0.3, 0.5, 0.7]
  high_given_high: [0, 0.3, 0.5, 0.7, 1]
  low_given_low: [0, 0.3, 0.5, 0.7, 1]
  valuations_1: [[8, 2], [4, 2]]
  valuations_2: [[8, 2], [4, 2]]
  # price_step: 0.05                # every price that is chosen is a multiple of it
  # max_promotion_frequency: 25%    # the largest share of periods with a promotion
