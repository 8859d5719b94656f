"""How far the closed form is from (4.3) on a lattice."""

import pandas as pd

from bundlesim.contract.exhibits import Cell, Entry, Findings, Table
from bundlesim.contract.study import Run
from bundlesim.studies.chapter4_exact.run.solver import MEASURES, PLANS


def findings(run: Run, design: str | None) -> Findings:
    """Aggregate a chapter4-exact run."""
    solved = pd.concat(run.chunks()).query("status == 'ok'")
    by_plan = {plan: _gap_statistics(solved, plan) for plan in PLANS}
    rows: list[list[Entry]] = [
        [name, *(by_plan[plan][name] for plan in PLANS)] for name in by_plan[PLANS[0]]
    ]
    rare = run.manifest["config"]["rare_stay_regular_probability"]
    note = (
        "Gains and gaps are in percent of regular revenue. The rare plan has the same price and "
        f"α = {rare:g}. The lattice error is the change when the lattice is half as fine. "
        "The true error is often larger."
    )
    header = ["Measure", "Best plan", "Rare plan"]
    distance = Table(
        "Closed form against exact", f"{len(solved)} instances", header, rows, note=note
    )

    best = by_plan["best"]
    notes = [
        f"The closed form's best promotions gain {best['Mean gain, closed form']}% by its own "
        f"account and {best['Mean gain, exact']}% on the lattice. For the true figures, run "
        "chapter4 with customers: exact."
    ]
    return Findings([distance], [], notes)


def _gap_statistics(solved: pd.DataFrame, plan: str) -> dict[str, Cell]:
    closed_form, exact, error = (solved[f"{plan}_{measure}"] for measure in MEASURES)
    values = {
        "Mean gain, closed form": closed_form.mean(),
        "Mean gain, exact": exact.mean(),
        "Mean absolute gap": (exact - closed_form).abs().mean(),
        "Largest absolute gap": (exact - closed_form).abs().max(),
        "Mean lattice error": error.mean(),
        "Largest lattice error": error.max(),
        "Instances with an exact loss": (exact < -error - 1e-6).sum(),
    }
    return {
        name: Cell(float(value), 0 if name.startswith("Instances") else 3, item=f"{name}, {plan}")
        for name, value in values.items()
    }
