"""The dissertation's tables, figures and conclusions, and the values that it prints."""
