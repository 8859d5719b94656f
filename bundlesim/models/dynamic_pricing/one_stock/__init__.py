"""The best discounts when only the primary product can sell out."""
