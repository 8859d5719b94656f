"""Loading and validation of configs, and generation of their instances."""
