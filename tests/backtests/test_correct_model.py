"""The samples behind the nulls, of which only the tail days are drawn, against plain ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tailcheck.backtests.nulls.cache import NullCache
from tailcheck.backtests.nulls.correct_model import ParetoLosses, UniformPits
from tailcheck.backtests.nulls.simulation import Nulls, extremity, tail_probability
from tailcheck.backtests.registry import battery
from tailcheck.backtests.samples import Events, Samples
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.backtests.statistics.regression import lag_moments, sparse_moments
from tailcheck.backtests.verdict import verdict_test

FIGURES = ["loss", "var_975", "es_975"]


@pytest.mark.parametrize("start", [0.95, 0.975])
def test_the_pits_are_independent_and_uniform_and_a_shorter_sample_is_their_beginning(start):
    samples = UniformPits([1], 2000, 300, start, 300)
    pit = samples.columns["pit"].astype(float)
    assert stats.kstest(pit.ravel(), "uniform").pvalue > 0.01
    assert stats.kstest((samples.tail(0.99)[1] - 0.99) * 100, "uniform").pvalue > 0.01
    hits = pit >= start
    assert stats.chisquare(hits.sum(axis=0)).pvalue > 0.01
    assert hits.sum(axis=1).var() == pytest.approx(300 * start * (1 - start), rel=0.1)
    assert hits[:, 1:][hits[:, :-1]].mean() == pytest.approx(1 - start, rel=0.15)
    shorter = UniformPits([1], 2000, 270, start, 300)
    np.testing.assert_array_equal(shorter.columns["pit"] >= start, hits[:, :270])


def test_every_test_reads_them_as_it_reads_plain_samples():
    drawn = UniformPits([2], 200, 260, 0.95, 300)
    pit = drawn.columns["pit"].astype(float)
    events, exact = drawn.tail(0.95)
    pit[events.rows, events.days] = exact
    loss = np.where(pit >= 0.975, ((1 - pit) / 0.025) ** -0.2, 0.0)
    figures = dict(zip(FIGURES, (loss, np.ones(pit.shape), np.full(pit.shape, 1.25)), strict=True))
    pairs = {
        ("pit",): (drawn, Samples({"pit": pit})),
        tuple(FIGURES): (ParetoLosses(drawn, 0.975, 0.2, 0.975), Samples(figures)),
    }
    tests = [*battery(BacktestSettings(), ["pit"]), *battery(BacktestSettings(), FIGURES)]
    tests = [test for test in tests if test.columns in pairs]
    assert len(tests) > 55
    for test in tests:
        ours, plain = (extremity(test, own) for own in pairs[test.columns])
        np.testing.assert_allclose(ours, plain, rtol=1e-3, atol=1e-4, err_msg=test.id)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(1, 5), st.integers(0, 30), st.floats(0, 1), st.integers(0, 99))
def test_sparse_moments_equal_dense_ones(lags, further, rate, seed):
    generator, days = np.random.default_rng(seed), 2 * lags + 2 + further
    series = generator.random((4, days)) * (generator.random((4, days)) < rate)
    events = Events.where(series > 0)
    moments, products = sparse_moments(events, events.pick(series), days, lags)
    h = np.array(
        [np.ones((4, days - lags)), *(series[:, lags - j : -j] for j in range(1, lags + 1))]
    )
    for found in (moments, lag_moments(series, lags)):
        np.testing.assert_allclose(found, np.einsum("irt,jrt->ijr", h, h), atol=1e-12)
    np.testing.assert_allclose(products, np.einsum("irt,rt->ir", h, series[:, lags:]), atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("days", [126, 1500])
def test_a_test_of_the_whole_pit_keeps_its_size_on_a_settled_null(days):
    chosen = BacktestSettings(tests=("berkowitz", "anderson_darling"))
    tests, generator = battery(chosen, ["pit"]), np.random.default_rng(3)
    for test, draws in zip(tests, Nulls(chosen).draws(tests, days), strict=True):
        plain = [
            extremity(test, Samples({"pit": generator.random((2000, days))})) for _ in range(8)
        ]
        rate = np.mean(tail_probability(draws, np.concatenate(plain)) <= 0.05)
        assert rate == pytest.approx(0.05, abs=0.008), test.id


def test_a_null_is_the_same_alone_among_others_and_after_a_damaged_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TAILCHECK_CACHE", str(tmp_path))
    chosen = BacktestSettings(seed=77, tests=("dq_99", "md_zu", "nass_4"))
    tests = battery(chosen, ["pit"])

    def anew(own):
        monkeypatch.setattr("tailcheck.backtests.nulls.simulation._memory", {})
        return Nulls(chosen, NullCache()).draws(own, 60)

    together = anew(tests)
    files = list((tmp_path / "nulls").iterdir())
    assert len(files) == 3
    for file, size in zip(files, (0, 1000, -1), strict=True):
        file.write_bytes(file.read_bytes()[:size])
    for test, expected in zip(tests, together, strict=True):
        np.testing.assert_array_equal(anew([test])[0], expected)
        np.testing.assert_array_equal(anew([test])[0], expected)


def verdicts_on_a_correct_model(days, columns):
    verdict, generator = verdict_test(columns, Nulls(BacktestSettings())), np.random.default_rng(4)
    p_values = []
    for _ in range(8):
        pit = generator.random((2500, days))
        loss = ((1 - pit) / 0.025) ** -0.2
        given = {"pit": pit, "loss": loss, "var_975": loss * 0 + 1, "es_975": loss * 0 + 1.25}
        p_values.append(verdict(Samples({name: given[name] for name in columns})).p_value)
    return np.concatenate(p_values)


@pytest.mark.slow
@pytest.mark.parametrize("days", [262, 420, 476, 1024])
@pytest.mark.parametrize("columns", [["pit"], FIGURES])
def test_the_verdict_keeps_its_size_with_parts_from_a_nearby_size(days, columns, monkeypatch):
    # Tracking is cautious on a constant VaR, which would hide a null that rejects too often.
    monkeypatch.setattr("tailcheck.backtests.statistics.tracking.FEWEST_DAYS", days + 1)
    p_values = verdicts_on_a_correct_model(days, columns)
    assert 0.04 < np.mean(p_values <= 0.05) < 0.055
    assert np.mean(p_values <= 0.005) < 0.0066


@pytest.mark.slow
@pytest.mark.parametrize("days", [420, 1024])
def test_with_every_part_it_fails_the_same_records_as_at_the_exact_size(days, monkeypatch):
    nearby = verdicts_on_a_correct_model(days, FIGURES)
    monkeypatch.setattr("tailcheck.backtests.nulls.simulation._memory", {})
    monkeypatch.setattr("tailcheck.backtests.nulls.simulation.simulated_size", lambda _, own: own)
    exact = verdicts_on_a_correct_model(days, FIGURES)
    assert not np.array_equal(nearby, exact)
    assert np.mean((nearby <= 0.05) != (exact <= 0.05)) < 0.002 and np.mean(nearby <= 0.05) < 0.055


def test_tomorrows_verdict_is_the_same_whether_or_not_todays_null_is_kept(tmp_path, monkeypatch):
    chosen, pit = BacktestSettings(seed=78), np.random.default_rng(5).random((50, 411))

    def p_values(cache, *sizes):
        monkeypatch.setenv("TAILCHECK_CACHE", str(tmp_path / cache))
        for days in sizes:
            monkeypatch.setattr("tailcheck.backtests.nulls.simulation._memory", {})
            found = verdict_test(["pit"], Nulls(chosen, NullCache()))(
                Samples({"pit": pit[:, :days]})
            )
        return found.p_value

    np.testing.assert_array_equal(p_values("both", 410, 411), p_values("one", 411))
    # The count is simulated for each day, and the shape and the timing once for both.
    assert len(list((tmp_path / "both" / "nulls").iterdir())) == 4
