"""The parts of the study."""

from pathlib import Path

from bundlesim.contract.parameters import READINGS
from bundlesim.contract.study import Study
from bundlesim.studies.chapter3.advice import advise, refuse_oversize
from bundlesim.studies.chapter3.exhibits import findings
from bundlesim.studies.chapter3.headline import HEADLINE
from bundlesim.studies.chapter3.solver import SOLVER

STUDY = Study(
    SOLVER,
    title="Chapter 3: dynamic and targeted bundle pricing",
    designs={"chapter3": READINGS, "chapter3-whole-prices": READINGS[:1]},
    main_results=("primary_price", "revenue_s_i_nt", "revenue_d_b_t"),
    headline=HEADLINE,
    findings=findings,
    advise=advise,
    refuse_oversize=refuse_oversize,
    published=Path(__file__).with_name("published.csv"),
)
