import io
import re
import shlex
from contextlib import redirect_stdout
from pathlib import Path

import pytest
import yaml

import bundlesim
from bundlesim.studies.registry import STUDIES, find_study
from tests.support import ROOT, cli, loaded

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"([^\n]*)\n\n```(\w+)\n(.*?)```", re.DOTALL)


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def words(text):
    return " ".join(text.split())


def printed_by_script(code):
    with redirect_stdout(io.StringIO()) as printed:
        exec(code, {})
    return printed.getvalue()


def printed_by_commands(code):
    printed = ""
    for program, *arguments in map(shlex.split, code.splitlines()):
        result = cli(*arguments)
        assert (program, result.returncode) == ("bundlesim", 0), result.stderr
        printed += result.stdout
    return printed


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tutorial", "python", "sweep", "own-study"])
def test_the_examples_run_and_print_what_the_page_shows(sketched, name):
    printed, shown = "", 0
    for lead, language, code in BLOCK.findall(page(name)):
        if lead.startswith("Save this as"):
            Path(re.search("`(.*?)`", lead)[1]).write_text(code, "utf-8")
        elif language == "text":
            assert all(words(part) in words(printed) for part in code.split("...")), printed
            shown += 1
        else:
            printed = {"python": printed_by_script, "sh": printed_by_commands}[language](code)
    assert shown


@pytest.mark.slow
def test_the_quick_start_prints_what_the_readme_shows(sketched):
    Path("grid.yaml").write_text(cli("config", "chapter3").stdout, "utf-8")
    printed = printed_by_commands("bundlesim run chapter3 --config grid.yaml\nbundlesim report")
    shown = next(x[2] for x in BLOCK.findall(PAGES[0].read_text("utf-8")) if x[1] == "text")
    assert all(words(part) in words(printed) for part in shown.split("..."))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    text = path.read_text("utf-8")
    for target, _, anchor in (x.partition("#") for x in re.findall(r"\]\((?!http)(.*?)\)", text)):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            content = linked.read_text("utf-8")
            headings = re.findall("^#+ (.*)", content, re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]
            assert anchor in anchors + re.findall(r'<a id="(.*?)">', content)


@pytest.mark.parametrize("name", STUDIES)
def test_a_studys_page_names_every_parameter_switch_and_key(name):
    study, text = find_study(name).solver, page(name.partition("-")[0])
    names = [*study.schema.names, *(x.name for x in study.switches), *study.options.model_fields]
    if name == "chapter2":
        names = [re.sub("^(target|secondary)_(?!units)", "", each) for each in names]
    assert [each for each in names if f"`{each}`" not in text + page("configs")] == []


def test_the_python_page_names_the_whole_api():
    assert [name for name in bundlesim.__all__ if f"`{name}" not in page("python")] == []


def test_the_config_example_is_valid():
    example = yaml.safe_load(BLOCK.search(page("configs"))[3])
    assert loaded("chapter3", example).settings.assumptions["secondary_after_stockout"]


def test_the_citation_has_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == bundlesim.__version__
