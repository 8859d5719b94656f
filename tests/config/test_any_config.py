"""Any config either runs to finite results or is refused with a message."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bundlesim
from bundlesim.config.shipped import shipped_config
from bundlesim.contract.parameters import READINGS
from bundlesim.studies.registry import find_study
from tests.support import GRIDS, config

pytestmark = pytest.mark.slow
SLOW_ABOVE = {"horizon": 60, "max_stockpile_periods": 5}
JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers(-3, 3)
    | st.text("01.,:%e- x", max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["start", "a"]), inner)
    ),
    max_leaves=4,
)


def in_range(parameter):
    high = SLOW_ABOVE.get(parameter.name, parameter.high)
    ladder = [
        sign * size * 10.0**power for sign in (1, -1) for size in (1, 3) for power in range(-6, 10)
    ]
    values = [x for x in (parameter.low, high, 0, *ladder) if parameter.low <= x <= high]
    return st.sampled_from([round(x) for x in values] if parameter.whole else values)


def runs(study, source, **arguments):
    """Run a config, and return False if it is refused."""
    try:
        rows = bundlesim.run(study, source, jobs=1, **arguments)
    except bundlesim.InputError as error:
        assert len(str(error)) > 20
        return False
    solver = find_study(study).solver
    always = [name for name in solver.results if name not in solver.may_be_empty]
    assert np.isfinite(rows.query("status == 'ok'")[always].astype(float)).all(axis=None)
    assert ((rows.status == "ok") | (rows.status == "infeasible") & (rows.reason != "")).all()
    return True


@pytest.mark.parametrize("study", GRIDS)
def test_a_quarter_of_extreme_values_run(study):
    outcomes = []

    @given(data=st.data(), reading=st.sampled_from(READINGS))
    def attempt(data, reading):
        known = st.sampled_from(find_study(study).solver.schema.parameters)
        parameters = data.draw(st.lists(known, min_size=1, max_size=6))
        overrides = {parameter.name: data.draw(in_range(parameter)) for parameter in parameters}
        outcomes.append(runs(study, config(study), reading=reading, overrides=overrides))

    attempt()
    assert np.mean(outcomes) >= 0.25


@pytest.mark.parametrize("study", GRIDS)
def test_junk_under_any_key_is_mostly_refused(study):
    solver = find_study(study).solver
    keys = ["grid", "assumptions", "instances", "reading", "study", *solver.options.model_fields]
    keys += [name for name in solver.schema.names if name not in SLOW_ABOVE]
    outcomes = []

    @given(key=st.sampled_from(keys), value=JUNK)
    def attempt(key, value):
        outcomes.append(runs(study, config(study), overrides={key: value}))

    attempt()
    assert 0.03 <= np.mean(outcomes) <= 0.5


@pytest.mark.parametrize("study", GRIDS)
def test_a_file_with_a_typo_runs_one_time_in_ten(study):
    lines = shipped_config(f"{study}-solve").read_text("utf-8").splitlines()
    text = "\n".join(line.partition("#")[0].rstrip() for line in lines)
    outcomes = []

    @given(
        start=st.integers(0, len(text)),
        cut=st.integers(0, 12),
        typed=st.text("\n :-[]{},#&*!'\"%\t1", max_size=3),
    )
    def attempt(start, cut, typed):
        Path("typo.yaml").write_text(text[:start] + typed + text[start + cut :], "utf-8")
        outcomes.append(runs(study, "typo.yaml"))

    attempt()
    assert 0.05 <= np.mean(outcomes) < 1
