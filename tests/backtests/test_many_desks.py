"""The test of all desks together, on desks that do not share all their days."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck
from tailcheck.backtests.statistics import many_desks
from tests.support import desk, desks

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def pooled(table, columns):
    [row] = tailcheck.backtest(table[["desk", "date", *columns]], view="bank_wide").itertuples()
    return row


def test_multi_desk_on_a_full_panel_rests_on_the_correlation_matrix():
    generator = np.random.default_rng(4)
    hits = 1.0 * (generator.standard_normal(500) + generator.standard_normal((8, 500)) > 3)
    error = np.sqrt(0.01 * 0.99 * np.corrcoef(hits).sum() / 500) / 8
    expected = (hits.mean() - 0.01) / error
    assert many_desks.from_exceptions(hits, 0.99).statistic == pytest.approx(expected)


def test_desks_that_share_no_day_are_one_long_record():
    hits = np.full((2, 1000), np.nan)
    hits[0, :700], hits[1, 700:] = np.arange(700) < 12, np.arange(300) < 5
    expected = (17 - 10) / np.sqrt(1000 * 0.01 * 0.99)
    assert many_desks.from_exceptions(hits, 0.99).statistic == pytest.approx(expected)


@pytest.mark.parametrize("columns", [["loss", "var_99"], ["pit"]])
@pytest.mark.parametrize("days", [slice(-40, None), slice(40)], ids=["young", "closed"])
def test_a_desk_with_few_days_hides_none_of_the_others(days, columns):
    old = desks(12, 1000, understated=1.1)
    every = pd.concat([old, desk(1000, 99)[days].assign(desk="new")])
    before, after = pooled(old, columns), pooled(every, columns)
    assert (after.desks, after.n, after.light) == (13, 1000, "red")
    assert "12,040 desk-days" in after.note
    assert after.statistic == pytest.approx(before.statistic, rel=0.03)


@pytest.mark.parametrize("columns", [["loss", "var_99"], ["loss", "var_99", "pit"]])
def test_a_day_with_no_position_is_no_desk_day(columns):
    table = desks(3, 250, understated=1.1)
    table.loc[100:199, ["loss", "var_99", "pit"]] = 0.0, 0.0, 1.0
    flat, without = pooled(table, columns), pooled(table.drop(index=range(100, 200)), columns)
    assert "650 desk-days" in flat.note
    assert flat.statistic == pytest.approx(without.statistic)


def test_multi_desk_needs_thirty_days():
    short, enough = (pooled(desks(2, days), ["pit"]) for days in (29, 30))
    assert pd.isna(short.p_finite) and "30 days" in short.note
    assert 0 < enough.p_finite <= 1


@pytest.mark.parametrize("correlation", [0.0, 0.5, 0.9])
def test_correct_desks_of_unequal_age_raise_few_false_alarms(correlation):
    generator, days, rejected = np.random.default_rng(5), np.arange(500), []
    for _ in range(1000):
        common, apart = generator.standard_normal(500), generator.standard_normal((12, 500))
        pit = stats.norm.cdf(np.sqrt(correlation) * common + np.sqrt(1 - correlation) * apart)
        pit[days < generator.integers(460, size=(12, 1))] = np.nan
        hits = np.heaviside(pit - 0.99, 1)
        outcomes = many_desks.from_pits(pit), many_desks.from_exceptions(hits, 0.99)
        rejected.append([outcome.p_finite <= 0.05 for outcome in outcomes])
    # Three standard errors of 1,000 samples.
    assert np.mean(rejected, axis=0) == pytest.approx(0.05, abs=0.021)
