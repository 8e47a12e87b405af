import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.lib.stride_tricks import sliding_window_view

from tailcheck.forecasters import estimators
from tailcheck.forecasters.engine.fit import fit_standardised
from tests.support import garch_losses

CASES = [
    ("garch_normal", "normal", 1, 0),
    ("garch_t", "t", 1, 0),
    ("gjr_normal", "normal", 1, 1),
    ("gjr_t", "t", 1, 1),
    ("gjr_skew_t", "skewt", 1, 1),
    ("arch_normal", "normal", 0, 0),
    ("arch_t", "t", 0, 0),
]
WINDOWS = sliding_window_view(garch_losses(3000), 500)[::100]


def shortfalls_of_likelihood(windows, name, innovations, q, o):
    fits, gaps = getattr(estimators, name)(windows), []
    for window, ours in zip(windows, fits.columns["loglik"], strict=True):
        model = arch_model(-window / window.std(), o=o, q=q, dist=innovations, rescale=False)
        theirs = model.fit(disp="off", backcast=1.0, show_warning=False).loglikelihood
        gaps.append(theirs - len(window) * np.log(window.std()) - ours)
    assert set(fits.columns["engine"]) == {"numba"}
    return np.array(gaps)


@pytest.mark.parametrize("case", CASES)
def test_the_optimum_is_archs(case):
    gaps = shortfalls_of_likelihood(WINDOWS, *case)
    assert gaps.max() < 0.01 and abs(np.median(gaps)) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES[:5])
def test_the_optimum_is_archs_on_the_sp500(reference, case):
    losses = -np.diff(np.log(pd.read_csv(reference / "market/SP500.csv").iloc[-10_592:, 1]))
    assert shortfalls_of_likelihood(sliding_window_view(losses, 500)[::210], *case).max() < 0.01


def test_the_likelihood_at_our_parameters_is_archs():
    window, fit = WINDOWS[0], estimators.garch_t(WINDOWS[:1]).columns
    parameters = [fit[name][0] for name in ("mu", "omega", "alpha", "beta", "nu")]
    model = arch_model(window, dist="t", rescale=False)
    model.fix(parameters)
    residuals, variances = window - parameters[0], np.empty(500)
    bounds = np.tile([0.0, np.inf], (500, 1))
    model.volatility.compute_variance(
        np.array(parameters[1:4]), residuals, variances, window.var(), bounds
    )
    assert model.distribution.loglikelihood(parameters[4:], residuals, variances) == pytest.approx(
        fit["loglik"][0], abs=1e-5
    )


def test_the_skewed_gjr_likelihood_at_our_parameters_is_archs():
    window = WINDOWS[3] + 30 * np.maximum(WINDOWS[3], 0) ** 2
    fit = {name: values[0] for name, values in estimators.gjr_skew_t(window[None]).columns.items()}
    model = arch_model(-window, o=1, dist="skewt", rescale=False)
    residuals, variances = fit["mu"] - window, np.empty(500)
    weights = np.array([fit[name] for name in ("omega", "alpha", "gamma", "beta")])
    bounds = np.tile([0.0, np.inf], (500, 1))
    model.volatility.compute_variance(weights, residuals, variances, window.var(), bounds)
    hansen = [fit["nu"], (1 - fit["skew"] ** 2) / (1 + fit["skew"] ** 2)]
    theirs = model.distribution.loglikelihood(hansen, residuals, variances)
    assert fit["skew"] > 1.05 and theirs == pytest.approx(fit["loglik"], abs=1e-5)


@pytest.mark.parametrize("name", ["garch_normal", "garch_t", "gjr_skew_t", "student_t", "skew_t"])
def test_a_fit_does_not_depend_on_its_batch(name):
    estimate = getattr(estimators, name)
    together, shuffled, alone = estimate(WINDOWS), estimate(WINDOWS[::-1]), estimate(WINDOWS[7:8])
    for column in ("mu", "omega", "loglik"):
        assert (
            together.columns[column][7] == alone.columns[column][0] == shuffled.columns[column][-8]
        )


def test_arch_takes_over_a_window_that_does_not_converge(monkeypatch):
    expected = estimators.garch_normal(WINDOWS[:2]).columns["loglik"]

    def second_fails(*arguments, **options):
        return fit_standardised(*arguments, **options) | {"converged": np.array([True, False])}

    monkeypatch.setattr(estimators, "fit_standardised", second_fails)
    fits = estimators.garch_normal(WINDOWS[:2]).columns
    assert list(fits["engine"]) == ["numba", "arch"] and fits["loglik"] == pytest.approx(
        expected, abs=0.01
    )
