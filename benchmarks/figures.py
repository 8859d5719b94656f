"""Redraw every figure under docs/figures, with `make figures`."""

import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

import bundlesim
from benchmarks.learning import learning
from bundlesim.contract.exhibits import Bars, Figure
from bundlesim.rendering.figures.render import render

ROOT = Path(__file__).parents[1]
FIGURES = ROOT / "docs/figures"


def copy_from_report(name, study, config, stem, by=None):
    """Run a config, and copy one figure of its report."""
    with TemporaryDirectory() as folder:
        bundlesim.store_run(study, config, out=Path(folder, "run"))
        report = bundlesim.report(folder, by=by)
        shutil.copyfile(report.folder / f"run/{stem}.png", FIGURES / f"{name}.png")


def replenishment():
    example = ROOT / "examples/replenishment"
    with TemporaryDirectory() as folder:
        run = bundlesim.store_run(f"{example}.py", f"{example}.yaml", out=folder)
        means = run.measures.mean()
    labels = {
        "d_i_nt": "Timed discount (D/I/NT)",
        "s_b_nt": "Fixed bundle (S/B/NT)",
        "d_b_nt": "Timed bundle (D/B/NT)",
        "d_b_t": "Timed, targeted bundle (D/B/T)",
    }
    gains = np.array([means[f"gain_pct_{key}"] for key in labels])
    panel = Bars("", "Gain in long-run profit (%)", "", list(labels.values()), gains)
    title = "Mean gain over the best single prices"
    figure = Figure("Replenishment", title, [panel], panel_size=(6.0, 2.2))
    (FIGURES / "replenishment.png").write_bytes(render(figure).png)


if __name__ == "__main__":
    sweep = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/sweep.md").read_text("utf-8"), re.DOTALL)
    copy_from_report("best-choice", "chapter3", yaml.safe_load(sweep[1]), "best-choice")
    copy_from_report("joint-prices", "chapter3", "chapter3-joint", "by-load_factor")
    copy_from_report("scarce-secondary", "chapter3", "chapter3-scarce", "by-load_factor")
    copy_from_report(
        "offers",
        "chapter4",
        "chapter4-offers",
        "best-choice",
        by=["complementarity", "high_given_high"],
    )
    replenishment()
    learning()
