"""The definition of the study of chapter 3."""

from pathlib import Path

from bundlesim.contract.parameters import READINGS
from bundlesim.contract.study import KeyResult, StudyDefinition
from bundlesim.studies.chapter3.advice.adviser import SeasonAdviser, refuse_oversize
from bundlesim.studies.chapter3.replication.exhibits import findings
from bundlesim.studies.chapter3.replication.theorems import theorems
from bundlesim.studies.chapter3.run.headline import HEADLINE, headline_for
from bundlesim.studies.chapter3.run.solver import SOLVER

STUDY = StudyDefinition(
    SOLVER,
    short_title="Chapter 3",
    subject="dynamic and targeted bundle pricing",
    designs={"chapter3": READINGS, "chapter3-whole-prices": READINGS[:1]},
    main_results=("primary_price", "revenue_s_i_nt", "revenue_d_b_t"),
    headline=HEADLINE,
    headline_for=headline_for,
    findings=findings,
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
