"""What every registered study must do."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bundlesim
from bundlesim.api import analysis_of
from bundlesim.config.shipped import shipped_configs
from bundlesim.contract.parameters import READINGS
from bundlesim.contract.solver import STATUS_COLUMNS
from bundlesim.runs import batch_solving, partitioning
from bundlesim.studies.registry import STUDIES
from tests.support import GRIDS, batch, config, loaded

SWEEPS = {
    "chapter2": {"target_unit_cost": [20, 70, 500], "forward_buy_cycles": [2, 3]},
    "chapter3": {"horizon": [2, 9, 150], "primary_shape": [1, 2, 7], "load_factor": [0.3, 1]},
    "chapter4": {"max_stockpile_periods": [1, 2, 4], "complementarity": [-0.7, 0.9]},
    "chapter4-exact": {"complementarity": [0.3, 0.9]},
}


@pytest.fixture(params=STUDIES)
def study(request):
    return STUDIES[request.param]


def source_of(study, **changes):
    if study.name == "chapter4-exact":
        return config("chapter4", fixed_price_1=5, fixed_price_2=3, **changes) | {
            "lattice_cells": 32
        }
    return config(study.name, **changes)


def test_its_names_are_distinct_and_its_parts_exist(study):
    solver = study.solver
    names = [*solver.schema.names, *solver.derived, *solver.results, *STATUS_COLUMNS]
    names += [*(switch.name for switch in solver.switches), *solver.options.model_fields]
    assert len(set(names)) == len(names)
    assert {*study.main_results, *solver.may_be_empty} <= {*solver.results, *solver.extra_results}
    assert set(study.designs) <= set(shipped_configs())
    assert all(set(readings) <= set(READINGS) for readings in study.designs.values())
    assert study.published is None or len(pd.read_csv(study.published, skiprows=1))


def test_each_shipped_config_resolves_to_itself(study):
    for design in study.designs:
        resolved = loaded(study.name, design).resolved()
        assert loaded(study.name, resolved).resolved() == resolved


def test_a_solver_travels_leaves_its_input_alone_and_has_a_cost(study):
    columns, settings = batch(study.name, source_of(study))
    before = {name: values.copy() for name, values in columns.items()}
    solver, settings = pickle.loads(pickle.dumps((study.solver, settings)))
    assert (solver.cost(columns, settings) > 0).all()
    assert batch_solving.solve_columns(solver, columns, settings)["status"].tolist() == ["ok"]
    np.testing.assert_equal(columns, before)


@pytest.mark.slow
@pytest.mark.parametrize("reading", ["published", "corrected"])
def test_a_result_does_not_depend_on_its_batch(study, reading, monkeypatch):
    source = source_of(study, **SWEEPS[study.name])
    bundlesim.store_run(study.name, source, reading=reading, out="together", jobs=1)
    monkeypatch.setattr(partitioning, "BATCH_SECONDS", 1e-9)
    alone = bundlesim.store_run(study.name, source, reading=reading, out="alone", jobs=1).manifest
    assert alone["timings"]["batches"] == alone["instances"]
    assert Path("together/instances.csv").read_bytes() == Path("alone/instances.csv").read_bytes()


def test_a_run_of_one_instance_has_findings_and_no_printed_values(study):
    analysis = analysis_of(bundlesim.store_run(study.name, source_of(study), jobs=1))
    assert analysis.findings.summary
    assert not analysis.comparisons
    assert all(len(row) == len(x.header) for x in analysis.findings.tables for row in x.rows)


def test_its_headline_measures_and_chooses_from_its_own_columns(study):
    run, headline = bundlesim.store_run(study.name, source_of(study), jobs=1), study.headline
    found = headline.evaluate(run.instances[list(headline.columns)], run.assumptions)
    assert np.isfinite(found[[measure.name for measure in headline.measures]]).all(axis=None)
    assert found.choice[0] in range(len(headline.choices)) == range(len(headline.codes))


def test_the_api_prints_nothing_and_solve_agrees_with_run(study, capfd, sketched):
    if study.advise is None:
        with pytest.raises(bundlesim.InputError, match="no single-instance form"):
            bundlesim.solve(bundlesim.Problem(study.name, source_of(study)["grid"]))
        return
    row = bundlesim.run(study.name, source_of(study)).iloc[0]
    results = bundlesim.solve(bundlesim.Problem(study.name, GRIDS[study.name])).results
    assert set(results) >= set(study.solver.results)
    assert results == {name: None if pd.isna(row[name]) else row[name] for name in results}
    assert capfd.readouterr() == ("", "")
