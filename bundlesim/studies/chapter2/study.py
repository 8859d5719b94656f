"""The parts of the study."""

from pathlib import Path

from bundlesim.contract.parameters import READINGS
from bundlesim.contract.study import Study
from bundlesim.studies.chapter2.advice import advise
from bundlesim.studies.chapter2.exhibits import findings
from bundlesim.studies.chapter2.headline import HEADLINE
from bundlesim.studies.chapter2.solver import SOLVER

STUDY = Study(
    SOLVER,
    title="Chapter 2: one-time bundle discounts between a seller and a buyer",
    designs={"chapter2": READINGS, "chapter2-example": READINGS},
    main_results=("bundle_discount", "seller_change_pct", "buyer_change_pct"),
    headline=HEADLINE,
    findings=findings,
    advise=advise,
    published=Path(__file__).with_name("published.csv"),
)
