"""Expectile forecasts against SciPy's, and their score."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

import tailcheck
from tailcheck.forecasters.distributions import Empirical, Normal, SkewT
from tailcheck.forecasters.expectiles import expectile
from tailcheck.forecasters.registry import MODELS, forecaster
from tailcheck.forecasters.rolling import RollingForecaster
from tailcheck.forecasters.schedule import RefitSchedule
from tests.support import garch_losses


def test_the_normal_expectile_at_mcneils_level_is_the_99_var():
    assert expectile(Normal(), 0.99855).item() == pytest.approx(2.326, abs=1e-3)


@pytest.mark.parametrize("nu", [2.1, 3, 8])
@pytest.mark.parametrize("level", [0.5, 0.6, 0.95, 0.99855, 0.99999])
def test_students_solves_the_defining_equation(nu, level):
    def imbalance(e):
        above = integrate.quad(lambda u: stats.t.sf(e + np.sinh(u), nu) * np.cosh(u), 0, 40)[0]
        return (2 * level - 1) * above - (1 - level) * e

    expected = optimize.brentq(imbalance, -1, 1e4) * np.sqrt((nu - 2) / nu)
    found = expectile(SkewT(np.array([[nu]]), np.ones((1, 1))), level).item()
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-4)


@settings(max_examples=15)
@given(st.integers(0, 1000), st.integers(50, 500), st.sampled_from([0.9, 0.99, 0.99855]))
def test_an_empirical_one_is_scipys(seed, days, level):
    values = np.sort(np.random.default_rng(seed).standard_t(3, days))
    fine = np.quantile(values, (np.arange(200_000) + 0.5) / 200_000)
    found = expectile(Empirical(values[None]), level).item()
    assert found == pytest.approx(stats.expectile(fine, level), rel=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_every_models_balances_its_own_quantiles_tomorrow_too(model):
    losses, schedule, day = garch_losses(500), RefitSchedule(500, 500, 10), np.array([500])
    [row] = tailcheck.forecast(losses, model, expectiles=[0.99], ahead=True).to_dict("records")
    rolling, own = RollingForecaster(np.append(losses, np.zeros(10))), forecaster(model, {})
    [ahead] = rolling.predict(own, schedule, day, rolling.fit(own, schedule, day))
    levels = special.expit(np.linspace(-22, 22, 4001))[None]
    gaps = ahead.location + ahead.scale * ahead.standard.quantile(levels) - row["expectile_99"]
    above, below = (np.trapezoid(np.maximum(sign * gaps, 0), levels).item() for sign in (1, -1))
    assert 0.99 * above == pytest.approx(0.01 * below, rel=2e-3)


def test_the_score_uses_them_only_if_all_models_have_them():
    losses = np.random.default_rng(0).standard_t(3, 700)
    own = {m: tailcheck.forecast(losses, m, expectiles=[0.99]) for m in ("normal", "hs")}
    first = tailcheck.compare(own)[0].iloc[0]
    gap = own["normal"]["loss"] - own["normal"]["expectile_99"]
    assert first["expectile_score"] == pytest.approx(
        np.mean(np.where(gap > 0, 0.99, 0.01) * gap**2)
    )
    assert "own 99% expectiles" in first["note"]
    mixed = tailcheck.compare(own | {"hs": tailcheck.forecast(losses, "hs")})[0]
    assert mixed["note"].isna().all()


@pytest.mark.slow
def test_a_project_stores_and_scores_them(project):
    project.tables["forecast"]["expectiles"] = [0.99855]
    project.save()
    project.run("2020-06-01")
    project.run("2020-08-10")
    ours = project.query(
        "SELECT avg(abs((loss <= e)::INT - 0.99855) * (loss - e) ** 2) AS score FROM "
        "(SELECT *, other_levels['expectile_99855'] AS e FROM forecasts) GROUP BY book, model "
        "ORDER BY book, model"
    )
    stored = project.query("FROM comparisons WHERE block = 'all' ORDER BY book, model")
    assert list(stored["expectile_score"]) == pytest.approx(list(ours["score"]), rel=1e-9)
