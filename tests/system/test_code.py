"""What decides whether a stored result is still current."""

import errno
import fcntl

import pytest

import bundlesim
from bundlesim.runs.keys import solver_key
from bundlesim.studies.registry import find_study
from bundlesim.system import code
from bundlesim.system.code import code_hash


def test_numbas_version_is_recorded_and_decides_reuse(monkeypatch):
    run = bundlesim.store_run("chapter2", "chapter2-example", out="out")
    assert run.manifest["versions"]["numba"] in code.software()
    monkeypatch.setattr(code, "library_version", lambda name: "0.1")
    assert solver_key(find_study("chapter2").solver) != run.manifest["solver_key"]


@pytest.mark.parametrize("answer", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_flock(monkeypatch, answer):
    def unsupported(*_):
        raise OSError(answer, "No locks here")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    assert bundlesim.store_run("chapter2", "chapter2-example", out="out").manifest["counts"]["ok"]


def test_hashing_a_folder_that_does_not_exist_raises():
    with pytest.raises(LookupError, match="no folder named reporting"):
        code_hash("reporting")
