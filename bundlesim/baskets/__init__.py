"""Segment sizes from market baskets."""
