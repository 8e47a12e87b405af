"""`auto` on light, bounded and heavy tails, against the distribution that made the losses."""

import numpy as np
import pytest
from scipy import integrate, stats

import tailcheck
from tailcheck.forecasters import auto
from tailcheck.forecasters.open_tail import OpenTail
from tailcheck.tails.gpd import Pareto

LIGHT = {
    "uniform": stats.uniform(),
    "beta": stats.beta(2, 2),
    "normal": stats.norm(),
    "bounded like a bought option": stats.weibull_max(1.5),
}


def forecasts(truth):
    losses = truth.rvs(21_000, random_state=np.random.default_rng(5))
    return tailcheck.forecast(losses, "auto", window=1000, refit_every=100, levels=[0.999])


def without_light_tails(truth, monkeypatch):
    monkeypatch.setattr(auto, "LOWEST_XI", 0.0)
    monkeypatch.setattr(auto, "MOST_RAISED", np.inf)
    return forecasts(truth)


def true_rate(truth, var):
    """The expected share of exceptions, which has none of the noise of their count."""
    return truth.sf(var).mean()


def score(rows):
    loss, var, es = rows["loss"], rows["var_975"], rows["es_975"]
    return (np.maximum(loss - var, 0) / (0.025 * es) + var / es + np.log(es) - 1).mean()


@pytest.mark.parametrize("name", LIGHT)
def test_light_and_bounded_tails_are_not_over_covered(name, monkeypatch):
    truth = LIGHT[name]
    rows = forecasts(truth)
    rate = true_rate(truth, rows["var_99"])
    assert rate == pytest.approx(0.01, abs=0.002)
    assert true_rate(truth, rows["var_999"]) < 0.0015
    cautious = true_rate(truth, without_light_tails(truth, monkeypatch)["var_99"])
    assert cautious < rate - 0.001


@pytest.mark.parametrize("nu", [3, 4, 6])
def test_heavy_tails_stay_covered_and_score_as_well(nu, monkeypatch):
    truth = stats.t(nu)
    rows, cautious = forecasts(truth), without_light_tails(truth, monkeypatch)
    assert true_rate(truth, rows["var_99"]) == pytest.approx(0.01, abs=0.0015)
    # Now and then a window of a heavy tail looks light, which costs a few exceptions.
    for name, cost in (("var_99", 0.0005), ("var_999", 0.0002)):
        assert true_rate(truth, rows[name]) < true_rate(truth, cautious[name]) + cost
    assert score(rows) < score(cautious) + 0.001


def test_a_loss_beyond_the_fitted_end_of_a_light_tail_is_still_possible():
    tail = OpenTail(Pareto(np.array(-0.5), np.array(1.0)))
    end = stats.genpareto(-0.5).support()[1]
    assert 0.9 < tail.cdf(np.array(end)) < tail.cdf(np.array(2 * end)) < 1


@pytest.mark.parametrize("xi", [-1.0, -0.3, 0.0, 0.3])
@pytest.mark.parametrize("level", [0.0, 0.75, 0.9, 0.99])
def test_the_open_tail_is_pareto_and_then_exponential_if_light(xi, level):
    pareto = stats.genpareto(xi, scale=0.7)
    knee = pareto.isf(0.1)
    far = stats.expon(knee, 0.1 / pareto.pdf(knee))

    def exceeded_by(share):
        return far.isf(share / 0.1) if xi < 0 and share < 0.1 else pareto.isf(share)

    tail, share = OpenTail(Pareto(np.array(xi), np.array(0.7))), 1 - level
    quantile = tail.quantile(np.array(level))
    area = integrate.quad(exceeded_by, 0, share, points=[min(0.1, share / 2)])[0]
    assert quantile == pytest.approx(exceeded_by(share))
    assert tail.cdf(quantile) == pytest.approx(level)
    assert tail.shortfall(np.array(level)) == pytest.approx(area / share)
