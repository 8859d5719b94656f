"""The definition of the study that checks chapter 4's closed form on a lattice."""

from bundlesim.contract.study import StudyDefinition
from bundlesim.studies.chapter4_exact.replication.exhibits import findings
from bundlesim.studies.chapter4_exact.run.headline import HEADLINE
from bundlesim.studies.chapter4_exact.run.solver import SOLVER

STUDY = StudyDefinition(
    SOLVER,
    short_title="Chapter 4",
    subject="the closed form against the customer's problem (4.3) on a lattice",
    designs={"chapter4-exact": ()},
    main_results=("best_closed_form_gain_pct", "best_exact_gain_pct"),
    headline=HEADLINE,
    findings=findings,
)
