import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck
from tailcheck.forecasters import blend
from tailcheck.forecasters.fits import PARAMETERS, Fits, Forecasts
from tailcheck.forecasters.incremental import ForecastUpdater, roll
from tailcheck.forecasters.plan import ModelPlan
from tailcheck.forecasters.registry import forecaster
from tailcheck.records import Series

FIGURES = ["var_975", "var_99", "es_975"]
NU = 6
UNIT = np.sqrt((NU - 2) / NU)


def gjr_t(days, seed=0):
    """Losses and their true deviations."""
    shocks = UNIT * np.random.default_rng(seed).standard_t(NU, days)
    deviations, variance = np.empty(days), 1.0
    for day, shock in enumerate(shocks):
        deviations[day] = np.sqrt(variance)
        variance = 0.02 + variance * (0.9 + (0.03 + 0.1 * (shock > 0)) * shock**2)
    return 0.01 * deviations * shocks, 0.01 * deviations


def auto(losses, window=100, **options):
    return tailcheck.forecast(losses, "auto", window=window, **options)


def test_the_window_starts_as_configured_and_grows_to_1000_days():
    model = forecaster("auto", {})
    assert model.windows(300) == (300, 375, 500, 750, 1000)
    assert model.windows(1500) == (1500,)
    losses = gjr_t(1100)[0]
    short, long = auto(losses), auto(losses, 1000)
    assert short.index[0] == 100
    pd.testing.assert_frame_equal(short.loc[1000:], long, check_exact=True)


@pytest.mark.parametrize("day", [100, 179, 180, 255, 383])
def test_a_forecast_uses_earlier_days_only(day):
    losses = gjr_t(400)[0]
    changed = np.where(np.arange(400) >= day, 0.2 - losses, losses)
    pd.testing.assert_frame_equal(
        auto(changed).loc[:day, FIGURES], auto(losses).loc[:day, FIGURES], check_exact=True
    )


@pytest.mark.parametrize("horizon", [1, 3])
def test_daily_runs_from_stored_parameters_equal_a_backfill_across_a_longer_window(horizon):
    whole = Series(np.arange(265).astype("datetime64[D]"), gjr_t(265)[0])
    plan = ModelPlan("auto", forecaster("auto", {}), 200, 7, horizon, 1000, levels=(0.8, 0.995))
    [backfill] = roll(whole, [plan], 200)
    stored = backfill.forecasts.fits.columns
    parameters = Fits({name: stored[name] for name in ("status", *PARAMETERS) if name in stored})
    record = roll(whole[:240], [plan], 200)[0].forecasts.record
    for days in range(241, 266):
        known = backfill.forecasts.fit_dates <= record.dates[-1]
        old = Forecasts(
            record, plan.signature(), backfill.forecasts.fit_dates[known], parameters[known]
        )
        updater = ForecastUpdater(whole[:days], 200, whole[: days - 1], 200)
        record = updater.update(plan, old, None).forecasts.record
    for name, values in backfill.forecasts.record.columns.items():
        np.testing.assert_array_equal(record.columns[name], values)


@pytest.mark.parametrize("unit, shift", [(1e-4, 0), (1e6, 0), (1, -0.5)])
def test_forecasts_follow_the_unit_and_origin_of_the_losses(unit, shift):
    losses = gjr_t(400)[0]
    rows, moved = auto(losses), auto(unit * losses + shift)
    np.testing.assert_allclose((moved[FIGURES] - shift) / unit, rows[FIGURES], rtol=1e-5)
    np.testing.assert_allclose(moved["pit"], rows["pit"], atol=1e-6)


@pytest.mark.parametrize("side", [1, -1])
def test_it_is_calibrated_on_gjr_whether_long_or_short(side):
    losses, deviations = gjr_t(12_000, 1)
    rows = auto(side * losses, 1000, refit_every=50)
    assert tailcheck.backtest(pit=rows["pit"], tests=["verdict"])["light"].item() == "green"
    # Over 44 years `tracking_99` can tell auto's volatility from the true one, so it gets blocks.
    loss, var, pit = (rows[name].to_numpy().reshape(11, 1000) for name in ("loss", "var_99", "pit"))
    blocks = tailcheck.backtest(loss=loss, var=var, pit=pit, level=0.99, tests=["verdict"])
    assert (blocks["light"] != "green").sum() <= stats.binom.ppf(0.95, 11, 0.05)
    assert (rows["loss"] > rows["var_99"]).mean() == pytest.approx(0.01, abs=0.002)
    error = np.log(rows["var_99"] / (UNIT * stats.t.ppf(0.99, NU) * deviations[1000:]))
    assert abs(error.mean()) < 0.05 and error.std() < 0.12


def test_it_follows_a_lasting_change_of_level():
    losses = np.random.default_rng(0).standard_normal(1300) * np.repeat([1, 3], [1000, 300])
    late = auto(losses, 1000).loc[1100:, "var_99"]
    assert late.mean() == pytest.approx(3 * stats.norm.ppf(0.99), rel=0.3)


def test_a_crash_is_soon_forgotten():
    losses = gjr_t(1000, 2)[0]
    crashed = np.where(np.arange(1000) == 600, 0.25, losses)
    ratio = auto(crashed, 500)["var_99"] / auto(losses, 500)["var_99"]
    assert ratio.loc[601] > 1.2 and ratio.loc[700:].median() < 1.2


def test_paths_continue_the_daily_recursion():
    past, coefficients = gjr_t(120)[0], np.array([1e-3, 2e-6, 0.03, 0.1, 0.9])
    shocks, losses = np.array([4.0, -1.0, 0.5]), past
    for shock in shocks:
        deviation = blend.deviations(np.append(losses, 0)[None], 100, coefficients[None])[0, -1]
        losses = np.append(losses, coefficients[0] + deviation * shock)
    total = blend.path_totals(shocks[:, None], past, 100, coefficients)
    assert total.item() == pytest.approx(losses[120:].sum(), rel=1e-12)


def test_further_levels_and_longer_horizons_are_in_order():
    losses = gjr_t(400)[0]
    daily, weekly = (auto(losses, horizon=days, levels=[0.8, 0.999]) for days in (1, 5))
    for rows in (daily, weekly):
        assert (np.diff(rows[["var_80", "var_975", "var_99", "var_999", "es_999"]]) > 0).all()
        assert ((rows["pit"] > 0.8) == (rows["loss"] > rows["var_80"])).all()
    assert weekly["var_99"].mean() / daily["var_99"].mean() == pytest.approx(np.sqrt(5), rel=0.2)


def test_a_tail_beyond_the_bound_is_flagged_and_keeps_a_finite_es():
    rows = auto(stats.t(0.8).rvs(1010, random_state=4), 1000)
    assert set(rows["status"]) == {"suspect"} and np.isfinite(rows["es_975"]).all()


@pytest.mark.parametrize("quiet", [slice(0, 300), slice(150, 210), slice(200, 500)])
def test_runs_of_zeros_leave_usable_forecasts(quiet):
    losses = gjr_t(600)[0]
    losses[quiet] = 0
    rows = auto(losses)
    assert np.isfinite(rows[["pit", *FIGURES]]).all(axis=None)
    assert (rows["es_975"] >= rows["var_975"]).all() and rows["pit"].between(0, 1).all()
    assert quiet.stop - quiet.start < 100 or "fallback" in set(rows["status"])
