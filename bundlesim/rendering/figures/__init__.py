"""Rendering of figures as PNG and PDF."""
