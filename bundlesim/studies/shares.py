"""The four segment sizes [δ_n] that chapters 3 and 4 share, in either of their two forms."""

from collections.abc import Collection, Sequence

import numpy as np

from bundlesim.contract.parameters import Columns, require, share
from bundlesim.models.arrays import Array

CONDITIONAL = ("share_high_secondary", "high_given_high", "low_given_low")
DIRECT = ("share_hh", "share_hl", "share_lh", "share_ll")
SHARE_PARAMETERS = tuple(share(name) for name in (*CONDITIONAL, *DIRECT))
SHARE_WORDS = {
    "share_high_secondary": "share who value the second product high",
    "high_given_high": "share of HH among HH and LH",
    "low_given_low": "share of LL among HL and LL",
    **{name: f"share of {name[-2:].upper()}" for name in DIRECT},
}
SUM_TOLERANCE = 1e-6


def share_words(names: tuple[str, str]) -> dict[str, str]:
    """Return a plain description of each share parameter, using the shop's product names."""
    first, second = names
    return {
        "share_high_secondary": f"how many customers are keen on {second}",
        "high_given_high": f"how many who are keen on {second} are keen on {first} too",
        "low_given_low": f"how many who care little for {second} care little for {first} too",
        "share_hh": "how many customers are keen on both products",
        "share_hl": f"how many customers are keen on {first} only",
        "share_lh": f"how many customers are keen on {second} only",
        "share_ll": "how many customers are keen on neither product",
    }


def derive_shares(columns: Columns) -> Columns:
    """Compute the four segment shares and the similarity measure of Proposition 7."""
    if DIRECT[0] in columns:
        shares = [columns[name] for name in DIRECT]
        is_whole = np.abs(sum(shares) - 1) <= SUM_TOLERANCE
        require(is_whole, DIRECT, "the four shares must sum to 1. Adjust one of them")
        return {"similarity": similarity(*shares)}
    secondary, high, low = (columns[name] for name in CONDITIONAL)
    shares = [secondary * high, (1 - secondary) * (1 - low), secondary * (1 - high)]
    shares.append((1 - secondary) * low)
    derived = {name: values.round(12) for name, values in zip(DIRECT, shares, strict=True)}
    return {**derived, "similarity": (high + low).round(9)}


def similarity(hh: Array, hl: Array, lh: Array, ll: Array) -> Array:
    """Return δ_HH / (δ_LH + δ_HH) + δ_LL / (δ_HL + δ_LL), or NaN if a denominator is zero.

    It is rounded to nine decimals, so that a sum such as 0.5 + 0.7 falls exactly on a bin's edge.
    """
    with np.errstate(invalid="ignore"):
        return np.asarray(np.round(hh / (lh + hh) + ll / (hl + ll), 9))


def rebalanced(columns: Columns, shares: Sequence[str], drawn: Collection[str]) -> Columns:
    """Scale the shares that were not drawn, or else all of them, so that they sum to 1 again."""
    if not any(name in drawn for name in shares):
        return columns
    others = [name for name in shares if name not in drawn] or list(shares)
    taken = sum(columns[name] for name in shares if name not in others)
    left = sum(columns[name] for name in others)
    require((taken <= 1) & (left > 0), (), "the shares cannot be made to sum to 1. Adjust them")
    return columns | {name: columns[name] * (1 - taken) / left for name in others}
