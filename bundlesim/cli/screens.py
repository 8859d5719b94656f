"""What each command prints."""

from collections.abc import Mapping
from pathlib import Path

from bundlesim.analysis.readings import FOR_DECISIONS, word
from bundlesim.api import Solution, StoredRun, analysis_of
from bundlesim.cli.terminal import PROSE_WIDTH, say, show_table, write_out
from bundlesim.cli.terminal import Activity as Activity
from bundlesim.cli.terminal import ProgressBar as ProgressBar
from bundlesim.regression.check import CheckResult
from bundlesim.replication.multiverse import Multiverse
from bundlesim.reporting.sweep.exhibits import effect
from bundlesim.reporting.sweep.summary import sentences
from bundlesim.reports.writing import Report
from bundlesim.runs.layout import INSTANCES, MANIFEST
from bundlesim.runs.runner import Estimate
from bundlesim.system.shell import command_line


def show_run(run: StoredRun) -> None:
    """The reading, the main table, and where the files are."""
    analysis = analysis_of(run)
    say(analysis.study.title, "bold")
    if run.assumptions:
        say(_reading_in_full(run.reading, run.assumptions))
    for sentence in analysis.on_the_reading():
        say(sentence)
    counts = ", ".join(f"{count:,} {status}" for status, count in run.manifest["counts"].items())
    say(f"Instances: {counts}")
    sweep = None if analysis.design else analysis.sweep
    if sweep and sweep.axes:
        tables = [effect(sweep, sweep.ranked[0]).data]
        remarks = [*sentences(sweep), *analysis.left_out()]
    else:
        tables = [*analysis.findings.summary] or [analysis.swept.means]
        remarks = analysis.remarks()
    for table in filter(None, tables):
        show_table(table, analysis.printed(table))
    if remarks:
        say("\n" + "\n".join(remarks))
    say()
    say(f"Files: {run.path / INSTANCES} and {run.path / MANIFEST}", wrap=False)
    say(f"For tables and figures: bundlesim report {command_line(run.path)}", wrap=False)


def show_estimate(estimate: Estimate) -> None:
    """The outcome of a dry run."""
    say(f"The config is valid. Instances: {estimate.instances:,}. Batches: {estimate.batches:,}.")
    say(f"Estimated time: about {_duration(estimate.seconds)} with --jobs {estimate.jobs}.")


def _duration(seconds: float) -> str:
    seconds = max(seconds, 1.0)
    for size, unit in ((3600, "h"), (60, "min")):
        if seconds >= 1.5 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} s"


def show_multiverse(multiverse: Multiverse) -> None:
    """The range of results and how each conclusion fares, or the outcome of a dry run."""
    say(f"Combinations: {multiverse.combinations}. Runs: {multiverse.runs}.")
    for remark in multiverse.remarks:
        say(remark)
    if multiverse.page is None:
        say(
            f"Estimated time: about {_duration(multiverse.seconds)}, less for runs that are "
            "already there."
        )
        return
    say(" ".join(multiverse.summary))
    if multiverse.conclusions and multiverse.conclusions.rows:
        show_table(multiverse.conclusions, {})
    say()
    say(f"Report: {multiverse.page}", wrap=False)


def show_report(report: Report) -> None:
    """The verdicts, and where the report is."""
    for path, answer in report.answers.items():
        say(path, "bold", wrap=False)
        say(answer)
    for remark in report.remarks:
        say(remark)
    for table in report.tables:
        show_table(table, {})
    say()
    say(f"Report: {report.folder / 'index.html'}", wrap=False)


def show_check(result: CheckResult) -> None:
    """Each drift, then the totals."""
    for drift in result.drifts:
        say(f"drift: {drift}", wrap=False)
    for missing in result.not_compared:
        say(f"not compared: {missing}", wrap=False)
    if not result.values:
        say(
            "FAILED: there is nothing to check. For runs of your own, name the --baseline that "
            "update-baseline wrote. For the dissertation's, first run: bundlesim reproduce"
        )
        return
    left_out = f"; {len(result.not_compared):,} not compared" if result.not_compared else ""
    say(
        f"{'OK' if result.passed else 'FAILED'}: {result.values:,} values compared with the "
        f"baseline and {result.printed_values:,} with print; {len(result.drifts):,} drifts"
        f"{left_out}."
    )


def show_solution(solution: Solution, out: Path | None) -> None:
    """The plan and what a shop needs to carry it out, then what it assumes and the ladder."""
    page = solution._page
    action, *others = page.lead
    write_out(action, "bold")
    for sentence in others:
        write_out(sentence)
    for caution in page.cautions:
        write_out(f"Caution: {caution}")
    for title, section in {"": page.first_screen, **page.folded}.items():
        if section.notes:
            say()
        if section.notes and title:
            say(title, "bold")
        for note in section.notes:
            write_out(note)
        for table in section.tables:
            if table.terminal_columns:
                show_table(table.first_columns(table.terminal_columns), {}, PROSE_WIDTH)
    say()
    write_out(_reading_in_full(solution.reading, solution.assumptions))
    if solution.reading != "corrected":
        write_out(FOR_DECISIONS.format(solution.reading))
    if out:
        say(f"The page to send: {out / 'index.html'}", wrap=False)
    elif solution.status == "ok":
        write_out("For the page, its pictures and the full tables, add --out FOLDER.")


def _reading_in_full(reading: str, assumptions: Mapping[str, object]) -> str:
    choices = ", ".join(f"{key}={word(value)}" for key, value in assumptions.items())
    return f"Reading: {reading} ({choices})"
