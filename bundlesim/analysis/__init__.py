"""Analysis of stored runs, and their comparison with the dissertation's printed values."""
