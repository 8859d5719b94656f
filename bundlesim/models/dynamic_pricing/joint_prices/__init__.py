"""Regular prices chosen together with each strategy's discounts."""
