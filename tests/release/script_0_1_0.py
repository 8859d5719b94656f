"""A user's script against all of release 0.1.0's interface. Never edit it.

It prints JSON. script_0_1_0.json is what it printed under that release.
"""

import json
import subprocess
import sys
import warnings
from pathlib import Path

import bundlesim
from bundlesim import BundlesimError, InputError, InputWarning, Problem, Progress, RunError

warnings.simplefilter("ignore", InputWarning)
found = {"errors": [issubclass(each, BundlesimError) for each in (InputError, RunError)]}


def command(words):
    return subprocess.check_output([sys.executable, "-m", "bundlesim", *words.split()], text=True)


class Count(Progress):
    done = 0

    def advanced(self, instances):
        self.done += instances


few = {"share_high_secondary": 0.5, "high_given_high": 0.7, "low_given_low": 0.5}
for study, reading, overrides in (
    ("chapter2", "corrected", ["sample.per_distribution=1", "seed=3", "average_over=all"]),
    ("chapter3", "corrected", few | {"horizon": 9, "inventory": 4, "primary_scales": [90, 40]}),
    ("chapter4", "published", few | {"complementarity": [0, 0.9]}),
    ("chapter4", "corrected", few | {"complementarity": 0.6, "basket": "bundle_only"}),
):
    rows = bundlesim.run(study, reading=reading, overrides=overrides, jobs=1, scheduler=None)
    found[f"{study} {reading}"] = json.loads(rows.head(3).to_json(double_precision=12))

count = Count()
run = bundlesim.store_run("chapter2", "chapter2-example", out="one", force=True, progress=count)
run = bundlesim.load_run(run.path)
found["run"] = [count.done, run.study, run.reading, run.assumptions, run.manifest["counts"]]
found["chunks"] = [list(chunk) for chunk in run.chunks(["status"])]
found["report"] = {path.name: True for path in bundlesim.report("one", jobs=1).folder.rglob("*.*")}
found["baseline"] = bundlesim.update_baseline("one", baseline="mine.csv") > 0
result = bundlesim.check("one", baseline="mine.csv")
found["check"] = [
    result.passed,
    result.drifts,
    result.skipped,
    result.values > result.printed_values,
]
estimate = bundlesim.estimate_run("chapter3", jobs=1)
found["estimate"] = [estimate.instances, estimate.jobs, estimate.batches > 0, estimate.seconds > 0]

for study in ("chapter2", "chapter3", "chapter4"):
    solution = bundlesim.solve(Problem.from_file(study, f"{study}-solve", reading="literal"))
    solution.save(study, force=True)
    found[f"solve {study}"] = {
        "head": [solution.study, solution.status, solution.reason, solution.assumptions],
        "parameters": solution.parameters,
        "results": solution.results,
        "keys": dict.fromkeys([*solution.recommendation, *json.loads(solution.to_json())], True),
        "tables": {name: dict.fromkeys(table, True) for name, table in solution.tables.items()},
        "files": {path.name: True for path in Path(study).iterdir()},
    }

Path("lines.csv").write_text("b,p,d\n1,tea,\n1,pot,0\n2,tea,1\n3,pot,0\n4,tea,0\n5,jam,0\n")
columns = {"basket_column": "b", "product_column": "p", "discount_column": "d"}
seen = bundlesim.estimate_segments("lines.csv", "pot", "tea", blank_is_regular=True, **columns)
found["segments"] = [seen.counts, seen.shares, seen.similarity, seen.neither, seen.parameters]
options = " ".join(f"--{key.replace('_', '-')} {name}" for key, name in columns.items())
found["segments command"] = json.loads(
    command(f"segments lines.csv --primary pot --secondary tea --blank-is-regular --json {options}")
)
print(json.dumps(found))
