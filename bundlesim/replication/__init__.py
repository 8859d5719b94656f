"""Stored runs against the dissertation and against the project's baseline."""
