"""A kernel gives its answer whatever state its cache is in."""

from pathlib import Path

import pytest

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
CALL = "from probe import scaled; print(scaled(2))"


@pytest.fixture(autouse=True)
def _probe():
    Path("probe.py").write_text(PROBE)


def test_keywords_and_errors_pass_through():
    result = python("from probe import scaled; print(scaled(2, by=5)); scaled(-1, by=5)")
    assert result.stdout == "10\n" and "ArithmeticError: negative" in result.stderr


def test_it_needs_no_place_to_keep_its_code():
    nowhere = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator", "NUMBA_CACHE_DIR": ""}
    assert python(CALL, **nowhere).stdout == "4\n"


def test_a_damaged_cache_is_written_afresh():
    assert python(CALL, NUMBA_CACHE_DIR="cache").stdout == "4\n"
    for pattern, damage in (("*.nbi", b""), ("*.nbc", b"no pickle")):
        (file,) = Path("cache").rglob(pattern)
        file.write_bytes(damage)
        assert python(CALL, NUMBA_CACHE_DIR="cache").stdout == "4\n"
        assert len(file.read_bytes()) > 100


def test_a_full_cache_is_done_without():
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))\n"
    assert python(full + CALL, NUMBA_CACHE_DIR="cache").stdout == "4\n"
    assert not list(Path("cache").rglob("*.nbc"))
