"""The conclusions of Section 4.5 as tests."""

import pandas as pd

from bundlesim.contract.exhibits import Claim, format_numbers
from bundlesim.studies.claims import IS_NEGLIGIBLE, NEGLIGIBLE, falls, rises

AVERAGE = "Average"
COMPLEMENTS = ["H+", "M+"]
SUBSTITUTES = ["M-", "H-"]


def claims(means: dict[str, pd.DataFrame]) -> list[Claim]:
    """Test the conclusions. `means` holds each measure by θ and market cluster, with margins."""
    by_theta = {name: grid[AVERAGE].iloc[:-1] for name, grid in means.items()}
    by_market = {name: grid.iloc[-1, :-1] for name, grid in means.items()}
    dissimilar = means["gain"]["D_High"].iloc[:-1]
    depth, frequency = (
        [by_theta[name][rows].mean() for rows in (COMPLEMENTS, SUBSTITUTES)]
        for name in ("own discount", "frequency")
    )
    design = (
        f"discounts {format_numbers(depth, 1, '%')}; frequencies {format_numbers(frequency, 3)}"
    )
    tests = [
        (
            "Promotions gain most when valuations are similar",
            "the gain rises from D_High to S_High",
            rises(by_market["gain"]),
            format_numbers(by_market["gain"]),
        ),
        (
            "The discount shrinks as valuations grow similar",
            "the discount of those that promote falls from D_High to S_High",
            falls(by_market["own discount"]),
            format_numbers(by_market["own discount"], 1),
        ),
        (
            "Complements gain more than substitutes",
            "the gain falls from H+ to H-",
            falls(by_theta["gain"]),
            format_numbers(by_theta["gain"]),
        ),
        (
            "Substitutes gain too",
            f"the gain in M- and H- is not {IS_NEGLIGIBLE}",
            bool((by_theta["gain"][SUBSTITUTES] >= NEGLIGIBLE).all()),
            format_numbers(by_theta["gain"][SUBSTITUTES]),
        ),
        (
            "With very dissimilar valuations only complements gain",
            f"in D_High the gain is {IS_NEGLIGIBLE} for O, M- and H-, and only for those",
            list(dissimilar.index[dissimilar >= NEGLIGIBLE]) == COMPLEMENTS,
            format_numbers(dissimilar),
        ),
        (
            "Substitutes call for shallower, more frequent promotions (as Section 4.5 words it)",
            "the offered discount falls and the frequency rises from complements to substitutes",
            falls(depth) and rises(frequency),
            design,
        ),
        (
            "Complements call for shallower, more frequent promotions (as Section 4.4.1 has it)",
            "the same, reversed",
            rises(depth) and falls(frequency),
            design,
        ),
    ]
    return [Claim("4.5", *test) for test in tests]
