import csv
import io
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import bundlesim
from bundlesim.cli.streams import encodable
from bundlesim.contract.exhibits import Bars, Cell, Figure, Histogram, Lines, Table
from bundlesim.rendering.figures import render as figures
from bundlesim.rendering.figures.render import render
from bundlesim.rendering.figures.slices import panels_of
from bundlesim.rendering.output import figure_files, table_files
from bundlesim.rendering.pages.document import exhibit_blocks, to_html
from bundlesim.rendering.tables.formats import PrintedValue, to_csv, to_markdown
from bundlesim.rendering.tables.latex import to_latex
from bundlesim.system.publishing import publish
from tests.support import cli, config, snapshot

LABELS = ["<b>x</b>", "[red]", "50% & up_", "$x$", "=1+1", "a|b"]
TABLE = Table("Table 1", "Odd labels", ["Label", "Δ"], [[x, Cell(-1.004, item=x)] for x in LABELS])


def test_cells():
    cells = [Cell(1234.5, 0), Cell(-0.001, unit="%"), Cell(math.nan)]
    assert list(map(str, cells)) == ["1,234", "0.00%", "–"]


def test_csv_keeps_precision_and_disarms_formulas():
    rows = list(
        csv.reader(io.StringIO(to_csv(TABLE, {"$x$": PrintedValue("2.0", 2.0, "†")}).decode()))
    )
    assert rows[0] == ["Label", "Δ", "Δ (printed)"]
    assert rows[4:6] == [["$x$", "-1.004", "2.0"], ["'=1+1", "-1.004", ""]]


def test_latex_and_markdown_escape_labels():
    latex, markdown = (
        to_latex(TABLE, {}),
        to_markdown(TABLE, {"$x$": PrintedValue("2.0", 2.0, "†")}),
    )
    for text in (
        r"$<$b$>$x",
        "{[}red{]}",
        r"50\% \& up\_",
        r"\$x\$ & $-$1.00",
        r"$\Delta$",
        r"\toprule",
    ):
        assert text in latex
    for text in ("&lt;b>x", r"\[red\]", r"up\_", r"| \$x\$ | -1.00 (2.0)† |", r"a\|b"):
        assert text in markdown


def test_a_figure_takes_any_label_as_text_and_is_repeatable():
    series = {label: (np.arange(2), np.arange(2)) for label in (*LABELS, r"$\notmath{$", "東京")}
    figure = Figure("Figure 1", r"$\notmath{$", [Lines("", "x", "y", series)])
    files = render(figure)
    assert files.png.startswith(b"\x89PNG")
    assert files.pdf.startswith(b"%PDF")
    assert render(figure) == files


def test_labels_stay_text_in_the_page():
    pd.DataFrame({"name": LABELS, "complementarity": 0.1}).to_csv("cases.csv", index=False)
    source = config("chapter4", complementarity=None) | {"instances": "cases.csv"}
    bundlesim.store_run("chapter4", source, out="run")
    page = (bundlesim.report("run").folder / "index.html").read_text("utf-8")
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert "<b>x</b>" not in page
    assert "50% &amp; up_" in page


@pytest.mark.slow
def test_labels_stay_text_in_the_terminal():
    lines = [
        f"  '{x}': {{share: 0.25, primary: {{distribution: uniform, low: 0, high: 9}}}}"
        for x in LABELS[:4]
    ]
    text = "\n".join(lines)
    Path("mine.yaml").write_text(f"grid: {{horizon: 4, inventory: 2}}\nsegments:\n{text}\n")
    printed = cli("solve", "chapter3", "--config", "mine.yaml", "--set=solve.strategy=D/I/T").stdout
    assert all(label in " ".join(printed.split()) for label in LABELS[:4])


def test_publishing_touches_only_its_own_files():
    publish(Path("out"), {"old.txt": b"1", "kept.txt": b"1"})
    Path("out/mine.txt").write_text("mine")
    publish(Path("out"), {"kept.txt": b"2"})
    before = snapshot("out")
    assert {path.name for path in before} == {".bundlesim-files", "kept.txt", "mine.txt"}
    with pytest.raises(bundlesim.InputError, match=r"mine.txt was not written by bundlesim"):
        publish(Path("out"), {"kept.txt": b"3", "mine.txt": b"ours"})
    assert snapshot("out") == before


def test_latex_cuts_a_large_table_into_parts_that_keep_every_cell_beside_its_label():
    rows = [[f"row{r}", *(Cell(20 * r + c, 0) for c in range(10))] for r in range(45)]
    latex = to_latex(Table("Large", "Title", ["Name", *"abcdefghij"], rows, group_size=5), {})
    lines = [line.removesuffix(r" \\").split(" & ") for line in latex.splitlines()]
    found = [(x[0], int(cell)) for x in lines if x[0].startswith("row") for cell in x[1:]]
    assert sorted(found) == sorted((row[0], cell.value) for row in rows for cell in row[1:])
    sizes = [part.count("\nrow") for part in latex.split(r"\begin{table}")[1:]]
    assert sizes == [35, 10, 35, 10]
    assert "(Large, part 4 of 4)" in latex
    assert latex.count("Name & i & j") == 2


def test_a_carriage_return_stays_in_its_cell_and_an_escape_stays_out_of_the_terminal():
    table = Table("T", "t", ["a\rb", "x"], [["North\rannexe", Cell(1)]])
    rows = list(csv.reader(io.StringIO(to_csv(table, {}).decode(), newline="")))
    assert rows == [["a\rb", "x"], ["North\rannexe", "1"]]
    assert encodable("\x1b[31mred\x9b") == r"\x1b[31mred\x9b"


def test_exports_are_fit_for_a_paper():
    bars = Bars("Inner", "Gain", "", ["a", "b"], np.array([1.0, 2.0]))
    one, renamed = (Figure("Figure 1", title, [bars]) for title in ("Gains", "A longer title"))
    files = figure_files({"one": one, "renamed": renamed})
    assert b"/FontFile2" in files["one.pdf"]
    assert b"/Type3" not in files["one.pdf"]
    assert files["one.pdf"] == files["renamed.pdf"]
    assert files["one.png"] != files["renamed.png"]

    table = Table("By shop", "Gains", ["Shop"], [["a"]], note="Binned. by-shop.csv has all. Means.")
    latex = table_files("my run/by-shop", table, {})["my run/by-shop.tex"].decode()
    assert r"\label{tab:my-run:by-shop}" in latex
    assert "Binned. Means." in latex


def test_each_panel_is_a_picture_of_its_own():
    panels = [Bars(name, "Gain", "", ["a", "b"], np.array([1.0, 2.0])) for name in "xyx"]
    figure = Figure("Three", "Gains", panels, columns=2)
    files = figure_files({"three": figure})
    first, second, third = panels_of(figure, files["three.png"])
    assert first == third != second
    assert to_html("Page", exhibit_blocks("", figure), files).count("<img") == 3


@pytest.mark.parametrize("words", [10, 20])
def test_long_labels_over_a_narrow_plot_stay_on_the_page(words):
    label = " ".join(["word"] * words)
    bars = Bars(label, label, "", ["a name that leaves the plot little room"], np.ones(1))
    pixels = np.asarray(Image.open(io.BytesIO(render(Figure("F", "", [bars])).png)).convert("L"))
    assert pixels[:, [0, 1, 2, -3, -2, -1]].min() > 250


def test_a_png_of_few_colours_keeps_every_pixel():
    random = np.random.default_rng(0)
    palette = random.integers(0, 256, (40, 4), dtype=np.uint8)
    rgba = palette[random.integers(0, 40, (30, 17)).repeat(3, axis=1)]
    picture = Image.open(io.BytesIO(figures._encode_png(rgba))).convert("RGB")
    assert np.array_equal(picture, rgba[..., :3])


@pytest.mark.parametrize("lowest", [1000, 190_000, 19_000_000])
def test_large_numbers_under_a_histogram_stand_apart(lowest, monkeypatch):
    def lay_out(page, figure):
        figures._lay_out(page, figure)
        page.draw_without_rendering()
        labels.extend(page.axes[0].get_xticklabels())
        return b"", b""

    labels = []
    monkeypatch.setattr(figures, "_png_and_pdf", lay_out)
    sample = np.linspace(lowest, 1.07 * lowest, 50)
    render(Figure("F", "", [Histogram("", "x", "y", sample, {"Computed mean": lowest})]))
    edges = np.array([label.get_window_extent().intervalx for label in labels])
    assert (edges[1:, 0] - edges[:-1, 1]).min() > 10
    assert "," in labels[1].get_text()


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (4e-6, 4, "4.00e-06"),
        (0.3, 0, "0.30"),
        (0.0014, 3, "0.0014"),
        (12.345, 2, "12.35"),
        (1.5e200, 0, "1.500e+200"),
        (3e-17, 2, "0.00"),
        (0.0, 200, "0"),
    ],
)
def test_a_number_of_any_scale_shows_its_significant_digits(value, digits, text):
    assert str(Cell(value, digits, has_any_scale=True)) == text


def test_latex_labels_differ_for_names_that_are_not_ascii():
    table = Table("T", "", ["a"], [[Cell(1)]])
    assert to_latex(table, {}, "m/by-α") != to_latex(table, {}, "m/by-β")


def test_a_latex_table_in_many_parts_does_not_overflow_the_float_queue():
    table = Table("T", "", ["a"], [[Cell(row)] for row in range(36 * 25)])
    pages = to_latex(table, {}).split(r"\clearpage")
    assert [page.count(r"\begin{table}") for page in pages] == [10, 10, 5]
