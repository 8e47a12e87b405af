import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import tailcheck
from tailcheck.forecasters.distributions import Empirical, SkewT
from tailcheck.forecasters.registry import MODELS
from tests.support import garch_losses

FIGURES = ["var_975", "var_99", "es_975"]
OWN = "tests.forecasters.own_models"
every_model = pytest.mark.parametrize("model", MODELS)


def roll(losses, model, **options):
    return tailcheck.forecast(losses, model, **{"window": 250, "refit_every": 40} | options)


def assert_coherent(rows):
    for level, var in ((0.975, rows["var_975"]), (0.99, rows["var_99"])):
        assert ((rows["pit"] > level) == (rows["loss"] > var)).all()
    assert np.isfinite(rows[["pit", "var_975", "var_99"]]).all(axis=None)
    assert rows["pit"].between(0, 1).all() and (rows["var_99"] >= rows["var_975"]).all()
    assert ((rows["es_975"] >= rows["var_975"]) | (rows["status"] == "suspect")).all()


@every_model
@settings(max_examples=4)
@given(seed=st.integers(0, 10_000), day=st.integers(250, 329), unit=st.sampled_from([1e-4, 1e6]))
def test_invariants(model, seed, day, unit):
    losses = garch_losses(330, seed)
    rows = roll(losses, model)
    assert_coherent(rows)

    scaled = roll(unit * losses, model)
    np.testing.assert_allclose(scaled[FIGURES], unit * rows[FIGURES], rtol=1e-6)
    np.testing.assert_allclose(scaled["pit"], rows["pit"], atol=1e-7)

    shocked = roll(np.where(np.arange(330) >= day, 0.2 - losses, losses), model)
    pd.testing.assert_frame_equal(
        shocked.loc[:day, FIGURES], rows.loc[:day, FIGURES], check_exact=True
    )
    assert shocked.loc[day, "loss"] != rows.loc[day, "loss"]


@every_model
def test_degenerate_windows_fall_back_and_say_so(model):
    constant = roll(np.full(270, 0.01), model)
    assert (constant[FIGURES] == 0.01).all(axis=None)
    ordinary = garch_losses(70)
    quiet = roll(np.concatenate([ordinary[:50], np.zeros(200), ordinary[50:]]), model)
    for rows in (constant, quiet):
        assert_coherent(rows)
        assert set(rows["status"]) == {"ok" if model in ("hs", "age-hs") else "fallback"}
    if model != "age-hs":
        historical = np.quantile(np.append(ordinary[:50], np.zeros(200)), 0.99)
        assert quiet["var_99"].iloc[0] == pytest.approx(historical)


@every_model
def test_a_crash_is_an_exception_and_leaves_usable_forecasts(model):
    losses = 0.01 * np.random.default_rng(1).standard_normal(330)
    losses[270] = 0.2
    rows = roll(losses, model)
    assert_coherent(rows)
    assert rows.loc[270, "pit"] > 0.999 and rows["var_99"].between(0.005, 1).all()


@pytest.mark.parametrize("model", [name for name in MODELS if name != "ewma"])
def test_a_book_that_only_gains_has_a_negative_var(model):
    rows = roll(np.random.default_rng(2).normal(-1, 0.05, 290), model)
    assert_coherent(rows)
    assert rows["var_99"].between(-0.95, -0.75).all()


@pytest.mark.parametrize("model", ["garch-evt", "hybrid", "student-t"])
def test_a_tail_with_infinite_mean_is_flagged(model):
    losses = stats.t(0.6).rvs(1010, random_state=4)
    rows = roll(losses, model, window=1000)
    assert "ok" not in set(rows["status"])
    assert model == "student-t" or rows.loc[rows["status"] == "suspect", "es_975"].isna().all()


def test_historical_simulation_is_numpys_quantile_on_a_window_that_moves_daily():
    losses = garch_losses(300)
    row = roll(losses, "hs").loc[277]
    assert row["var_99"] == pytest.approx(np.quantile(losses[27:277], 0.99))
    assert row["es_975"] == pytest.approx(
        np.quantile(losses[27:277], np.linspace(0.975, 1, 200_001)).mean(), rel=1e-5
    )


def test_the_empirical_pit_is_lowest_at_ties_and_0_or_1_outside():
    pit = Empirical(np.array([[1.0, 2, 2, 2, 3]])).cdf(np.array([[0, 1.5, 2, 2.5, 9]]))
    assert pit.tolist() == [[0, 0.125, 0.25, 0.875, 1]]


@pytest.mark.parametrize(
    "model, options", [("garch-t", {"dist": "t"}), ("gjr-skew-t", {"dist": "skewt", "o": 1})]
)
def test_var_is_archs_one_step_forecast(model, options):
    losses = garch_losses(1001, 5)
    window = -losses[:1000] / losses[:1000].std()
    peer = arch_model(window, rescale=False, **options)
    fit = peer.fit(disp="off", backcast=1.0)
    shape = fit.params.iloc[-peer.distribution.num_params :].to_numpy()
    quantile = fit.params["mu"] + np.sqrt(
        fit.forecast().variance.iloc[-1, 0]
    ) * peer.distribution.ppf(0.01, shape)
    assert roll(losses, model, window=1000)["var_99"].item() == pytest.approx(
        -quantile * losses[:1000].std(), rel=2e-3
    )


def test_ewma_is_riskmetrics():
    losses = garch_losses(251)
    variance = 0.06 * 0.94 ** np.arange(250)[::-1] @ losses[:250] ** 2
    assert roll(losses, "ewma")["var_99"].item() == pytest.approx(
        2.326348 * np.sqrt(variance), rel=1e-4
    )


def test_skew_t_is_standardised_and_recovered_from_its_own_sample():
    true = SkewT(np.array(6.0), np.array(1.3))
    moments = [
        integrate.quad(lambda u, k=k: true.quantile(np.array(u)) ** k, 0, 1)[0] for k in (1, 2)
    ]
    assert moments == pytest.approx([0, 1], abs=1e-6)
    rows = roll(true.draw(np.random.default_rng(0), (50_001,)), "skew-t", window=50_000)
    assert rows["es_975"].item() == pytest.approx(true.shortfall(np.array(0.975)), rel=0.03)


def test_a_horizon_sums_periods_that_do_not_overlap():
    losses = np.random.default_rng(0).normal(0.1, 1, 273)
    rows = roll(losses, "normal", horizon=5)
    assert list(rows.index) == [254, 259, 264, 269]
    assert rows["loss"].tolist() == pytest.approx(losses[250:270].reshape(4, 5).sum(axis=1))
    exact = stats.norm.ppf(0.99, 5 * losses[:250].mean(), np.sqrt(5) * losses[:250].std())
    assert rows["var_99"].mean() == pytest.approx(exact, rel=0.03)


def test_paths_of_a_dynamic_model_are_seeded_and_match_archs_simulation():
    losses = garch_losses(1005, 5)
    first, again, other = (
        roll(losses, "garch-t", window=1000, horizon=5, seed=seed) for seed in (0, 0, 1)
    )
    assert first.equals(again) and not first.equals(other)
    unit = losses[:1000].std()
    peer = arch_model(losses[:1000] / unit, dist="t", rescale=False)
    peer.distribution = type(peer.distribution)(seed=1)
    paths = (
        peer.fit(disp="off")
        .forecast(horizon=5, method="simulation", simulations=50_000)
        .simulations.values
    )
    assert first["var_975"].item() == pytest.approx(
        unit * np.quantile(paths[-1].sum(axis=1), 0.975), rel=0.05
    )


def test_a_plugged_in_normal_model_equals_the_built_in_one():
    losses = garch_losses(330)
    pd.testing.assert_frame_equal(
        roll(losses, f"{OWN}:gaussian"), roll(losses, "normal"), rtol=1e-6
    )


def test_a_plugin_that_fails_falls_back_and_one_that_is_missing_is_an_error():
    losses = garch_losses(270)
    rows = roll(losses, f"{OWN}:broken")
    assert set(rows["status"]) == {"fallback"} and rows[FIGURES].equals(roll(losses, "hs")[FIGURES])
    with pytest.raises(tailcheck.InputError, match="install its package"):
        roll(losses, "nowhere:model")
