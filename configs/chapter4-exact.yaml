# Chapter 4's closed form against the customer's problem (4.3) on a lattice: a cross-check.
# For exact figures, run chapter4 with the corrected reading.
study: chapter4-exact
reading: corrected      # the reading whose customers have the preferences of (4.3)
seed: 2018

sample:                 # or give grid and instances, as for chapter4
  per_cluster: 1        # from each cluster of Table 4.2, among the instances that promote

lattice_cells: 128      # stock levels of each product; rounded up to a power of two
rare_stay_regular_probability: 0.75   # a second plan: the same price in one period out of five
