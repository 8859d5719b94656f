"""The regression check and its baseline."""
