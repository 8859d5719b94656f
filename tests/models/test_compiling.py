"""A kernel gives its answer whatever state its cache is in."""

import ctypes
import importlib
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest.mock import patch

import pytest

from bundlesim.models import compiling
from tests.full_disk import room_for
from tests.support import python

pytestmark = pytest.mark.slow
PROBE = """
from bundlesim.models.compiling import kernel

@kernel
def scaled(x, by=2):
    if x < 0:
        raise ArithmeticError("negative")
    return by * x
"""


@pytest.fixture(autouse=True)
def _probe():
    Path("probe.py").write_text(PROBE)


@pytest.fixture
def load(monkeypatch):
    """Import the kernel anew, so that it has only what is in the cache."""
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr("numba.config.CACHE_DIR", str(Path("cache").absolute()))

    def imported():
        sys.modules.pop("probe", None)
        return importlib.import_module("probe").scaled

    yield imported
    del sys.modules["probe"]


def test_keywords_and_errors_pass_through(load):
    scaled = load()
    assert scaled(2, by=5) == 10
    with pytest.raises(ArithmeticError, match="negative"):
        scaled(-1, by=5)


def test_ctrl_c_inside_a_callback_of_the_compiler_is_not_lost(load):
    from numba.core import event

    class Interrupter(event.Listener):
        def on_start(self, _):
            ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()

        def on_end(self, _):
            pass

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with event.install_listener("numba:compile", Interrupter()), pytest.raises(KeyboardInterrupt):
        load()(2)
    signal.signal(signal.SIGINT, usual)


def test_of_two_processes_only_one_compiles():
    """Each waits until the other has loaded numba, so that they ask for the kernel together."""
    together = """
import logging, os, pathlib, time, numba
from bundlesim.system.activity import log
log.addHandler(logging.StreamHandler())
log.setLevel(logging.INFO)
pathlib.Path(f"{os.getpid()}.ready").touch()
while len(list(pathlib.Path().glob("*.ready"))) < 2:
    time.sleep(0.01)
from probe import scaled
print(scaled(2))
"""
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: python(together, NUMBA_CACHE_DIR="cache"), "ab"))
    assert [result.stdout for result in results] == ["4\n", "4\n"]
    assert sum("Compiling, once" in result.stderr for result in results) == 1


def test_processes_do_not_queue_for_code_that_is_already_compiled(load):
    with patch.object(compiling, "FileLock", wraps=compiling.FileLock) as lock:
        assert load()(2) == load()(2) == 4
    assert lock.call_count == 1


def test_an_edit_to_any_model_compiles_afresh_beside_the_old_code(load, monkeypatch):
    assert load()(2) == 4
    monkeypatch.setattr(compiling, "code_hash", lambda folder: "edited")
    assert load()(2) == 4
    indices = sorted(Path("cache").rglob("*.nbi"))
    assert len(indices) == len(list(indices[0].parent.glob("*.done"))) == 2


def test_it_needs_no_place_to_keep_its_code(load, monkeypatch):
    Path("file").touch()
    Path("__pycache__").touch()
    monkeypatch.setattr("numba.config.CACHE_DIR", "file/cache")
    monkeypatch.setenv("XDG_CACHE_HOME", "file/cache")
    monkeypatch.setenv("HOME", "file/home")
    assert load()(2) == 4
    assert not list(Path().rglob("*.nbc"))


def test_a_damaged_cache_is_written_afresh(load):
    assert load()(2) == 4
    for pattern, damage in (("*.nbi", b""), ("*.nbc", b"no pickle")):
        (file,) = Path("cache").rglob(pattern)
        file.write_bytes(damage)
        assert load()(2) == 4
        assert len(file.read_bytes()) > 100


def test_a_full_cache_is_done_without(load):
    with room_for(500):
        assert load()(2) == 4
    assert Path("cache").exists()
    assert not list(Path("cache").rglob("*.nbc"))
