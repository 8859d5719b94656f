"""One instance in depth: a `Problem` goes in and a `Solution` comes out."""

from dataclasses import replace

import numpy as np

from bundlesim.advice.decision import Decision, Question, decide
from bundlesim.advice.doubts import Markets, draw_markets, with_refits
from bundlesim.advice.optimum import OptimumPart, optimum_part
from bundlesim.advice.page import Page, page_of
from bundlesim.advice.recommendation import recommendation_of
from bundlesim.advice.solution import AdviceOutput, Solution, plain
from bundlesim.config.instances import Instances
from bundlesim.config.loading import Config
from bundlesim.contract.advice import Adviser, Plan
from bundlesim.contract.deferred import Deferred
from bundlesim.contract.parameters import Columns
from bundlesim.contract.study import Study
from bundlesim.errors import InputError, RunError
from bundlesim.runs.batch_solving import solve_columns
from bundlesim.system.activity import log

TRIAL_MARKETS = 64
"""Plans are made on so many draws, which are not those that they are then valued on."""


class Inquiry:
    """One validated instance, and the markets that its doubts make plausible."""

    def __init__(self, study: Study, config: Config) -> None:
        self._study = study
        config.warn_of_unused(("tables",), "run")
        instances = Instances(config)
        if instances.count != 1:
            for_a_table = ", call solve_many for a table of markets" if config.instances else ""
            raise config.document.error(
                (),
                f"this makes {instances.count:,} instances, and solve takes one. Give each "
                f"parameter a single value{for_a_table}, or use: bundlesim run",
            )
        self._config = config
        self._input_files = config.input_files
        self._columns = instances.rows(np.zeros(1, dtype=int))
        self._study.refuse_oversize(self._columns, config.settings)

        listed = config.uncertain
        assumed = {
            doubt.parameter.name: doubt
            for doubt in config.solver.assumed_doubts(self._columns, config.settings)
            if doubt.parameter.name not in listed.ranges
        }
        self._doubts = replace(listed, ranges={**listed.ranges, **assumed})
        self._listed_markets = draw_markets(instances, listed) if listed.ranges else None
        self._all_markets: Markets | None = self._listed_markets
        if assumed:
            self._all_markets = draw_markets(instances, self._doubts)
        self._trial_markets = None
        if self._doubts.ranges:
            others = replace(self._doubts, draws=TRIAL_MARKETS, seed=listed.seed + 1)
            self._trial_markets = draw_markets(instances, others)

    def solved(self) -> Columns:
        """Its parameters, results, status and reason."""
        log.info("Solving the market")
        return solve_columns(self._study.solver, self._columns, self._config.settings)

    def decided(self, solved: Columns, in_full: bool) -> tuple[Adviser, Decision]:
        """Unless `in_full`, without what only a single market's page shows."""
        assert self._study.advise is not None
        with np.errstate(all="ignore"):
            adviser = self._study.advise(solved, self._config.settings)
            refits = adviser.refits()
            trial_markets = with_refits(self._trial_markets, solved, refits)
            question = Question(
                instance=solved,
                own_plans=_own_plans(adviser, self._config),
                markets=with_refits(self._all_markets, solved, refits),
                trial_markets=trial_markets.columns if trial_markets else None,
                in_full=in_full,
            )
            return adviser, decide(adviser, question)


def refuse_no_advice(study: Study) -> None:
    """For a study that only runs."""
    if study.advise is None:
        raise InputError(f"{study.name} has no single-instance form. Use: bundlesim run")


def advise(problem: Inquiry) -> tuple[Solution, AdviceOutput]:
    """Solve one instance and work out what to do about it."""
    study = problem._study
    config = problem._config
    settings = config.settings
    refuse_no_advice(study)
    solved = problem.solved()
    status = solved["status"][0]
    reason = solved["reason"][0]
    if status == "failed":
        raise RunError(f"{config.document.source}: {reason}.")

    ranges = {name: [doubt.low, doubt.high] for name, doubt in problem._doubts.ranges.items()}
    inputs = config.resolved() | {"uncertain": ranges}
    results = dict.fromkeys(study.solver.results_for(solved, settings))
    recommendation = {}
    optimum = Deferred(lambda: OptimumPart(keys={}, long_tables={}))
    page = Page(title="No plan", lead=[f"There is no feasible solution: {reason}."], inputs=inputs)
    if status == "ok":
        results = {name: solved[name][0] for name in results}
        adviser, decision = problem.decided(solved, in_full=True)
        with np.errstate(all="ignore"):
            recommendation = recommendation_of(decision)
            page = page_of(decision, inputs)
        optimum = Deferred(lambda: optimum_part(adviser.chapter_optimum(), problem._listed_markets))
    page = replace(page, receipts=study.solver.receipts(settings))
    output = AdviceOutput(page, optimum, problem._input_files)
    solution = Solution(
        study=study.name,
        reading=config.reading,
        assumptions=dict(settings.assumptions),
        status=status,
        reason=reason,
        parameters=plain({name: values[0] for name, values in problem._columns.items()}),
        results=plain(results),
        _recommendation=recommendation,
        _output=output,
    )
    return solution, output


def _own_plans(adviser: Adviser, config: Config) -> dict[str, Plan]:
    plans = {}
    for name in getattr(config.settings.options, "what_if", ()):
        try:
            plans[name] = adviser.own_plan(name)
        except ValueError as error:
            raise config.document.error(("what_if", name), str(error)) from None
    return plans
