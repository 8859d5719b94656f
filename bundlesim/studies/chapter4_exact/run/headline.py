"""What the closed form's promotion claims, and what it earns on the lattice."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bundlesim.contract.headline import CHOICE, Headline, Measure
from bundlesim.studies.chapter4.run.headline import HEADLINE as CHAPTER_4

COLUMNS = ("best_exact_gain_pct", "best_closed_form_gain_pct")


def _compute_measures(rows: pd.DataFrame, assumptions: Mapping[str, Any]) -> pd.DataFrame:
    return rows[list(COLUMNS)].assign(**{CHOICE: (rows[COLUMNS[0]] > 0).astype("int8")})


HEADLINE = Headline(
    title="Mean gain of the closed form's promotion",
    measures=(
        Measure(COLUMNS[0], "On the lattice", "The gain on the lattice"),
        Measure(COLUMNS[1], "Claimed", "The gain that the closed form claims"),
    ),
    choices=("to drop the closed form's promotion", "to promote as the closed form says"),
    codes=("drop", "promote"),
    columns=COLUMNS,
    evaluate=_compute_measures,
    undefined=CHAPTER_4.undefined,
    names=CHAPTER_4.names,
)
