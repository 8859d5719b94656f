"""Chapter 2: one-time bundle discounts between a seller and a buyer."""
