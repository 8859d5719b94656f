"""The definition of the study of chapter 2."""

from pathlib import Path

from bundlesim.contract.parameters import READINGS
from bundlesim.contract.study import KeyResult, NumberedExhibit, StudyDefinition
from bundlesim.studies.chapter2.advice.adviser import TradeAdviser
from bundlesim.studies.chapter2.replication.exhibits import findings
from bundlesim.studies.chapter2.run.headline import HEADLINE
from bundlesim.studies.chapter2.run.solver import SOLVER

STUDY = StudyDefinition(
    SOLVER,
    short_title="Chapter 2",
    subject="one-time bundle discounts between a seller and a buyer",
    designs={"chapter2": READINGS, "chapter2-example": READINGS},
    main_results=("bundle_discount", "seller_change_pct", "buyer_change_pct"),
    headline=HEADLINE,
    findings=findings,
    numbered_exhibits=(
        NumberedExhibit("Table 2.1", "Parameter distributions", "Inputs"),
        NumberedExhibit("Figure 2.1", "Instances by cluster"),
        NumberedExhibit("Figure 2.2", "Where the buyer prefers the bundle"),
        NumberedExhibit("Figure 2.3", "Effects of a 1:1 bundle at t = 2"),
        NumberedExhibit("Figure 2.4", "Effects of a 2:1 bundle at t = 2"),
        NumberedExhibit("Figure 2.5", "Effects of a 1:1 bundle at t = 3"),
        NumberedExhibit("Figure 2.6", "Effects of a 2:1 bundle at t = 3"),
        NumberedExhibit("Figure A.1", "Conditions for the individual discount"),
    ),
    multiverse=Path(__file__).parent / "replication/multiverse.json",
    key_result=KeyResult(
        "Section 2.5",
        "t=2, 1:1, (1+,1-), seller change",
        "The seller's gain from a bundle with a fast, cheap target",
    ),
    inferences=(
        "The worked example seems to mix two bundles. Its discount, prices and seller's "
        "profits are those of the 1:1 bundle that it states. Its two buyer's profits, "
        "29,572.50 and 9,225.20, are within 0.20 of those of a 2:1 bundle.",
        "The example's total for the seller, 77,963.90, follows to within 1 if the discount "
        "is taken off his margin and his regular profits are the printed ones, which come "
        "from rounded prices.",
    ),
    advise=TradeAdviser,
    published=Path(__file__).parent / "replication/published.csv",
)
