"""Rendering of tables, figures and pages, independent of any study."""
