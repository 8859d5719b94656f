"""What each command prints."""

import json
from collections.abc import Mapping
from pathlib import Path

from bundlesim.api import SegmentEstimate, Solution, StoredRun
from bundlesim.cli.terminal import PROSE_WIDTH, say, show_table, write_out
from bundlesim.cli.terminal import Activity as Activity
from bundlesim.cli.terminal import ProgressBar as ProgressBar
from bundlesim.contract.exhibits import Cell, Entry, Table
from bundlesim.replication.analysis import analyse
from bundlesim.replication.baseline import CheckResult
from bundlesim.replication.multiverse import Multiverse
from bundlesim.replication.reports import Report
from bundlesim.replication.words import FOR_DECISIONS, word
from bundlesim.reporting.sweep.exhibits import effect
from bundlesim.reporting.sweep.summary import sentences
from bundlesim.runs.layout import INSTANCES, MANIFEST
from bundlesim.runs.runner import Estimate
from bundlesim.system.shell import command_line


def show_run(run: StoredRun) -> None:
    """The reading, the main table, and where the files are."""
    analysis = analyse(run)
    say(analysis.study.title, "bold")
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
        tables = [*analysis.findings.summary]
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
    for table in report.tables:
        show_table(table, {})
    say()
    say(f"Report: {report.folder / 'index.html'}", wrap=False)


def show_check(result: CheckResult) -> None:
    """Each drift, then the totals."""
    for drift in result.drifts:
        say(f"drift: {drift}", wrap=False)
    if result.skipped:
        say(f"Skipped {len(result.skipped)} runs whose config or assumptions have no baseline.")
    if not result.values:
        say("FAILED: there is nothing to check. First run: bundlesim reproduce")
        return
    say(
        f"{'OK' if result.passed else 'FAILED'}: {result.values:,} values compared with the "
        f"baseline and {result.printed_values:,} with print; {len(result.drifts):,} drifts."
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


def show_segments(estimate: SegmentEstimate, as_json: bool) -> None:
    """Counts, shares, similarity, a fragment for a config, and what was read."""
    similarity = estimate.similarity
    baskets = sum(estimate.counts.values())
    if as_json:
        extras = {"shares": estimate.shares, "similarity": similarity, "baskets": baskets}
        names = ("similarity_interval", "similarity_without_neither", "observed")
        extras |= {name: getattr(estimate, name) for name in names}
        print(json.dumps(vars(estimate) | extras | {"grid": estimate.parameters}, indent=1))
        return
    meanings = ("both", "primary only", "secondary only", "neither")
    rows: list[list[Entry]] = [
        [name, meaning, Cell(count, 0), Cell(100 * count / baskets, 2, "%")]
        for (name, count), meaning in zip(estimate.counts.items(), meanings, strict=True)
    ]
    header = ["Segment", "Bought at the regular price", "Baskets", "Share"]
    show_table(
        Table("Segments", f"{baskets:,} baskets, {estimate.lines:,} lines", header, rows), {}
    )
    say()
    say(f"{estimate.neither:,} of the {estimate.counts['LL']:,} LL baskets hold neither product.")
    for sentence in _on_similarity(estimate):
        say(sentence)
    say("\nFor a chapter3 or chapter4 config:\n\ngrid:")
    for name, share in estimate.parameters.items():
        say(f"  {name}: {share:.9g}")
    say(
        "observed:  # chapter3 only. These fix the level of the valuations, not their spread.",
        wrap=False,
    )
    for name, rate in estimate.observed.items():
        say(f"  {name}: {100 * rate:.6g}%")
    # As comments, so that all from "grid:" on can be pasted.
    say(f"\n# Read {estimate.lines:,} lines and left out {sum(estimate.left_out.values()):,}.")
    receipt = [f"  {count:,}: {cause}" for cause, count in estimate.left_out.items()]
    receipt.append(
        f"Counted {baskets:,} baskets and left out {sum(estimate.baskets_left_out.values()):,}."
    )
    receipt += [f"  {count:,}: {cause}" for cause, count in estimate.baskets_left_out.items()]
    receipt.append("Columns read:")
    receipt += [f"  {name}: {role}" for name, role in estimate.columns.items()]
    if estimate.unread_columns:
        receipt.append("Columns not read, which may change the counts:")
        receipt += [f"  {name}: {sign}" for name, sign in estimate.unread_columns.items()]
    receipt += [f"{note.capitalize()}." for note in estimate.notes]
    for line in receipt:
        say(f"# {' '.join(line.splitlines())}", wrap=False)


def _on_similarity(estimate: SegmentEstimate) -> list[str]:
    if estimate.similarity is None or estimate.similarity_interval is None:
        return [
            "Similarity (Proposition 7) is undefined: all or none buy the secondary at its price."
        ]
    low, high = estimate.similarity_interval
    verdict = "That covers 1, so these baskets do not show whether the valuations go together."
    if not low <= 1 <= high:
        verdict = f"The valuations are {'positively' if low > 1 else 'negatively'} correlated."
    lines = [
        f"Similarity (Proposition 7): {estimate.similarity:.4f}, 95% interval {low:.4f} to "
        f"{high:.4f}. {verdict}"
    ]
    if not estimate.neither:
        lines.append(
            "If the file was cut down to baskets with one of the two, that pulls the "
            "similarity down: every basket without one product then has the other. Use all "
            "baskets."
        )
    elif (without := estimate.similarity_without_neither) is not None:
        lines.append(
            f"Without the baskets that hold neither it would be {without:.4f}. Keep them in: "
            "once they are gone, every basket without one product has the other, so any two look "
            "opposed."
        )
    return lines


def _reading_in_full(reading: str, assumptions: Mapping[str, object]) -> str:
    choices = ", ".join(f"{key}={word(value)}" for key, value in assumptions.items())
    return f"Reading: {reading} ({choices})"
