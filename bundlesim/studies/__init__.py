"""Each study ties a model to its parameters, exhibits and printed values. See `registry`."""
