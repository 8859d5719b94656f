"""Rendering of a list of blocks as an HTML page or as Markdown."""
