"""The definition of the study of chapter 3."""

from pathlib import Path

from bundlesim.contract.parameters import READINGS
from bundlesim.contract.study import KeyResult, NumberedExhibit, StudyDefinition
from bundlesim.studies.chapter3.advice.adviser import SeasonAdviser, refuse_oversize
from bundlesim.studies.chapter3.replication.exhibits import findings
from bundlesim.studies.chapter3.replication.theorems import theorems
from bundlesim.studies.chapter3.run.headline import HEADLINE, headline_for
from bundlesim.studies.chapter3.run.solver import SOLVER

STATIC_TARGETING = (
    "The † cells involve fixed discounts by segment (S/I/T and S/B/T), which gain more here than "
    "in print. We do not know why the printed cells are lower. "
    "One instance shows that such a discount pays: with T = 30, L = 0.8, conditional shares 0.5, "
    "0.7 and 0.5, and scales (100, 50) and (50, 25), the best single price, 52.755, earns "
    "1,443.59. "
    "A fixed discount of 12.1 for the segments LH and LL earns 1,510.27, which is 4.6% more."
)

STUDY = StudyDefinition(
    SOLVER,
    short_title="Chapter 3",
    subject="dynamic and targeted bundle pricing",
    designs={"chapter3": READINGS, "chapter3-whole-prices": READINGS[:1]},
    main_results=("primary_price", "revenue_s_i_nt", "revenue_d_b_t"),
    headline=HEADLINE,
    headline_for=headline_for,
    findings=findings,
    numbered_exhibits=(
        NumberedExhibit(
            "Table 3.1",
            "Purchase probabilities",
            "Formulas, implemented in models/dynamic_pricing/demand/probabilities.py",
            is_computed=False,
        ),
        NumberedExhibit("Table 3.2", "Parameters and their values", "Inputs"),
        NumberedExhibit(
            "Table 3.3", "Individual against bundle discounts", discrepancy=STATIC_TARGETING
        ),
        NumberedExhibit(
            "Table 3.4", "Static against dynamic discounts", discrepancy=STATIC_TARGETING
        ),
        NumberedExhibit(
            "Table 3.5", "Non-targeted against targeted discounts", discrepancy=STATIC_TARGETING
        ),
        NumberedExhibit("Figure 3.1", "Bundle discounts, by correlation"),
        NumberedExhibit("Figure 3.2", "Targeting a dynamic bundle, by correlation"),
        NumberedExhibit("Figure 3.3", "Dynamic discounts, by correlation"),
        NumberedExhibit("Figure 3.4", "Dynamic and bundle interaction, by correlation"),
        NumberedExhibit("Figure 3.5", "Dynamic targeted bundles, by correlation"),
    ),
    multiverse=Path(__file__).parent / "replication/multiverse.json",
    key_result=KeyResult(
        "Table 3.3", "L=20%, D/B/T", "The gain from dynamic targeted bundles at low stock"
    ),
    inferences=(
        "The regular prices seem to have been whole numbers. Of the 15 cells without static "
        "targeting, 14 then round to the printed digits, against 6 with continuous prices. "
        "This does not explain the other 6 cells.",
    ),
    theorems=theorems,
    advise=SeasonAdviser,
    refuse_oversize=refuse_oversize,
    published=Path(__file__).parent / "replication/published.csv",
)
