"""Configs as people write them. Each is tried as `run` reads it and as `solve` does."""

from pathlib import Path

import pytest

import bundlesim
from bundlesim import InputError, InputWarning
from tests.support import loaded, spawn_in_turn

CLEAN = """\
# Gökgür
study: chapter3
reading: published
grid:
  horizon: 10
  load_factor: 0.5
  share_high_secondary: 0.2
  high_given_high: 0.1
  low_given_low: 0.5
  primary_scales: [100, 50]
  secondary_scales: [50, 25]
"""
BOMB = "a: &a [1,1,1,1,1,1,1,1,1]\n" + "".join(
    f"{new}: &{new} [{', '.join([f'*{old}'] * 9)}]\n"
    for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)


def resolved(text, encoding="utf-8", **arguments):
    Path("mine.yaml").write_bytes(text.encode(encoding))
    return loaded("chapter3", "mine.yaml", **arguments).resolved()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, newline):
    assert resolved(CLEAN.replace("\n", newline), encoding) == resolved(CLEAN)


@pytest.mark.slow
def test_an_ascii_locale():
    Path("mine.yaml").write_text(CLEAN, "utf-8")
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    options = "--config mine.yaml --set solve.seasons=100"
    commands = (f"{each} chapter3 {options}" for each in ("run", "solve"))
    assert spawn_in_turn(*commands, **locale).returncode == 0


@pytest.mark.parametrize(
    ("key", "clean", "written"),
    [
        ("high_given_high", "0.1", "1e-1"),
        ("load_factor", "0.5", '"0.5"'),
        ("load_factor", "0.5", ".5"),
        ("share_high_secondary", "0.2", "20%"),
        ("horizon", "10", "10.0"),
        ("horizon", "10", "010"),
        ("horizon", "10", "' 10 '"),
        ("primary_scales", "[100, 50]", "100:50"),
        ("primary_scales", "[100, 50]", "[[100,50]]"),
        ("reading", "published", "Published  "),
        ("study", "chapter3", "CHAPTER3"),
    ],
)
def test_other_spellings_in_a_file_and_in_set(key, clean, written):
    expected = resolved(CLEAN)
    assert resolved(CLEAN.replace(f"{key}: {clean}", f"{key}: {written}")) == expected
    assert resolved(CLEAN, overrides=[f"{key}={written}"]) == expected


def test_a_composition_is_never_read_in_base_sixty():
    found = loaded("chapter2", overrides=["composition=[2:1, 1:1]"])
    assert found.resolved()["grid"]["composition"] == [[2, 1], [1, 1]]


def test_anchors_and_merges():
    merged = CLEAN.replace("  horizon: 10\n", "  <<: {horizon: 10, low_given_low: 0.9}\n")
    merged = merged.replace("load_factor: 0.5", "load_factor: &half 0.5").replace(
        "low: 0.5", "low: *half"
    )
    assert resolved(merged)["grid"] == resolved(CLEAN)["grid"]


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ("{start: 0.1, stop: 0.4, step: 0.1}", [0.1, 0.2, 0.3, 0.4]),
        ("{start: -1, stop: 1, step: 0.1}", [tenths / 10 for tenths in range(-10, 11)]),
        ("{start: 1, stop: 0, step: -0.4}", [1, 0.6, 0.2]),
    ],
)
def test_ranges_have_clean_decimals(bounds, expected):
    found = loaded("chapter4", overrides=[f"complementarity={bounds}"])
    assert found.resolved()["grid"]["complementarity"] == expected


def test_a_load_that_looks_like_a_percentage_is_warned_about():
    with pytest.warns(InputWarning, match="line 6.*If you meant 20%"):
        resolved(CLEAN.replace("load_factor: 0.5", "load_factor: 20"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("load_factor: 0.5", "load_factor: 0,5", "line 6.*'0,5' has a comma"),
        ("[100, 50]", "[100,5, 50,5]", "line 10.*100,5 could be one number or two"),
        ("horizon: 10", "horizon: 10\n  Horizon: 20", "line 5 and line 6"),
        ("horizon", "horizen", "line 5.*did you mean horizon"),
        ("reading: published", "reading: publised", "line 3.*did you mean published"),
        ("reading: published", "reading:", "line 3.*the value is empty"),
        ("reading: published", "horizon: 3", "line 3.*belongs under grid"),
        ("reading: published", "assumptions: {secondary_after_stockout: maybe}", "'maybe'"),
        ("  horizon", "\thorizon", "line 5.*tab"),
        (CLEAN, "", "empty"),
        (CLEAN, "- 1", "not a list of keys"),
        ("horizon: 10", "horizon: []", "line 5.*empty"),
        ("horizon: 10", "horizon:", "line 5.*empty"),
        ("horizon: 10", "horizon: [10", "line 5.*not valid YAML"),
        ("horizon: 10", "horizon: 10.5", "line 5.*10.5 is not a whole number"),
        ("horizon: 10", "horizon: true", "line 5.*'true'"),
        ("horizon: 10", "horizon: 20%", "line 5.*percentage"),
        ("  horizon: 10\n", "", "no value for horizon"),
        ("horizon: 10", "horizon: 10\n  inventory: 3", "inventory says the same"),
        ("study: chapter3", "study: chapter4", "line 2.*is for chapter4"),
        ("load_factor: 0.5", "load_factor: .nan", "line 6.*not a finite number"),
        ("load_factor: 0.5", "load_factor: .inf", "line 6.*not a finite number"),
        ("load_factor: 0.5", "load_factor: 1e999", "line 6.*not a finite number"),
        ("load_factor: 0.5", "load_factor: 0.01", "line 6.*rounds to no units"),
        ("high_given_high: 0.1", "high_given_high: 1.2", "line 8.*1.2 is out of range"),
        ("horizon: 10", "horizon: 10\n  primary_unit_cost: -1", "line 6.*-1 is out of range"),
        ("horizon: 10", "horizon: !!python/name:os.getcwd ''", "line 5.*tag"),
        ("study: chapter3", BOMB, "aliases expanded"),
        ("horizon: 10", "horizon: &self [*self]", "aliases expanded"),
        ("horizon: 10", "horizon: 1000000000", "line 5.*1 to 10,000,000"),
        ("horizon: 10", "horizon: 10000000", "stock"),
        ("horizon: 10", "horizon: {start: 1, stop: 2, step: 0}", "line 5.*never gets"),
        ("horizon: 10", "horizon: {start: 1, stop: 2, step: 1e-12}", "line 5.*larger step"),
        ("horizon: 10", "horizon: {start: 1, end: 2, step: 1}", "line 5.*end: unknown key"),
    ],
)
def test_refusals_name_the_file_the_place_and_the_value(old, new, message):
    Path("mine.yaml").write_text(CLEAN.replace(old, new), "utf-8")
    for command in (bundlesim.store_run, bundlesim.Problem.from_file):
        with pytest.raises(InputError, match=f"^mine.yaml.*{message}"):
            command("chapter3", "mine.yaml")
    assert [path.name for path in Path().iterdir()] == ["mine.yaml"]
