"""A study of the user's own, as a thin layer on the contract that the chapters keep."""
