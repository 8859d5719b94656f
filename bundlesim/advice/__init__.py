"""Advice on one instance."""
