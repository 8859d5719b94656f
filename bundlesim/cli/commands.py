"""The commands, each of which parses its arguments, calls the API and prints the result."""

import sys
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

import typer
from typer import Argument, Option

import bundlesim
from bundlesim.config.shipped import shipped_config
from bundlesim.errors import warn
from bundlesim.parallel.processes import fast_imports
from bundlesim.system.paths import user_path

RESULTS = Path("results")


@cache
def _import_screens() -> ModuleType:
    """Import the screens and the API on first use, so that --help needs no numerical library."""
    with fast_imports():
        from bundlesim.cli import screens

    return screens


def _examples_epilog(*commands: str) -> str:
    return "Examples:\n\n" + "\n\n".join(f"bundlesim {command}" for command in commands)


app = typer.Typer(
    help="Replicate and apply the bundle pricing studies of Gökgür (2018).",
    epilog=_examples_epilog(
        "run chapter3 --config mine.yaml", "reproduce", "solve chapter3 --config chapter3-solve"
    ),
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

StudyName = Annotated[str, Argument(help="chapter2, chapter3 or chapter4.", metavar="STUDY")]
Folder = Annotated[Path, Argument(help="A run, or a folder of runs.", metavar="[DIR]")]
Reading = Annotated[
    str | None, Option(help="published, literal or corrected. Overrides the config.", metavar="R")
]
Changes = Annotated[
    list[str] | None,
    Option("--set", help="Change one config key. Can be repeated.", metavar="KEY=VALUE"),
]
Jobs = Annotated[int | None, Option(help="Worker processes. Default: all cores.", metavar="N")]
ConfigFile = Annotated[
    Path | None, Option(help="A YAML file. Default: the dissertation's grid.", metavar="FILE")
]
Scheduler = Annotated[str | None, Option(help="Run on this Dask cluster.", metavar="ADDRESS")]
DryRun = Annotated[bool, Option("--dry-run", help="Only validate, count and estimate the time.")]
Force = Annotated[bool, Option("--force", help="Replace what an earlier command wrote there.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON in place of text.")]
Verbose = Annotated[bool, Option("--verbose", help="Print the detail, not only one screen.")]
Baseline = Annotated[Path | None, Option(help="Default: the project's own.", metavar="FILE")]


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"bundlesim {bundlesim.__version__}")
        raise typer.Exit


def _warn_of_repeats(command: Any, words: list[str]) -> None:
    """Warn of an option that is given twice, because Typer silently keeps the last value."""
    given = [word.partition("=")[0] for word in words]
    for parameter in command.params:
        name = parameter.opts[0]
        takes_one_value = not (parameter.multiple or getattr(parameter, "is_flag", True))
        if takes_one_value and given.count(name) > 1:
            warn(f"{name} is given more than once, and takes one value. The last is used.")


@app.callback()
def _global_options(
    context: typer.Context,
    version: Annotated[
        bool, Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Handle the options that come before a command."""
    commands = getattr(context.command, "commands", {})
    _warn_of_repeats(commands[context.invoked_subcommand], sys.argv[1:])


@app.command(
    epilog=_examples_epilog(
        "run chapter3",
        "run chapter4 --reading corrected --set max_stockpile_periods=4 --out longer",
        "run chapter2 --config mine.yaml --dry-run",
    )
)
def run(
    study: Annotated[
        str, Argument(help="chapter2, chapter3, chapter4, or your own FILE.py.", metavar="STUDY")
    ],
    config: ConfigFile = None,
    reading: Reading = None,
    changes: Changes = None,
    out: Annotated[
        Path | None, Option(help="Default: results/<config stem>-<reading>.", metavar="DIR")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
    dry_run: DryRun = False,
    verbose: Verbose = False,
) -> None:
    """Solve every instance of a study and print its main table."""
    if dry_run:
        _import_screens().show_estimate(
            bundlesim.estimate_run(
                study, config, reading=reading, overrides=changes or (), jobs=jobs
            )
        )
        return
    with _import_screens().ProgressBar() as progress:
        stored = bundlesim.store_run(
            study,
            config,
            out=out,
            reading=reading,
            overrides=changes or (),
            jobs=jobs,
            scheduler=scheduler,
            force=force,
            progress=progress,
        )
    _import_screens().show_run(stored, verbose)
    if stored.manifest["counts"]["failed"]:
        raise typer.Exit(1)


@app.command(
    epilog=_examples_epilog(
        "report", "report --table 3.4", "report results/mine-corrected --by salvage_value"
    )
)
def report(
    folder: Folder = RESULTS,
    by: Annotated[
        list[str] | None,
        Option(help="Group by this parameter or label. Can be repeated.", metavar="COLUMN"),
    ] = None,
    table: Annotated[
        str | None, Option(help="Print one table, such as 3.4, and write nothing.", metavar="NAME")
    ] = None,
    jobs: Jobs = None,
    verbose: Verbose = False,
) -> None:
    """Write tables and figures to DIR/report, from stored runs."""
    if table is not None:
        _import_screens().show_named_table(folder, table, by or ())
        return
    with _import_screens().Activity():
        written = bundlesim.report(folder, jobs=jobs, by=by)
    _import_screens().show_report(written, verbose)


@app.command(epilog=_examples_epilog("reproduce", "reproduce --out elsewhere"))
def reproduce(
    out: Annotated[Path, Option(help="Where runs and report go.", metavar="DIR")] = RESULTS,
    jobs: Jobs = None,
    force: Force = False,
    verbose: Verbose = False,
) -> None:
    """Run every study under every reading, then report."""
    with _import_screens().ProgressBar(lists_every_run=verbose) as progress:
        written = bundlesim.reproduce(out, jobs=jobs, force=force, progress=progress)
    _import_screens().show_report(written, verbose)


@app.command(
    epilog=_examples_epilog(
        "multiverse chapter3", "multiverse chapter4 --config mine.yaml --dry-run"
    )
)
def multiverse(
    study: StudyName,
    config: ConfigFile = None,
    changes: Changes = None,
    out: Annotated[
        Path | None, Option(help="Default: results/multiverse-<config stem>.", metavar="DIR")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    include_costly: Annotated[
        bool, Option("--include-costly", help="Also try choices that take far longer.")
    ] = False,
    force: Force = False,
    dry_run: DryRun = False,
) -> None:
    """Run every combination of a study's switches, then report."""
    with _import_screens().ProgressBar() as progress:
        found = bundlesim.multiverse(
            study,
            config,
            out=out,
            overrides=changes or (),
            jobs=jobs,
            scheduler=scheduler,
            include_costly=include_costly,
            force=force,
            dry_run=dry_run,
            progress=progress,
        )
    _import_screens().show_multiverse(found)


@app.command(epilog=_examples_epilog("check", "check --baseline baseline.csv --strict"))
def check(
    folder: Folder = RESULTS,
    baseline: Baseline = None,
    strict: Annotated[
        bool,
        Option(
            "--strict", help="Also fail on a run that is out of date, or a value on one side only."
        ),
    ] = False,
) -> None:
    """Check table values against the baseline and print."""
    screens = _import_screens()
    result = bundlesim.check(folder, baseline=baseline, strict=strict)
    screens.show_check(result)
    if not result.passed:
        raise typer.Exit(1)


@app.command(epilog=_examples_epilog("update-baseline", "update-baseline --baseline mine.csv"))
def update_baseline(folder: Folder = RESULTS, baseline: Baseline = None) -> None:
    """Accept the table values of stored runs as the baseline."""
    count = bundlesim.update_baseline(folder, baseline=baseline)
    typer.echo(f"Wrote {count:,} values to {baseline or 'the baseline in the package'}.")


@app.command(
    epilog=_examples_epilog("config chapter3 > mine.yaml", "config chapter4-solve > pair.yaml")
)
def config(
    study: Annotated[
        str, Argument(help="A study, STUDY-solve for advice, or your own FILE.py.", metavar="STUDY")
    ],
) -> None:
    """Print a commented config to start your own from."""
    if ".py" in study:
        from bundlesim.api import config_to_start_from  # as in `_import_screens`

        typer.echo(config_to_start_from(study), nl=False)
    else:
        typer.echo(shipped_config(study).read_bytes(), nl=False)


@app.command(
    epilog=_examples_epilog(
        "solve chapter3 --config chapter3-solve",
        "solve chapter4 --config pair.yaml --json --out advice",
    )
)
def solve(
    study: StudyName,
    config: Annotated[
        Path, Option(help="The market. Start from: bundlesim config STUDY-solve", metavar="FILE")
    ],
    reading: Reading = None,
    changes: Changes = None,
    as_json: AsJson = False,
    out: Annotated[Path | None, Option(help="Write tables and plots here.", metavar="DIR")] = None,
    jobs: Jobs = None,
    force: Force = False,
    verbose: Verbose = False,
) -> None:
    """Advise a plan for one market, or for each row of instances."""
    with fast_imports():  # as in `_import_screens`
        from bundlesim.api import load_for_advice
        from bundlesim.cli.solving import solve_and_show
        from bundlesim.parallel.workers import Workers

    has_succeeded = solve_and_show(
        *load_for_advice(study, config, reading, changes or ()),
        workers=Workers(jobs),
        out=user_path(out) if out else None,
        force=force,
        as_json=as_json,
        verbose=verbose,
    )
    if not has_succeeded:
        raise typer.Exit(1)


def _column_option(help: str) -> Any:
    return Option(help=help, metavar="C")


def _parse_conditions(option: str, texts: list[str] | None) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for text in texts or ():
        column, is_split, value = text.partition("=")
        if not is_split:
            raise bundlesim.InputError(
                f"{option} {text}: write it as COLUMN=VALUE, such as store=North."
            )
        conditions.setdefault(column, []).append(value)
    return conditions


@app.command(
    epilog=_examples_epilog(
        "segments baskets.csv --primary coffee --secondary filters",
        "segments till.csv.gz --primary 4011 --secondary 4225 --quantity-column qty --where "
        "store=North",
    )
)
def segments(
    file: Annotated[Path, Argument(help="CSV, xlsx or Parquet, one row per line.", metavar="FILE")],
    primary: Annotated[str, Option(help="The product to promote.", metavar="X")],
    secondary: Annotated[str, Option(help="The product to bundle it with.", metavar="Y")],
    basket_column: Annotated[
        list[str] | None,
        _column_option("Default: basket_id. Repeat it for a key of several columns."),
    ] = None,
    product_column: Annotated[str, _column_option("A name or a code.")] = "product",
    product_separator: Annotated[
        str | None, Option(help="Between the products that share a cell.", metavar="MARK")
    ] = None,
    discount_column: Annotated[
        list[str] | None,
        _column_option("An amount, or yes/no. Default: discount. Can be repeated."),
    ] = None,
    blank_is_regular: Annotated[
        bool, Option("--blank-is-regular", help="Read an empty discount as none.")
    ] = False,
    quantity_column: Annotated[str | None, _column_option("Negative for a return.")] = None,
    order_discount_column: Annotated[
        list[str] | None, _column_option("A discount on the whole basket. Can be repeated.")
    ] = None,
    list_price_column: Annotated[
        str | None, _column_option("In place of a discount column.")
    ] = None,
    paid_column: Annotated[
        str | None, _column_option("The price paid, beside the list price.")
    ] = None,
    sheet: Annotated[str | None, Option(help="Of a workbook.", metavar="NAME")] = None,
    where: Annotated[
        list[str] | None, Option(help="Read only such lines. Can be repeated.", metavar="C=VALUE")
    ] = None,
    exclude: Annotated[
        list[str] | None, Option(help="Leave such lines out. Can be repeated.", metavar="C=VALUE")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Estimate segment shares and purchase rates from basket lines."""
    with fast_imports():
        from bundlesim.cli.segments_screen import show_segments  # as in `_import_screens`

    estimate = bundlesim.estimate_segments(
        file,
        primary,
        secondary,
        basket_column=basket_column or "basket_id",
        product_column=product_column,
        product_separator=product_separator,
        discount_column=discount_column or "discount",
        blank_is_regular=blank_is_regular,
        quantity_column=quantity_column,
        order_discount_column=order_discount_column,
        list_price_column=list_price_column,
        paid_column=paid_column,
        sheet=sheet,
        where=_parse_conditions("--where", where),
        exclude=_parse_conditions("--exclude", exclude),
    )

    show_segments(estimate, as_json)
