"""The command `solve`, for one market or for a table of markets."""

from pathlib import Path

from bundlesim.advice.assortment import markets_of, plan_all
from bundlesim.advice.problems import MarketProblem
from bundlesim.cli import screens
from bundlesim.cli.terminal import Activity, ProgressBar
from bundlesim.config.loading import Config
from bundlesim.contract.study import StudyDefinition
from bundlesim.parallel.workers import Workers
from bundlesim.runs.progress import Progress


def solve_and_show(
    study: StudyDefinition,
    config: Config,
    *,
    workers: Workers,
    out: Path | None,
    force: bool,
    as_json: bool,
    verbose: bool,
) -> bool:
    """Compute, save and print the advice. Return False if a market of a table has failed."""
    markets = markets_of(config) if config.instances else None
    if markets and markets.count > 1:
        with ProgressBar() as progress:
            assortment = plan_all(study, config, markets, workers, progress)
        published = assortment.save(out, force) if out else None
        if as_json:
            print(assortment.to_json())
        else:
            screens.show_assortment(assortment, published, verbose)
        return all(plan.status != "failed" for plan in assortment.plans)
    with Activity():
        solution, output = MarketProblem(study, config).advise()
        published = None
        if out:
            plans = plan_all(study, config, markets, workers, Progress()).files() if markets else {}
            published = output.save(solution, out, force, plans)
    if as_json:
        print(solution.to_json())
    elif verbose:
        screens.show_solution(solution, output.page, published)
    else:
        screens.show_plan(solution, output.plan_page, published)
    return True
