"""The parts of the study."""

from pathlib import Path

from bundlesim.contract.study import Study
from bundlesim.studies.chapter3.advice import advise
from bundlesim.studies.chapter3.exhibits import findings
from bundlesim.studies.chapter3.headline import HEADLINE
from bundlesim.studies.chapter3.solver import SOLVER

STUDY = Study(
    SOLVER,
    title="Chapter 3: dynamic and targeted bundle pricing",
    designs=("chapter3",),
    main_results=("primary_price", "revenue_s_i_nt", "revenue_d_b_t"),
    headline=HEADLINE,
    findings=findings,
    advise=advise,
    published=Path(__file__).with_name("published.csv"),
)
