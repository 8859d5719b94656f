"""A randomised price test: reading its table, and fitting a market to it."""
