"""The plans for one market, what each is worth, and how to describe them."""
