"""The weighted historical simulations against their definitions, written out day by day."""

import numpy as np
import pytest

import tailcheck
from tests.support import garch_losses

LOSSES = np.asarray(garch_losses(540))
FIGURES = ["pit", "var_975", "var_99", "es_975"]


def figures(window, weights, loss):
    order = np.argsort(window)
    knots = np.cumsum(weights[order]) - weights[order] / 2
    knots = (knots - knots[0]) / (knots[-1] - knots[0])
    beyond = np.interp(0.975 + 0.025 * (np.arange(200_000) + 0.5) / 200_000, knots, window[order])
    var = np.interp([0.975, 0.99], knots, window[order])
    return [np.interp(loss, window[order], knots), *var, beyond.mean()]


def test_age_weights_follow_the_definition():
    found = tailcheck.forecast(LOSSES, "age-hs")[FIGURES].to_numpy()
    weights = 0.98 ** np.arange(500, 0, -1)
    expected = [figures(LOSSES[day - 500 : day], weights, LOSSES[day]) for day in range(500, 540)]
    assert found == pytest.approx(np.array(expected), rel=1e-6)


def test_without_decay_it_is_plain_historical_simulation():
    tied = LOSSES.round(3)
    plain, aged = tailcheck.forecast(tied, "hs"), tailcheck.forecast(tied, "age-hs", decay=1)
    assert aged[FIGURES].to_numpy() == pytest.approx(plain[FIGURES].to_numpy())


def test_volatility_weights_follow_the_definition():
    found = tailcheck.forecast(LOSSES, "vol-hs", refit_every=40)[FIGURES].to_numpy()
    variance = [LOSSES[:500].var()]
    for loss in LOSSES[:-1]:
        variance.append(0.94 * variance[-1] + 0.06 * loss**2)
    sigma = np.sqrt(variance)
    expected = [
        figures((LOSSES / sigma)[day - 500 : day] * sigma[day], np.ones(500), LOSSES[day])
        for day in range(500, 540)
    ]
    assert found == pytest.approx(np.array(expected), rel=1e-6)
