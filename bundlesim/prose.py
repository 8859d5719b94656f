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


def distinct_texts(numbers: Sequence[float], digits: int = 10) -> list[str]:
    """Format numbers with at least `digits` significant digits, and more if two would look equal.

    >>> distinct_texts([0.5, 1e10 + 1, 1e10 + 2])
    ['0.5', '10000000001', '10000000002']
    """
    texts = [f"{number:.{digits}g}" for number in numbers]
    is_distinct = len(set(texts)) >= len(set(numbers)) or digits >= 17
    return texts if is_distinct else distinct_texts(numbers, digits + 1)


def level_texts(levels: Sequence[float | str]) -> list[str]:
    """Format the levels of an axis, leaving text as it is and keeping numbers distinct."""
    numbers = iter(distinct_texts([level for level in levels if not isinstance(level, str)]))
    return [level if isinstance(level, str) else next(numbers) for level in levels]
