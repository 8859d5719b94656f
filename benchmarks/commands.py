"""Whole commands, as a user runs them."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measure import best_of_rounds, bundlesim, python, row, times

SOLVE = "solve chapter3 --config chapter3-solve"
DOUBTS = {
    "chapter2": "target_demand_slope:[140,160]",
    "chapter3": "arrival_probability:[0.6,0.8]",
    "chapter4": "valuation_1_low:[2,4]",
}


def chapter3_times(copies):
    """Return the command that runs a multiple of the dissertation's grid."""
    shapes = ",".join(f"{shape:.3f}" for shape in np.linspace(2.5, 3.5, copies))
    return f"run chapter3 --set primary_shape=[{shapes}]"


def chapter4():
    commands = "run chapter4 --reading corrected", "run chapter4 --config chapter4-offers"
    times(
        "`run chapter4` under `corrected`: without and with all offers", *best_of_rounds(*commands)
    )


def reproduce():
    with TemporaryDirectory() as folder:
        first, again = (bundlesim("reproduce", folder=folder, is_first=cold)[0] for cold in (1, 0))
    times("`reproduce`: the first after an install, and again", first, again)


def solve():
    for study, doubt in DOUBTS.items():
        plain = f"solve {study} --config {study}-solve"
        commands = (
            plain,
            f"{plain} --set uncertain.{doubt.replace(':', '=')}",
            f"{plain} --out page",
        )
        times(f"`solve {study}`: plain, with `uncertain`, with `--out`", *best_of_rounds(*commands))
    test = Path(__file__).parents[1] / "tests/reference/price-test-opposed.csv"
    prices = "--set fixed_primary_price=40 --set fixed_secondary_price=25"
    fitted = f"{SOLVE} --set segments=null --set price_test={test} {prices}"
    times("`solve` with a price test", *best_of_rounds(fitted))


def assortment():
    """Fifty pairs of a shop's size, each with a calendar to weigh."""
    random = np.random.default_rng(0)
    primary, secondary = random.uniform([20, 5], [150, 40], (50, 2)).round().T
    pairs = {
        "fixed_primary_price": primary,
        "fixed_secondary_price": secondary,
        "inventory": random.integers(50, 500, 50),
        "horizon": random.integers(1000, 6000, 50),
        **{f"primary_scale_{x}": primary * size for x, size in (("high", 1), ("low", 0.4))},
        **{f"secondary_scale_{x}": secondary * size for x, size in (("high", 1.2), ("low", 0.5))},
    }
    grid = "{share_high_secondary: 0.4, high_given_high: 0.4, low_given_low: 0.7, price_reviews: 8}"
    with TemporaryDirectory() as folder:
        pd.DataFrame(pairs).to_csv(f"{folder}/pairs.csv", index=False)
        Path(folder, "pairs.yaml").write_text(f"instances: pairs.csv\ngrid: {grid}")
        seconds, _ = bundlesim("solve chapter3 --config pairs.yaml --out plans", folder=folder)
    times("`solve` on fifty pairs with eight reviews", seconds)


def first_use():
    for command in (SOLVE, "run chapter3"):
        first, later = (bundlesim(command, is_first=cold)[0] for cold in (True, False))
        times(f"`{command[:14].strip(' -')}`: the first after an install, and later", first, later)


def real_sizes():
    season = f"{SOLVE} --out advice --set inventory=400 --set price_reviews=10"
    for visitors, rate in ((20_000, "1%"), (200_000, "0.1%")):
        busier = f"--set arrival_probability=1 --set observed.primary_rate={rate}"
        seconds, peak = bundlesim(f"{season} --set horizon={visitors} {busier}", watch_memory=True)
        row(f"`solve --out` for {visitors:,} visitors", f"{seconds:.1f} s, {peak:.0f} MB")


def workers():
    """Means, not best times: on a shared host one core is at its fastest more often than two."""
    commands = [f"{chapter3_times(110)} --jobs {jobs}" for jobs in (1, 2)]
    rounds = [[bundlesim(command)[0] for command in commands] for _ in range(5)]
    times("668,250 instances: one worker, and two", *np.mean(rounds, axis=0))


def million():
    with TemporaryDirectory() as folder:
        table = "--set tables.mine.value=gain_pct_d_b_t --set tables.mine.rows=horizon"
        for command in (f"{chapter3_times(165)} {table}", "report"):
            seconds, peak = bundlesim(command, watch_memory=True, folder=folder)
            row(f"`{command.split()[0]}` on 1,002,375 instances", f"{seconds:.0f} s, {peak:.0f} MB")


def segments():
    """Seeded lines with the eleven columns and the proportions of a grocer's export."""
    random, count = np.random.default_rng(0), 1_500_000
    basket = np.sort(random.integers(0, count // 10, count))
    columns = {
        "household": basket % 2500,
        "store": basket % 400,
        "basket_id": 31_000_000_000 + basket,
        "item": random.integers(10**6, 10**7, count),
        "product": np.char.add("category ", (random.zipf(1.3, count) % 300).astype(str)),
        "quantity": random.integers(1, 4, count),
        "paid": random.integers(50, 2000, count) / 100,
        "discount": random.integers(-150, 150, count).clip(0) / 100,
        "coupon": 0.0,
        "week": basket % 53,
        "time": pd.Timestamp("2017") + pd.to_timedelta(200 * basket, "s"),
    }
    with TemporaryDirectory() as folder:
        path = os.fspath(Path(folder) / "lines.csv")
        pd.DataFrame(columns).to_csv(path, index=False)
        ours = "-m", "bundlesim", "segments", path, "--primary=category 5", "--secondary=category 9"
        theirs = "-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", path
        best = np.min([[python(*words)[0] for words in (theirs, ours)] for _ in range(3)], axis=0)
    times("1.5 million basket lines: `pandas.read_csv` alone, and `segments`", *best)
