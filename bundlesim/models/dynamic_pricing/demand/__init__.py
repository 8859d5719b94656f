"""What each discount sells and earns in a period, and how long a stock then lasts."""
