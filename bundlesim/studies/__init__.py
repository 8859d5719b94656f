"""The studies, each of which connects a model to its parameters, exhibits and printed values."""
