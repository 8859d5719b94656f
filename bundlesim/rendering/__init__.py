"""Renders exhibits as files. It holds no economics."""
