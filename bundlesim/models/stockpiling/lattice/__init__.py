"""The customer's problem (4.3) on a lattice of stocks: a cross-check, and tests of theorems."""
