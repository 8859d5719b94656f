"""A plan for each row of an instances file, ranked by its gain."""

import json
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from bundlesim.advice import wording
from bundlesim.advice.cautions import cautions_of
from bundlesim.advice.gains import meaningful_gain
from bundlesim.advice.problems import MarketProblem
from bundlesim.advice.solution import to_builtin
from bundlesim.config.axes import GridAxis
from bundlesim.config.instance_files import read_instances
from bundlesim.config.instances import Instances
from bundlesim.config.loading import Config
from bundlesim.contract.advice import Caution
from bundlesim.contract.exhibits import MISSING, Cell, Entry, Table
from bundlesim.contract.manifest import Status
from bundlesim.contract.solver import BaseRows
from bundlesim.contract.study import StudyDefinition
from bundlesim.errors import BundlesimError, InputWarning, warn
from bundlesim.parallel.workers import Workers
from bundlesim.prose import counted, joined, price_text
from bundlesim.rendering.pages.document import Block, Folded, Paragraph, ShownTable, to_html
from bundlesim.rendering.tables.formats import csv_bytes, frame_bytes
from bundlesim.runs.progress import Progress
from bundlesim.system.files import OTHER_OUT_OR_FORCE
from bundlesim.system.publishing import Published, publish
from bundlesim.system.shared_state import global_state_lock

SECONDS_PER_MARKET = 0.3
MOST_MARKETS = 10_000
OUTCOMES = ("value", "today", "gain_pct", "cautions", "status", "reason", "plan", "sheet", "row")


@dataclass(frozen=True, kw_only=True)
class MarketPlan:
    """The recommended plan for one row of a table of markets."""

    row: int
    """The row's number, counted from 1."""
    status: Status
    reason: str = ""
    terms: Mapping[str, object] = field(default_factory=dict)
    """The kind of offer, its prices and whatever else defines it."""
    value: float = math.nan
    today: float = math.nan
    gain_pct: float = math.nan
    gain_pct_5: float = math.nan
    gain_pct_95: float = math.nan
    todays_prices: Mapping[str, float] = field(default_factory=dict)
    price_changes: str = ""
    """Each regular price today and under the plan, in words."""
    kind: str = "none"
    sentence: str = ""
    measure: str = ""
    digits: int = 2
    cautions: Sequence[Caution] = ()
    sheets: Mapping[str, bytes] = field(default_factory=dict)
    instructions: Sequence[Table] = ()
    warnings: Sequence[str] = ()

    @property
    def serious_cautions(self) -> list[Caution]:
        """The cautions other than reaching the user's own price limit."""
        return [caution for caution in self.cautions if not caution.is_price_limit]

    @property
    def what_to_do(self) -> str:
        """The plan in one sentence, or the reason why there is none."""
        return self.sentence or f"There is no plan: {self.reason}."

    @property
    def gain_range(self) -> str:
        """The 90% range of the gain, or a dash if the market is not uncertain."""
        if math.isnan(self.gain_pct_5):
            return MISSING
        return f"{Cell(self.gain_pct_5, 1, '%')} to {Cell(self.gain_pct_95, 1, '%')}"


@dataclass(frozen=True)
class Assortment:
    """The plans for a table of markets, in descending order of gain."""

    config: Config
    labels: Mapping[str, Sequence[str]]
    plans: Sequence[MarketPlan]
    notes: Sequence[str]
    """Sentences on how the table of markets was read."""

    def name_of(self, plan: MarketPlan) -> str:
        """Return a market's name, made from its labels or else from its row number."""
        texts = (column[plan.row - 1] for column in self.labels.values())
        return ", ".join(filter(None, texts)) or f"Market {plan.row}"

    def frame(self) -> pd.DataFrame:
        """Return the contents of plans.csv."""
        terms = list(dict.fromkeys(["offer", *(key for plan in self.plans for key in plan.terms)]))
        added = list(
            dict.fromkeys(f"today_{key}" for plan in self.plans for key in plan.todays_prices)
        )
        added += ["gain_pct_5", "gain_pct_95"] if self._has_ranges else []
        names = {
            name: f"{name}_label" if name in (*terms, *OUTCOMES, *added) else name
            for name in self.labels
        }
        rows = [
            {
                **vars(plan),
                **{names[name]: column[plan.row - 1] for name, column in self.labels.items()},
                "offer": "",
                **plan.terms,
                **{f"today_{key}": price for key, price in plan.todays_prices.items()},
                "cautions": " ".join(dict.fromkeys(caution.code for caution in plan.cautions)),
                "plan": plan.sentence,
                "sheet": " ".join(self._sheets_of(plan)),
            }
            for plan in self.plans
        ]
        return pd.DataFrame(rows, columns=[*names.values(), *terms, *OUTCOMES, *added])

    def to_json(self) -> str:
        """Return the rows of plans.csv as JSON."""
        return json.dumps(to_builtin(self.frame().to_dict("records")), indent=1)

    @property
    def summary(self) -> list[str]:
        """A few sentences that summarise all the plans."""
        solved = [plan for plan in self.plans if plan.status == "ok"]
        gaining = [plan for plan in solved if plan.gain_pct > 0]
        sentences = [f"A change pays in {len(gaining):,} of {counted(len(self.plans), 'market')}."]
        if gaining:
            best = gaining[0]
            gain = wording.percent(best.gain_pct)
            spread = "" if math.isnan(best.gain_pct_5) else f" (90% range: {best.gain_range})"
            caution = ", which has a caution" if best.serious_cautions else ""
            sentences.append(
                f"The largest gain is {gain}{spread}, for {self.name_of(best):.60}{caution}."
            )
        if total := self._totals():
            today, planned = total
            sentences.append(f"If your inputs are right, the total goes from {today} to {planned}.")
        if cautioned := sum(bool(plan.serious_cautions) for plan in solved):
            sentences.append(f"Read the cautions on {counted(cautioned, 'plan')} first.")
        if limited := sum(len(plan.cautions) > len(plan.serious_cautions) for plan in solved):
            sentences.append(
                f"Your limit on price changes is reached in {counted(limited, 'market')}."
            )
        if unsolved := len(self.plans) - len(solved):
            sentences.append(f"There is no plan for {counted(unsolved, 'market')}.")
        return [*sentences, *self.notes]

    @property
    def _has_ranges(self) -> bool:
        return any(not math.isnan(plan.gain_pct_5) for plan in self.plans)

    def _totals(self) -> tuple[Cell, Cell] | None:
        """Return the total today and with the plans, counting no gain where none is claimed."""
        solved = [plan for plan in self.plans if plan.status == "ok"]
        if len({plan.measure for plan in solved}) != 1:
            return None
        today = sum(plan.today for plan in solved)
        planned = sum(plan.today if math.isnan(plan.gain_pct) else plan.value for plan in solved)
        return Cell(today, solved[0].digits), Cell(planned, solved[0].digits)

    def table(self, is_brief: bool = False) -> Table:
        """Return the table of plans with a total. The brief one is for a terminal."""
        columns: dict[str, Callable[[MarketPlan], Entry]] = {
            "Market": self.name_of,
            "Gain": lambda plan: Cell(plan.gain_pct, 1, "%"),
            "90% range": lambda plan: plan.gain_range,
            "Plan": lambda plan: plan.kind + (" (caution)" if plan.serious_cautions else ""),
            "Regular prices, today → plan": lambda plan: plan.price_changes,
            "What to do": lambda plan: plan.what_to_do,
            "Cautions": lambda plan: " ".join(each.sentence for each in plan.serious_cautions),
            "Today": lambda plan: Cell(plan.today, plan.digits),
            "With the plan": lambda plan: Cell(plan.value, plan.digits),
        }
        omitted = (
            ["Regular prices, today → plan", "What to do", "Cautions"] if is_brief else ["Plan"]
        )
        omitted += [] if self._has_ranges else ["90% range"]
        header = [name for name in columns if name not in omitted]
        rows = [[columns[name](plan) for name in header] for plan in self.plans]
        measures = " or ".join(dict.fromkeys(plan.measure for plan in self.plans if plan.measure))
        note = f"The amounts are {measures}, in the market as you stated it." if measures else ""
        if total := self._totals():
            today, planned = total
            gain = Cell(meaningful_gain(planned.value, today.value), 1, "%")
            rows.append(["Total", gain, *[""] * (len(header) - 4), today, planned])
            note += " The total counts no gain for a plan that claims none."
        return Table("Plans", "Largest gain first", header, rows, group_size=1, note=note)

    def files(self) -> dict[str, bytes]:
        """Return plans.csv and each plan's table of discounts, by file name."""
        frame = self.frame()
        files = {"plans.csv": csv_bytes([list(frame), *frame.to_numpy(object).tolist()])}
        for plan in self.plans:
            files |= self._sheets_of(plan)
        return files

    @global_state_lock()
    def save(self, folder: Path, force: bool) -> Published:
        """Write the files and one page for all the markets."""
        blocks: list[Block] = [Paragraph(" ".join(self.summary), is_answer=True)]
        blocks.append(ShownTable(self.table()))
        for plan in self.plans:
            if sheets := self._sheets_of(plan):
                where = Paragraph(f"Every rule is in {', '.join(sheets)}.")
                title = f"The discounts for {self.name_of(plan)}"
                blocks.append(Folded(title, [*map(ShownTable, plan.instructions), where], True))
        title = f"Pricing plans for {counted(len(self.plans), 'market')}"
        files = self.files() | {"index.html": to_html(title, blocks, {}).encode()}
        inputs = self.config.input_files
        return publish(folder, files, force=force, inputs=inputs, remedy=OTHER_OUT_OR_FORCE)

    def _sheets_of(self, plan: MarketPlan) -> dict[str, bytes]:
        name = re.sub(r"\W+", "-", self.name_of(plan).lower())[:40].strip("-")
        return {
            f"sheets/{plan.row}-{name}-{kind}.csv": content for kind, content in plan.sheets.items()
        }


def markets_of(config: Config) -> BaseRows:
    """Read the rows of the config's instances file, and record the error of each invalid row."""
    if not config.instances:
        raise config.document.error((), "there is no key instances. Name a table of markets")
    if several := [axis.name for axis in config.axes if len(axis.points) > 1]:
        problem = "solve takes one value. Put the markets in instances, or use: bundlesim run"
        raise config.document.error(("grid", several[0]), problem)
    return read_instances(config.instances, config.solver, config.schema, is_lenient=True)


def plan_all(
    study: StudyDefinition, config: Config, markets: BaseRows, workers: Workers, progress: Progress
) -> Assortment:
    """Compute a plan for each market, exactly as if it were solved alone."""
    count = markets.count
    if count > MOST_MARKETS:
        raise config.document.error(("instances",), f"solve takes {MOST_MARKETS:,} rows. Split it")
    config.warn_of_unused(("tables",), "run")
    Instances(config, markets)  # a parameter that is missing, or given twice, is refused once
    plans = [
        MarketPlan(row=at + 1, status="failed", reason=fault)
        for at, fault in markets.faults.items()
    ]
    progress.started(Path(str(config.instances)), count, 0)
    with closing(
        workers.map(
            _plan_one_market, _planning_tasks(study, config, markets), SECONDS_PER_MARKET * count
        )
    ) as done:
        for plan in done:
            plans.append(plan)
            progress.advanced(1)
    progress.finished()
    for index, plan in enumerate(plans):
        if plan.status == "ok" and (lacking := markets.defaults.get(plan.row - 1)):
            caution = Caution(
                "missing_input", f"In this row {joined(lacking)}, so the plan may be wrong."
            )
            plans[index] = replace(plan, cautions=[caution, *plan.cautions])
    plans.sort(key=_sort_key)
    for plan in (plan for plan in plans if plan.status == "failed"):
        progress.failed(f"market {plan.row}: {plan.reason}")
    for message in dict.fromkeys(message for plan in plans for message in plan.warnings):
        warn(message)
    labels = {
        name: column.tolist() for name, column in markets.columns.items() if column.dtype == object
    }
    return Assortment(config, labels, plans, markets.notes)


def _sort_key(plan: MarketPlan) -> tuple[bool, float, int]:
    """Return a sort key that puts the largest gain first and plans without a gain last."""
    return plan.status != "ok", math.inf if math.isnan(plan.gain_pct) else -plan.gain_pct, plan.row


def _planning_tasks(
    study: StudyDefinition, config: Config, markets: BaseRows
) -> Iterator[tuple[StudyDefinition, Config, int]]:
    numbers = {name: column for name, column in markets.columns.items() if column.dtype != object}
    for row in (row for row in range(markets.count) if row not in markets.faults):
        axes = [
            GridAxis(name, (name,), ((float(values[row]),),))
            for name, values in numbers.items()
            if config.schema[name].can_be_unlimited or not math.isnan(values[row])
        ]
        alone = replace(config, instances=None, tables=(), axes=(*config.axes, *axes))
        yield study, alone, row + 1


def _plan_one_market(task: tuple[StudyDefinition, Config, int]) -> MarketPlan:
    study, config, row = task
    with global_state_lock(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            plan = _plan_from_decision(MarketProblem(study, config), row)
        except Exception as error:
            kind = "" if isinstance(error, BundlesimError) else f"{type(error).__name__}: "
            reason = re.sub(r"^[^=]*?: (?=\w+ = )", "", str(error))  # its place is this row
            plan = MarketPlan(row=row, status="failed", reason=kind + reason.rstrip("."))
    return replace(
        plan, warnings=[str(each.message) for each in caught if each.category is InputWarning]
    )


def _plan_from_decision(inquiry: MarketProblem, row: int) -> MarketPlan:
    solved = inquiry.solved()
    if solved["status"][0] != "ok":
        return MarketPlan(row=row, status=solved["status"][0], reason=solved["reason"][0])
    decision = inquiry.decided(solved, in_full=False)[1]
    plan = decision.chosen.plan
    description = decision.description
    words = decision.vocabulary
    before = decision.today.plan.prices
    changes = (
        f"{name}: {price_text(before[key])} → "
        f"{price_text(plan.prices[key]) if key in plan.prices else 'withdrawn'}"
        for key, name in words.products.items()
    )
    gains = decision.robustness.own if decision.robustness and decision.can_claim_a_gain else None
    return MarketPlan(
        row=row,
        status="ok",
        terms={"offer": plan.offer, **plan.prices, **description.plan_keys},
        value=decision.chosen.value,
        today=decision.today.value,
        gain_pct=float(decision.gain_pct),
        gain_pct_5=gains.low if gains else math.nan,
        gain_pct_95=gains.high if gains else math.nan,
        todays_prices={key: before[key] for key in words.products},
        price_changes="; ".join(changes),
        kind=wording.kind_of_plan(decision),
        sentence=wording.action_sentence(decision),
        measure=words.measure,
        digits=words.digits,
        cautions=cautions_of(decision),
        sheets={name: frame_bytes(table.make()) for name, table in description.long_tables.items()},
        instructions=description.instructions.tables,
    )
