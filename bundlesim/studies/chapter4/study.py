"""The definition of chapter 4's study: its solver, exhibits, theorems and adviser."""

from pathlib import Path

from bundlesim.contract.parameters import READINGS
from bundlesim.contract.study import KeyResult, NumberedExhibit, StudyDefinition
from bundlesim.studies.chapter4.advice.adviser import PairAdviser
from bundlesim.studies.chapter4.replication.exhibits import findings
from bundlesim.studies.chapter4.replication.theorems import theorems
from bundlesim.studies.chapter4.run.headline import HEADLINE, headline_for
from bundlesim.studies.chapter4.run.solver import SOLVER

GAINS_DIFFER = (
    "The cause is not known for most † cells: no reading of the chapter that we tried gives this "
    "table, and Table 4.1 lacks an axis that we had to infer. "
    "The printed zeros marked † do not follow from the chapter's own equations. By those, an "
    "instance with "
    "θ = 0.2, valuations of 4 and 2, and half the customers valuing only each product high earns "
    "2.000 at regular prices and 2.360 with the pair at 3.081."
)
FREQUENCIES_DIFFER = (
    "The cause is not known for most † cells: no reading of the chapter that we tried gives this "
    "table. "
    "Some printed frequencies cannot come from the chapter's equations at any prices, as Table "
    "4.3c shows. The printed zeros are those of Table 4.2."
)

STUDY = StudyDefinition(
    SOLVER,
    short_title="Chapter 4",
    subject="periodic bundle promotions to customers who stockpile",
    designs={"chapter4": READINGS},
    main_results=("bundle_price", "promotion_frequency", "gain_pct"),
    headline=HEADLINE,
    headline_for=headline_for,
    findings=findings,
    numbered_exhibits=(
        NumberedExhibit(
            "Table 4.1", "Parameters and their values", "Inputs, with one axis inferred"
        ),
        NumberedExhibit("Table 4.2", "Revenue gain from promotions", discrepancy=GAINS_DIFFER),
        NumberedExhibit(
            "Table 4.3", "Discount and frequency of promotions", discrepancy=FREQUENCIES_DIFFER
        ),
    ),
    also_replicated=(("corrected", ("customers", "closed_form")),),
    rounded_up=("bundle_price",),
    multiverse=Path(__file__).parent / "replication/multiverse.json",
    key_result=KeyResult("Table 4.2", "Average, Average, gain", "The mean gain from promoting"),
    inferences=(
        "The printed zeros do not follow from the chapter's model. Take θ = 0.2, half the "
        "customers valuing only the first product high and half only the second, and "
        "valuations of 4 and 2. The tables say that no such instance promotes. By the "
        "equations as printed it earns 2.000 at regular prices and 2.360 with the pair at 3.081.",
        "The margins of Table 4.3 force its three blank discounts to average between 40.66% "
        "and 40.74%. Our inferred third axis, with prices in proportion to the mean "
        "valuation, gives 40.70% for the deepest discount allowed. The other two price "
        "rules give 41.67% and 39.00%. That supports the axis and the ratio of the two "
        "prices, but not their level.",
    ),
    theorems=theorems,
    advise=PairAdviser,
    published=Path(__file__).parent / "replication/published.csv",
)
