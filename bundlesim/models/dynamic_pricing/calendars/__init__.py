"""Markdown calendars: a discount from a short list, set at a few price reviews."""
