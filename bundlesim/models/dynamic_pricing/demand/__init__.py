"""The sales and earnings of a period under each discount, and the time that a stock lasts."""
