"""The closed form's best promotion, re-priced on a lattice, with the chapter's results tested."""

from typing import Annotated

import numpy as np

from bundlesim.config.instances import Instances
from bundlesim.config.loading import load_config
from bundlesim.contract.blocks import SEED, ConfigBlock, number
from bundlesim.contract.parameters import Columns, ParameterSpec
from bundlesim.contract.solver import BaseRows, Settings
from bundlesim.models.arrays import Array, select
from bundlesim.models.gains import percent_gain
from bundlesim.models.stockpiling.baskets import segments_of
from bundlesim.models.stockpiling.closed_form.search import Promotion, best_promotion, revenue_at
from bundlesim.models.stockpiling.lattice.propositions import STATEMENTS, violations
from bundlesim.models.stockpiling.lattice.revenue import reprice
from bundlesim.models.stockpiling.market import Rules
from bundlesim.studies.chapter4.replication.clusters import market_cluster, theta_cluster
from bundlesim.studies.chapter4.run.solver import SOLVER as CLOSED_FORM
from bundlesim.studies.chapter4.run.solver import StockpilingSolver, build_market
from bundlesim.studies.chapter4.run.switches import RULES

PLANS = ("best", "rare")
MEASURES = ("closed_form_gain_pct", "exact_gain_pct", "lattice_error_pct")
PARTS_OF_A_CLUSTER = 16
"""A cluster is solved in this many parts, stopping once enough instances promote."""


class GridSample(ConfigBlock):
    """A draw from each cluster of Table 4.2, among the chapter's instances that promote."""

    per_cluster: Annotated[int, number(ParameterSpec("", 1, 500, whole=True))] = 1


class LatticeOptions(ConfigBlock):
    """The top-level config keys of the lattice study."""

    seed: Annotated[int, number(SEED)] = 2018
    sample: GridSample | None = None
    lattice_cells: Annotated[int, number(ParameterSpec("", 32, 1024, whole=True))] = 128
    rare_stay_regular_probability: Annotated[
        float, number(ParameterSpec("", 0.01, 0.99, percent=True))
    ] = 0.75


class Chapter4Exact(StockpilingSolver[LatticeOptions]):
    """A solver that takes chapter 4's parameters and compares its two customer models."""

    name = "chapter4-exact"
    options = LatticeOptions
    switches = RULES
    extra_results = ()
    results = (
        "price_1",
        "price_2",
        "bundle_price",
        "stay_regular_probability",
        *(f"{plan}_{measure}" for plan in PLANS for measure in MEASURES),
        *(f"{statement}_violation" for statement in STATEMENTS),
    )
    may_be_empty = ()

    def sample(self, grid: Columns, settings: Settings[LatticeOptions]) -> BaseRows | None:
        options = settings.options
        if options.sample is None:
            return None
        rows = _stratified_sample(
            options.sample.per_cluster, options.seed, Rules(**settings.assumptions)
        )
        if not len(rows.columns["complementarity"]):
            raise ValueError("no instance promotes under these assumptions. Change one")
        return rows

    def seed(self, settings: Settings[LatticeOptions]) -> int | None:
        return settings.options.seed

    def draws_sample(self, settings: Settings[LatticeOptions]) -> bool:
        return settings.options.sample is not None

    def cost(self, columns: Columns, settings: Settings[LatticeOptions]) -> Array:
        lattice = 0.3 + (settings.options.lattice_cells / 256) ** 2
        return np.asarray(lattice + super().cost(columns, settings))

    def solve(self, columns: Columns, settings: Settings[LatticeOptions]) -> Columns:
        options = settings.options
        rules = Rules(**settings.assumptions)
        best = best_promotion(build_market(columns), rules)
        promotes = (best.frequency > 0) & (best.revenue_regular > 0)
        results = {name: np.full(len(promotes), np.nan) for name in self.results}
        for row in np.flatnonzero(promotes):
            for name, value in _lattice_results(select(best, (..., [row])), rules, options).items():
                results[name][row] = value
        reason = np.where(promotes, "", "the closed form finds no promotion to re-price")
        return results | {"reason": reason}


def _lattice_results(best: Promotion, rules: Rules, options: LatticeOptions) -> dict[str, float]:
    """Return the results of a single instance."""
    shelf = best.shelf
    price = float(best.bundle_price[0])
    plans = {"best": float(best.stay_regular[0]), "rare": options.rare_stay_regular_probability}
    results = {
        "price_1": float(shelf.price_1[0]),
        "price_2": float(shelf.price_2[0]),
        "bundle_price": price,
        "stay_regular_probability": plans["best"],
    }
    for plan, stay_regular in plans.items():
        claimed = revenue_at(shelf, best.bundle_price, np.array([stay_regular]), rules)
        exact = reprice(shelf, price, stay_regular, options.lattice_cells)
        results[f"{plan}_closed_form_gain_pct"] = percent_gain(claimed, best.revenue_regular)[0]
        results[f"{plan}_exact_gain_pct"] = exact.gain_pct
        results[f"{plan}_lattice_error_pct"] = exact.lattice_error_pct
    breaches = [
        violations(customer) for customer in segments_of(shelf, price, plans["rare"]).values()
    ]
    for statement in STATEMENTS:
        results[f"{statement}_violation"] = max(breach[statement] for breach in breaches)
    return results


def _stratified_sample(per_cluster: int, seed: int, rules: Rules) -> BaseRows:
    """Take the first instances of each cluster that promote, in a seeded random order."""
    config = load_config(CLOSED_FORM)
    instances = Instances(config)
    grid = instances.rows(np.random.default_rng(seed).permutation(instances.count))
    cluster = np.char.add(
        theta_cluster(grid["complementarity"]), market_cluster(grid["similarity"])
    )
    market = build_market(grid)
    chosen: list[int] = []
    for name in np.unique(cluster):
        wanted = len(chosen) + per_cluster
        for part in np.array_split(np.flatnonzero(cluster == name), PARTS_OF_A_CLUSTER):
            if len(chosen) < wanted:
                promotes = best_promotion(select(market, (..., part)), rules).frequency > 0
                chosen += part[promotes][: wanted - len(chosen)].tolist()
    names = [column for axis in config.axes for column in axis.columns]
    sampling = {"population": instances.count, "accepted": len(chosen)}
    return BaseRows({name: grid[name][chosen].astype(float) for name in names}, sampling=sampling)


SOLVER = Chapter4Exact()
