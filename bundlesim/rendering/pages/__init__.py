"""A list of blocks as one HTML page, or as Markdown."""
