"""The parts of the study."""

from pathlib import Path

from bundlesim.contract.parameters import READINGS
from bundlesim.contract.study import Study
from bundlesim.studies.chapter4.advice import advise
from bundlesim.studies.chapter4.exhibits import findings
from bundlesim.studies.chapter4.headline import HEADLINE
from bundlesim.studies.chapter4.solver import SOLVER

STUDY = Study(
    SOLVER,
    title="Chapter 4: periodic bundle promotions to customers who stockpile",
    designs={"chapter4": READINGS},
    main_results=("bundle_price", "promotion_frequency", "gain_pct"),
    headline=HEADLINE,
    findings=findings,
    also_replicated=(("corrected", "customers=closed_form"),),
    rounded_up=("bundle_price",),
    advise=advise,
    published=Path(__file__).with_name("published.csv"),
)
