"""The terminal output of each command."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from bundlesim.advice.assortment import Assortment
from bundlesim.advice.page import Page
from bundlesim.analysis.readings import FOR_DECISIONS, switch_text
from bundlesim.analysis.sweep.exhibits import axis_effect_figure
from bundlesim.analysis.sweep.summary import summary_sentences
from bundlesim.api import Solution, StoredRun, analysis_of, table_named
from bundlesim.cli.one_screen import show_one_screen
from bundlesim.cli.terminal import PROSE_WIDTH, print_line, print_wrapped, show_table
from bundlesim.cli.terminal import Activity as Activity
from bundlesim.cli.terminal import ProgressBar as ProgressBar
from bundlesim.contract.exhibits import Cell
from bundlesim.contract.manifest import replications_of
from bundlesim.regression.check import CheckResult
from bundlesim.replication.multiverse import Multiverse
from bundlesim.reports.access import Report
from bundlesim.runs.layout import INSTANCES, MANIFEST
from bundlesim.runs.runner import Estimate
from bundlesim.system.publishing import Published
from bundlesim.system.shell import command_line

MOST_ANSWERS = 3


def show_run(run: StoredRun, is_verbose: bool) -> None:
    """Print a run's summary, its main table and the location of its files."""
    analysis = analysis_of(run)
    counts = ", ".join(f"{count:,} {status}" for status, count in run.manifest["counts"].items())
    reading = f"Reading: {analysis.reading}"
    if is_verbose:
        reading = _reading_in_full(run.reading, run.assumptions)
    head = [analysis.study.title, reading] if run.assumptions else [analysis.study.title]
    replications = replications_of(run.manifest)
    noun = f"Rows, {replications:,} per instance" if replications > 1 else "Instances"
    head += [f"{noun}: {counts}", *analysis.reading_notes()]
    sweep = None if analysis.design else analysis.sweep
    if sweep and sweep.axes:
        tables = [axis_effect_figure(sweep, sweep.ranked[0]).data]
        answer = [*summary_sentences(sweep), *analysis.left_out()]
        remarks = []
    else:
        tables = [*analysis.findings.summary] or [analysis.swept.means]
        answer = analysis.tallies()
        remarks = analysis.notes()
    remarks += run.manifest.get("receipts", ())
    if (check := run.manifest.get("repeat_check")) and check["outcome"] == "not checked":
        head += analysis.repeatability
    shown = [table for table in tables if table]
    ending = [f"For tables and figures: bundlesim report {command_line(run.path)}"]
    if not is_verbose:
        show_one_screen(
            [*head, " ".join(answer)],
            next(iter(shown), None),
            [f"Every result: {run.path / INSTANCES}", *ending],
            printed=analysis.printed(shown[0]) if shown else {},
            optional_lines=[*(table.note for table in shown[:1] if not sweep), *remarks],
        )
        return
    for number, line in enumerate([*head, *answer]):
        print_line(line, "" if number else "bold")
    for table in shown:
        show_table(table, analysis.printed(table))
    print_line("\n".join(["", *remarks]))
    for line in (f"Files: {run.path / INSTANCES} and {run.path / MANIFEST}", *ending):
        print_line(line, wrap=False)


def show_estimate(estimate: Estimate) -> None:
    """Print the result of a dry run."""
    print_line(
        f"The config is valid. Instances: {estimate.instances:,}. Batches: {estimate.batches:,}."
    )
    print_line(
        f"Estimated time: about {_format_duration(estimate.seconds)} with --jobs {estimate.jobs}."
    )


def _format_duration(seconds: float) -> str:
    seconds = max(seconds, 1.0)
    for size, unit in ((3600, "h"), (60, "min")):
        if seconds >= 1.5 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s"


def show_multiverse(multiverse: Multiverse) -> None:
    """Print the range of results and each conclusion's record, or the result of a dry run."""
    print_line(f"Combinations: {multiverse.combinations}. Runs: {multiverse.runs}.")
    for remark in multiverse.remarks:
        print_line(remark)
    if multiverse.page is None:
        print_line(
            f"Estimated time: about {_format_duration(multiverse.seconds)}, less for runs that are "
            "already there."
        )
        return
    print_line(" ".join(multiverse.summary))
    if multiverse.conclusions and multiverse.conclusions.rows:
        show_table(multiverse.conclusions, {})
    print_line()
    print_line(f"Report: {multiverse.page}", wrap=False)


def show_report(report: Report, is_verbose: bool) -> None:
    """Print a report's summaries or verdicts, and the location of its page."""
    if not is_verbose:
        answers = [line for item in report.answers.items() for line in item]
        verdicts = next(iter(report.tables), None)
        scope = f" of {len(report.answers)} runs" if len(report.answers) > MOST_ANSWERS else ""
        show_one_screen(
            [*answers[: 2 * (1 if verdicts else MOST_ANSWERS)], *report.remarks[:1]],
            verdicts,
            [f"Report{scope}: {report.page}"],
            optional_lines=[verdicts.note if verdicts else "", *report.remarks[1:]],
        )
        return
    for path, answer in report.answers.items():
        print_line(path, "bold", wrap=False)
        print_line(answer)
    for remark in report.remarks:
        print_line(remark)
    for table in report.tables:
        show_table(table, {})
    print_line()
    print_line(f"Report: {report.page}", wrap=False)


def show_named_table(folder: Path, name: str, by: Sequence[str]) -> None:
    """Print one table of the stored runs in full, with the run that it comes from."""
    analysis, table = table_named(folder, name, by)
    analysis.warn_if_untrustworthy()
    reading = f", under the reading {analysis.reading}" if analysis.run.assumptions else ""
    print_line(f"From {analysis.run.path}{reading}", wrap=False)
    show_table(table, analysis.printed(table))


def show_check(result: CheckResult) -> None:
    """Print each drift that the regression check found, followed by the totals."""
    for drift in result.drifts:
        print_line(f"drift: {drift}", wrap=False)
    for sentence in result.out_of_date:
        print_line(sentence, wrap=False)
    for missing in result.not_compared:
        print_line(f"not compared: {missing}", wrap=False)
    for values in result.newly_guarded:
        print_line(f"not guarded until update-baseline is run: {values}", wrap=False)
    if not result.values:
        print_line(
            "FAILED: there is nothing to check. For runs of your own, name the --baseline that "
            "update-baseline wrote. For the dissertation's, first run: bundlesim reproduce"
        )
        return
    left_out = f"; {len(result.not_compared):,} not compared" if result.not_compared else ""
    left_out += f"; {len(result.out_of_date):,} out of date" if result.out_of_date else ""
    print_line(
        f"{'OK' if result.passed else 'FAILED'}: {result.values:,} values compared with the "
        f"baseline and {result.printed_values:,} with print; {len(result.drifts):,} drifts"
        f"{left_out}."
    )


def show_assortment(assortment: Assortment, out: Published | None, is_verbose: bool) -> None:
    """Print the markets with the largest gains, or every plan if verbose."""
    ending = "For every plan add --verbose, or --out FOLDER for plans.csv and a page."
    if out:
        ending = f"Every plan: {out.path('plans.csv')} and {out.path('index.html')}"
    if not is_verbose:
        show_one_screen([" ".join(assortment.summary)], assortment.table(is_brief=True), [ending])
        return
    print_wrapped(" ".join(assortment.summary), "bold")
    for plan in assortment.plans:
        gain = str(Cell(plan.gain_pct, 1, "%"))
        gain += "" if math.isnan(plan.gain_pct_5) else f", 90% range {plan.gain_range}"
        sentences = [plan.what_to_do]
        sentences += [caution.sentence for caution in plan.cautions]
        print_wrapped(f"{assortment.name_of(plan)} ({gain}): {' '.join(sentences)}")
    if out:
        print_line(ending, wrap=False)


def show_plan(solution: Solution, page: Page, out: Published | None) -> None:
    """Print the plan, its value, its cautions and one supporting table on one screen."""
    rename = out.with_new_names if out else str
    cautions = [f"Caution: {caution}" for caution in page.cautions]
    if solution.reading != "corrected":
        cautions.append(FOR_DECISIONS.format(solution.reading))
    sections = [page.first_screen, *page.folded.values()]
    tables = {table.stem: table for section in sections for table in section.tables}
    table = next((tables[stem] for stem in ("what-if", "ladder", "sales") if stem in tables), None)
    has_a_calendar = "reviews" in tables
    instructions = () if has_a_calendar else page.first_screen.notes
    rest = "the calendar" if has_a_calendar else "the detail"
    ending = f"Add --verbose for {rest}, or --out FOLDER for a page with every table."
    if out:
        ending = f"The page to send: {out.path('index.html')}"
    show_one_screen(
        [*map(rename, [page.lead[0], " ".join(page.lead[1:]), *cautions])],
        table.first_columns(3) if table else None,
        [ending] if out or solution.status == "ok" else [],
        optional_lines=[*page.receipts, *map(rename, instructions), *page.customers],
    )


def show_solution(solution: Solution, page: Page, out: Published | None) -> None:
    """Print the plan with every section of its page."""
    rename = out.with_new_names if out else str
    action, *others = map(rename, page.lead)
    print_wrapped(action, "bold")
    for sentence in others:
        print_wrapped(sentence)
    for caution in page.cautions:
        print_wrapped(f"Caution: {rename(caution)}")
    for title, section in {"": page.first_screen, **page.folded}.items():
        if section.notes:
            print_line()
        if section.notes and title:
            print_line(title, "bold")
        for note in section.notes:
            print_wrapped(rename(note))
        for table in section.tables:
            if table.terminal_columns:
                show_table(table.first_columns(table.terminal_columns), {}, PROSE_WIDTH)
    print_line()
    for line in (*page.receipts, _reading_in_full(solution.reading, solution.assumptions)):
        print_wrapped(line)
    if solution.reading != "corrected":
        print_wrapped(FOR_DECISIONS.format(solution.reading))
    if out:
        print_line(f"The page to send: {out.path('index.html')}", wrap=False)
    elif solution.status == "ok":
        print_wrapped("For the page, its pictures and the full tables, add --out FOLDER.")


def _reading_in_full(reading: str, assumptions: Mapping[str, object]) -> str:
    choices = ", ".join(f"{key}={switch_text(value)}" for key, value in assumptions.items())
    return f"Reading: {reading} ({choices})"
