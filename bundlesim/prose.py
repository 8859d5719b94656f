"""Formatting of numbers and lists for use in sentences."""

import math
from collections.abc import Sequence


def price_text(price: float, digits: int = 2) -> str:
    """Format a price to `digits` decimals and four significant digits, or exactly if it is round.

    >>> price_text(80), price_text(369 / 7), price_text(2 / 3), price_text(4.125)
    ('80.00', '52.71', '0.6667', '4.125')
    """
    digits = max(digits, 3 - math.floor(math.log10(abs(price) or 1)))
    exact = (decimals for decimals in range(2, 8) if round(price, decimals) == price)
    return f"{price:,.{next(exact, digits)}f}"


def joined(words: Sequence[str]) -> str:
    """Join words with commas and a final "and".

    >>> joined(["a", "b", "c"])
    'a, b and c'
    """
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 instance" or "6,075 instances"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def capitalised(text: str) -> str:
    """Capitalise the first letter and leave the rest of the text unchanged."""
    return text[:1].upper() + text[1:]
