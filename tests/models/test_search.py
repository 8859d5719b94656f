import numpy as np
from pytest import approx

from bundlesim.models.search import bisect, maximise


def test_bisect_finds_each_rows_root():
    targets = np.array([2.0, 9.0])
    assert bisect(lambda x: x * x < targets, np.zeros(2), np.full(2, 4.0)) == approx([2**0.5, 3])


def test_maximise_prefers_the_higher_peak_even_if_the_grid_favours_the_other():
    def peaks(x):
        return np.maximum(1 - (x - 1) ** 2, 1.1 - 2 * (x - 3.5) ** 2)

    at, height = maximise(lambda rows: peaks, np.arange(6.0)[None])
    assert (at[0], height[0]) == approx((3.5, 1.1))


def test_maximise_finds_a_kink_and_a_boundary():
    tops = np.array([1.234, 7.0])
    grid = np.tile(np.arange(6.0), (2, 1))
    at, _ = maximise(lambda rows: lambda x: -abs(x - tops[rows, None]), grid)
    assert at == approx([1.234, 5.0], abs=1e-7)
