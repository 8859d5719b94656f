"""Rendering of tables as text, CSV, Markdown and LaTeX."""
