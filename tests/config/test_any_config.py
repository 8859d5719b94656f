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


def runs_or_is_refused(study, source, **arguments):
    try:
        rows = bundlesim.run(study, source, jobs=1, **arguments)
    except bundlesim.InputError as error:
        return len(str(error)) > 20
    always = [
        x
        for x in find_study(study).solver.results
        if x not in find_study(study).solver.may_be_empty
    ]
    is_finite = np.isfinite(rows.query("status == 'ok'")[always].astype(float)).all(axis=None)
    return (
        is_finite
        and ((rows.status == "ok") | (rows.status == "infeasible") & (rows.reason != "")).all()
    )


@pytest.mark.parametrize("study", GRIDS)
@given(data=st.data(), reading=st.sampled_from(READINGS))
def test_extreme_values(study, data, reading):
    parameters = st.lists(
        st.sampled_from(find_study(study).solver.schema.parameters), min_size=1, max_size=6
    )
    overrides = {each.name: data.draw(in_range(each)) for each in data.draw(parameters)}
    assert runs_or_is_refused(study, config(study), reading=reading, overrides=overrides)


@pytest.mark.parametrize("study", GRIDS)
@given(data=st.data(), value=JUNK)
def test_junk_under_any_key(study, data, value):
    found = find_study(study).solver
    keys = ["grid", "assumptions", "instances", "reading", "study", *found.options.model_fields]
    key = data.draw(st.sampled_from(keys + [x for x in found.schema.names if x not in SLOW_ABOVE]))
    assert runs_or_is_refused(study, config(study), overrides={key: value})


@pytest.mark.parametrize("study", GRIDS)
@given(
    at=st.floats(0, 1), cut=st.integers(0, 12), typed=st.text("\n :-[]{},#&*!'\"%\t1", max_size=3)
)
def test_a_typo_anywhere_in_a_file(study, at, cut, typed):
    lines = shipped_config(f"{study}-solve").read_text("utf-8").splitlines()
    text = "\n".join(line.partition("#")[0].rstrip() for line in lines)
    start = int(at * len(text))
    Path("typo.yaml").write_text(text[:start] + typed + text[start + cut :], "utf-8")
    assert runs_or_is_refused(study, "typo.yaml")
