import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import bundlesim
from bundlesim import InputError, estimate_segments
from bundlesim.baskets import tally
from bundlesim.inputs import delimited
from tests.support import cli

CLEAN = """\
basket_id,product,discount
1,café,0
1,milk,0
2,café,0
2,milk,-0.5
3,milk,0
3,café,0
4,café,0
5,bread,0
6,café,1.25
6,milk,0.5
3,café,0.25
07,milk,0
7,café,0.00
"""
COUNTS = {"HH": 1, "HL": 3, "LH": 2, "LL": 2}


def counts(content, encoding="utf-8", primary="café", **options):
    Path("baskets.csv").write_bytes(content.encode(encoding))
    return estimate_segments("baskets.csv", primary, "milk", **options).counts


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        CLEAN.replace(",", "\t").replace("-0.5", "(0.50)"),
        "Till export\n\n" + CLEAN.replace("basket_id", "Basket ID").replace("4,café", "\n4, CAFÉ "),
    ],
)
def test_counts_by_3_1(content, encoding):
    assert counts(content, encoding) == COUNTS


@pytest.mark.parametrize("flags", [("yes", "No"), (True, False), (1, 0), (-2.5, 0.0)])
@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
def test_flags_and_file_kinds(kind, flags):
    counts(CLEAN)
    frame = pd.read_csv("baskets.csv", dtype={"basket_id": str})
    frame["discount"] = np.where(frame.discount != 0, *flags)
    frame["product"] = frame["product"].map({"café": 11, "milk": 12, "bread": 13})
    getattr(frame, f"to_{kind.replace('xlsx', 'excel')}")(f"lines.{kind}", index=False)
    assert estimate_segments(f"lines.{kind}", "11", "12").counts == COUNTS


def test_shuffled_lines_across_chunks_match_a_plain_count(monkeypatch):
    monkeypatch.setattr(delimited, "CHUNK_CHARACTERS", 997)
    monkeypatch.setattr(tally, "HELD_RECORDS", 700)
    random = np.random.default_rng(0)
    lines = pd.DataFrame(
        {
            "basket_id": random.integers(0, 900, 5000),
            "product": random.choice(list("abcdef"), 5000),
            "discount": random.choice([0, 0, 0.5, -1], 5000),
        }
    )
    lines.to_csv("lines.csv", index=False)
    regular = (lines.discount == 0).groupby([lines.basket_id, lines["product"]]).all().unstack()
    letters = regular[["a", "b"]].eq(True).map({True: "H", False: "L"}.get)
    found = estimate_segments("lines.csv", "a", "b")
    assert found.counts == (letters.a + letters.b).value_counts().to_dict()
    assert found.neither == regular[["a", "b"]].isna().all(axis=1).sum()


def test_the_command_prints_json_and_a_fragment_that_a_config_takes():
    counts(CLEAN)
    command = ["segments", "baskets.csv", "--primary", "café", "--secondary", "milk"]
    found, text = json.loads(cli(*command, "--json").stdout), cli(*command).stdout
    assert found["counts"] == COUNTS
    assert found["shares"]["HL"] == 3 / 8
    assert found["similarity"] == pytest.approx(1 / 3 + 2 / 5)
    assert "1 of the 2 LL baskets hold neither product" in text
    fragment = yaml.safe_load(text[text.index("grid:") :])["grid"]
    few = {"horizon": 5, "primary_scales": [9, 5], "secondary_scales": [9, 5], "inventory": 2}
    assert bundlesim.run("chapter3", {"grid": fragment | few}).similarity[0] == found["similarity"]


def test_a_blank_discount_needs_an_option():
    blank = CLEAN.replace(",0\n", ",\n")
    with pytest.raises(InputError, match=r"row 2, column discount.*--blank-is-regular"):
        counts(blank)
    assert counts(blank, blank_is_regular=True) == COUNTS


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN, {"primary": "cafe"}, "no product 'cafe'. The nearest names are 'café'"),
        (CLEAN, {"primary": "Milk"}, "Name two products"),
        (CLEAN, {"basket_column": "basket"}, "did you mean basket_id.*--basket-column"),
        (CLEAN.replace("5,bread", ",bread"), {}, "row 9, column basket_id: the cell is empty"),
        (CLEAN.replace("1.25", "half"), {}, "row 10, column discount: 'half' is not a discount"),
        ("basket_id;product;discount\n1;café;27,500\n1;milk;0\n", {}, "row 2.*ambiguous"),
    ],
)
def test_refusals(content, options, message):
    with pytest.raises(InputError, match=message):
        counts(content, **options)
