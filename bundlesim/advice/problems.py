"""The steps from one validated instance to its `Solution`."""

from dataclasses import replace

import numpy as np

from bundlesim.advice.decision import Decision, DecisionInputs, decide
from bundlesim.advice.optimum import OptimumPart, optimum_part
from bundlesim.advice.page import Page, page_of
from bundlesim.advice.recommendation import recommendation_of
from bundlesim.advice.scenarios import Scenarios, draw_scenarios, resampled, with_refits
from bundlesim.advice.solution import AdviceOutput, Solution, to_builtin
from bundlesim.config.instances import Instances
from bundlesim.config.loading import Config
from bundlesim.config.ranges import values_at
from bundlesim.contract.advice import Adviser, Plan
from bundlesim.contract.deferred import Deferred
from bundlesim.contract.parameters import Columns
from bundlesim.contract.study import StudyDefinition
from bundlesim.errors import InputError, RunError
from bundlesim.prose import joined
from bundlesim.runs.batch_solving import solve_columns
from bundlesim.system.activity import log

WEIGHTED_SCENARIOS = 16_384
"""The likelihood of past sales is cheap and sharp, so many scenarios are weighted by it."""
TRAINING_SCENARIOS = 64
"""The number of scenarios on which plans are optimised. They are then valued on others."""


class MarketProblem:
    """One validated instance, with the scenarios that its uncertain parameters give."""

    def __init__(self, study: StudyDefinition, config: Config) -> None:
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
        self._notes = instances.base.notes
        self._input_files = config.input_files
        self._columns = instances.rows(np.zeros(1, dtype=int))
        self._study.refuse_oversize(self._columns, config.settings)

        listed = config.uncertain
        assumed = {
            parameter_range.parameter.name: parameter_range
            for parameter_range in config.solver.implied_ranges(self._columns, config.settings)
            if parameter_range.parameter.name not in listed.ranges
        }
        self._uncertain = replace(listed, ranges={**listed.ranges, **assumed})
        self._listed_scenarios = draw_scenarios(instances, listed) if listed.ranges else None
        self._all_scenarios: Scenarios | None = self._listed_scenarios
        if assumed:
            self._all_scenarios = draw_scenarios(instances, self._uncertain)
        self._training_scenarios = None
        if self._uncertain.ranges:
            others = replace(self._uncertain, draws=TRAINING_SCENARIOS, seed=listed.seed + 1)
            self._training_scenarios = draw_scenarios(instances, others)

        if config.solver.has_history(config.settings):
            self._update_from_history(instances)

    def _update_from_history(self, instances: Instances) -> None:
        """Weight the scenarios by the past sales, and move the stated market to their centre."""
        config = self._config
        uncertain = self._uncertain
        keys = ("calendar", "history")
        if not uncertain.ranges:
            raise config.document.error(
                keys,
                "past sales can only correct what is uncertain. Add ranges under uncertain, such "
                "as calendar.traffic: [0.7, 1.3]",
            )
        pool = draw_scenarios(instances, replace(uncertain, draws=WEIGHTED_SCENARIOS))
        try:
            log_likelihood = config.solver.history_log_likelihood(pool.columns, config.settings)
        except ValueError as error:
            raise config.document.error(
                keys, f"{error}, or widen the ranges of {joined(list(uncertain.ranges))}"
            ) from None
        self._all_scenarios = resampled(pool, log_likelihood, uncertain.draws, uncertain.seed)
        self._training_scenarios = resampled(
            pool, log_likelihood, TRAINING_SCENARIOS, uncertain.seed + 1
        )
        if listed := config.uncertain.ranges:
            self._listed_scenarios = self._all_scenarios
            centre = self._all_scenarios.places.mean(axis=0, keepdims=True)
            self._columns = instances.varied(values_at(listed, centre))

    def solved(self) -> Columns:
        """Solve the instance, and return its parameters, results, status and reason."""
        log.info("Solving the market")
        return solve_columns(self._study.solver, self._columns, self._config.settings)

    def decided(self, solved: Columns, in_full: bool) -> tuple[Adviser, Decision]:
        """Choose the plan. Unless `in_full`, skip what only a single market's page shows."""
        assert self._study.advise is not None
        with np.errstate(all="ignore"):
            adviser = self._study.advise(solved, self._config.settings)
            refits = adviser.refits()
            training_scenarios = with_refits(self._training_scenarios, solved, refits)
            question = DecisionInputs(
                instance=solved,
                user_plans=_user_plans(adviser, self._config),
                markets=with_refits(self._all_scenarios, solved, refits),
                training_scenarios=training_scenarios.columns if training_scenarios else None,
                in_full=in_full,
            )
            return adviser, decide(adviser, question)

    def advise(self) -> tuple[Solution, AdviceOutput]:
        """Solve the instance, choose a plan and return the solution with its page."""
        study = self._study
        config = self._config
        settings = config.settings
        refuse_no_advice(study)
        solved = self.solved()
        status = solved["status"][0]
        reason = solved["reason"][0]
        if status == "failed":
            raise RunError(f"{config.document.source}: {reason}.")

        ranges = {
            name: parameter_range.plain()
            for name, parameter_range in self._uncertain.ranges.items()
        }
        inputs = {**config.resolved(), "uncertain": ranges}
        results = dict.fromkeys(study.solver.results_for(solved, settings))
        recommendation = {}
        optimum = Deferred(lambda: OptimumPart(keys={}, long_tables={}))
        page = Page(
            title="No plan", lead=[f"There is no feasible solution: {reason}."], inputs=inputs
        )
        if status == "ok":
            results = {name: solved[name][0] for name in results}
            adviser, decision = self.decided(solved, in_full=True)
            with np.errstate(all="ignore"):
                recommendation = recommendation_of(decision)
                page = page_of(decision, inputs)
            optimum = Deferred(
                lambda: optimum_part(adviser.chapter_optimum(), self._listed_scenarios)
            )
        page = replace(page, receipts=[*study.solver.receipts(settings), *self._notes])
        output = AdviceOutput(page, optimum, self._input_files)
        solution = Solution(
            study=study.name,
            reading=config.reading,
            assumptions=dict(settings.assumptions),
            status=status,
            reason=reason,
            parameters=to_builtin({name: values[0] for name, values in self._columns.items()}),
            results=to_builtin(results),
            _recommendation=recommendation,
            _output=output,
        )
        return solution, output


def refuse_no_advice(study: StudyDefinition) -> None:
    """Raise `InputError` if the study cannot give advice."""
    if study.advise is None:
        raise InputError(f"{study.name} has no single-instance form. Use: bundlesim run")


def _user_plans(adviser: Adviser, config: Config) -> dict[str, Plan]:
    plans = {}
    for name in adviser.user_plan_names:
        try:
            plans[name] = adviser.user_plan(name)
        except ValueError as error:
            raise config.document.error(("what_if", name), str(error)) from None
    return plans
