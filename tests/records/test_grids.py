import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tailcheck.records.grids import Grid, find_grid, spread


def ranks(scenarios, days=2000, seed=0):
    return np.random.default_rng(seed).integers(scenarios + 1, size=days)


@pytest.mark.parametrize(
    "pit, found",
    [
        (ranks(250) / 250, "ranks among 250 scenarios, written as k/m"),
        (1 - ranks(500) / 500, "ranks among 500 scenarios, written as k/m"),
        (ranks(250) / 251, "ranks among 250 scenarios, written as k/(m+1)"),
        ((ranks(260) + 1) / 261, "ranks among 260 scenarios, written as (k+1)/(m+1)"),
        ((ranks(250) + 1) / 252, "ranks among 250 scenarios, written as (k+1)/(m+2)"),
        ((ranks(250) + 0.5) / 251, "ranks among 250 scenarios, written as (k+0.5)/(m+1)"),
        (np.float32(ranks(252) / 252).astype(float), "ranks among 252 scenarios, written as k/m"),
        ((ranks(260) / 260).round(4), "260 scenarios, written as k/m and rounded to 4 decimals"),
        ((ranks(250) / 250).round(2), "250 scenarios, written as k/m and rounded to 2 decimals"),
        ((ranks(10**9) / 10**9).round(2), "rounded to 2 decimals"),
        (ranks(7500) / 7500, "ranks among 7,500 scenarios, written as k/m"),
    ],
    ids=range(11),
)
def test_a_grid_is_recognised_and_spread_to_uniform(pit, found):
    grid = find_grid(pit)
    assert str(grid).endswith(found) and ("ranks" in str(grid)) == ("scenarios" in found)
    assert stats.kstest(spread(pit, grid, 0), "uniform").pvalue > 0.001


@pytest.mark.parametrize("days", [20, 250, 5000])
@pytest.mark.parametrize("decimals", [6, 8, 17])
def test_continuous_pits_have_none(days, decimals):
    samples = np.random.default_rng(days).random((50, days)).round(decimals)
    assert not any(map(find_grid, samples))


def test_a_statement_wins():
    pit = ranks(100, 60) / 100
    assert find_grid(pit, 0) is None and find_grid(pit, 100).scenarios == 100
    assert find_grid(np.array([0, 0.3141, 0.77713, 1]), 250) == Grid(250)


@given(st.integers(10, 3000), st.integers(0, 99), st.integers(1, 300))
def test_a_day_stays_in_its_cell_whatever_comes_later(scenarios, seed, days):
    k = ranks(scenarios, 300, seed)
    grid = find_grid(k / scenarios, scenarios)
    whole = spread(k / scenarios, grid, seed)
    assert np.array_equal(np.floor(whole * (scenarios + 1)), k)
    assert np.array_equal(spread(k[:days] / scenarios, grid, seed), whole[:days])
