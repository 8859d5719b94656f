"""Strict mypy catches a misspelling at each boundary between the layers."""

from pathlib import Path

import pytest
from mypy import api

from tests.support import ROOT

TYPOS = """
from bundlesim.contract.advice import Caution
from bundlesim.contract.solver import Settings
from bundlesim.runs.stored import StoredRun
from bundlesim.studies.chapter3.run.options import Chapter3Options

def use(run: StoredRun, settings: Settings[Chapter3Options]) -> None:
    run.manifest["counts"]["faild"]
    settings.options.price_tset
    Caution("steep_demnd", "")
"""


@pytest.mark.slow
def test_mypy_catches_a_misspelt_key_option_and_code(monkeypatch):
    file = Path("typos.py").absolute()
    file.write_text(TYPOS)
    monkeypatch.chdir(ROOT)
    errors = api.run([str(file)])[0]
    assert [typo for typo in ("faild", "price_tset", "steep_demnd") if typo not in errors] == []
