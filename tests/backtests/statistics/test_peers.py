"""The tests that vetted and vartests also have. Both take P&L where we take losses."""

import numpy as np
import pytest
import vartests
import vetted
from scipy import optimize, stats

import tailcheck
from tailcheck.backtests import comparison
from tailcheck.backtests.confidence_set import elimination
from tests.support import desk


@pytest.fixture(scope="module", params=[(0, 1.0), (1, 1.15), (2, 1.3)])
def frame(request):
    frame = desk(1000, *request.param)
    return frame.assign(
        pnl=-frame["loss"],
        pit=stats.norm.cdf(frame["loss"] / frame["var_99"] * stats.norm.ppf(0.99)),
    )


@pytest.fixture(scope="module")
def ours(frame):
    return tailcheck.backtest(frame).set_index("test")[["statistic", "p_value", "p_finite"]]


def test_exception_tests_agree_with_vetted(frame, ours):
    for name, peer in (
        ("kupiec", vetted.var.kupiec),
        ("christoffersen", vetted.var.christoffersen),
    ):
        theirs = peer(frame["pnl"], frame["var_99"], 0.01)
        assert tuple(ours.loc[f"{name}_99"])[:2] == pytest.approx(
            (theirs.statistic, theirs.p_value)
        )
        simulated = peer(frame["pnl"], frame["var_99"], 0.01, pvalue="monte_carlo", n_sims=4000)
        assert ours.loc[f"{name}_99", "p_finite"] == pytest.approx(simulated.p_value, abs=0.035)


def test_dynamic_quantile_agrees_with_vetted_where_var_is_constant(frame, ours):
    theirs = vetted.var.dynamic_quantile(frame["pnl"] / frame["var_975"], np.ones(1000), 0.025)
    assert ours.loc["dq_975", "statistic"] == pytest.approx(theirs.statistic)


def test_shortfall_tests_agree_with_vetted(frame, ours):
    figures = [frame[name].to_numpy() for name in ("pnl", "var_975", "es_975")]
    cumulative = vetted.es.du_escanciano(1 - frame["pit"].to_numpy())
    calibration = vetted.es.conditional_calibration(*figures)
    expected = {
        "acerbi_szekely": vetted.es.acerbi_szekely(*figures).statistic,
        "nolde_ziegel": calibration.statistic,
        "mcneil_frey": -vetted.es.exceedance_residuals(
            *figures, scale=figures[2], n_boot=99
        ).statistic,
        "costanzino_curran": cumulative.statistic,
        "du_escanciano": cumulative.detail["conditional_statistic"],
    }
    assert ours.loc[list(expected), "statistic"].to_dict() == pytest.approx(expected)
    assert ours.loc["nolde_ziegel", "p_value"] == pytest.approx(calibration.p_value)


def test_mcneil_and_freys_textbook_p_value_is_the_t_tests(frame, ours):
    hit = frame[frame["loss"] > frame["var_975"]]
    observed = stats.ttest_1samp(hit["loss"] / hit["es_975"] - 1, 0)
    assert ours.loc["mcneil_frey", "p_value"] == pytest.approx(observed.pvalue)


def test_agreement_with_vartests(frame, ours):
    hits = (frame["loss"] > frame["var_975"]).astype(int)
    expected = {
        "binomial_975": vartests.binomial_test(hits, 0.975),
        "kupiec_975": vartests.kupiec_test(hits, 0.975),
        "duration_975": vartests.duration_test(hits),
        "berkowitz_tail": vartests.berkowitz_tail_test(frame["pnl"], frame["var_975"], 0.975),
    }
    for name, theirs in expected.items():
        assert ours.loc[name, "p_value"] == pytest.approx(theirs["p-value"], abs=1e-5), name


def test_probit_ratio_agrees_with_a_general_optimiser(frame, ours):
    levels = 0.975 + np.arange(8) / 8 * 0.025
    counts = np.bincount(np.searchsorted(levels, frame["pit"], "right"), minlength=9)

    def deviance(point):
        edges = stats.norm.cdf(stats.norm.ppf([0, *levels, 1]), point[0], np.exp(point[1]))
        return -2 * counts @ np.log(np.diff(edges))

    best = optimize.minimize(deviance, [0, 0], method="Nelder-Mead", tol=1e-10).fun
    assert ours.loc["probit_lrt_8", "statistic"] == pytest.approx(deviance([0, 0]) - best, abs=1e-6)


def test_scores_and_diebold_mariano_agree_with_vetted(frame):
    loss, var, es, high = (
        frame[name].to_numpy() for name in ("loss", "var_975", "es_975", "var_99")
    )
    joint, rival = (comparison.joint_score(loss, k * var, k * es) for k in (1, 0.8))
    np.testing.assert_allclose(joint, vetted.es.fz0_loss(-loss, var, es))
    np.testing.assert_allclose(
        comparison.quantile_score(loss, high), vetted.var.quantile_loss(-loss, high, 0.01)
    )
    theirs = vetted.compare.diebold_mariano(joint, rival)
    assert comparison.diebold_mariano(joint - rival, 0) == pytest.approx(
        (theirs.statistic, theirs.p_value)
    )


def test_the_expectile_score_is_lowest_at_the_normal_var():
    loss = stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000)
    best = optimize.minimize_scalar(lambda x: comparison.expectile_score(loss, x).mean(), (1, 3)).x
    assert best == pytest.approx(stats.norm.ppf(0.99), abs=0.005)


@pytest.mark.parametrize(("models", "days", "block"), [(2, 40, 6), (4, 250, 8), (7, 250, 2)])
def test_the_confidence_set_is_archs(models, days, block):
    from arch.bootstrap import MCS

    scores = np.random.default_rng(days).standard_t(4, (models, days))
    scores += np.linspace(0, 0.35, models)[:, None]
    peer = MCS(scores.T, 0.1, block_size=block, seed=models)
    peer.compute()
    expected = peer.pvalues["Pvalue"].sort_index().to_numpy()
    assert elimination(scores, block, models) == pytest.approx(expected, abs=1e-12)
    assert ((expected > 0) & (expected < 1)).any()
