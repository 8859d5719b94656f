"""Pricing advice for one market or for a table of markets."""
