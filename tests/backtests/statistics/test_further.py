"""The waiting, whole-PIT and ES tests against published figures, peers and plain formulas."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.api import OLS, QuantReg, add_constant

import tailcheck
from tailcheck.backtests.statistics.shortfall_regression import quantile_line
from tailcheck.studies.truths import truth


def row(test, **data):
    return tailcheck.backtest(tests=[test], **data).iloc[0]


def on_days(days, count):
    return {"loss": np.isin(np.arange(1, count + 1), days) * 2.0, "var": 1.0, "level": 0.95}


def test_first_failure_as_in_matlabs_example():
    found = row("tuff_95", **on_days([58, 70], 1043))
    assert (found["statistic"], found["p_value"]) == pytest.approx((1.7354, 0.18773), abs=5e-5)


def test_time_between_failures_sums_the_waits_and_the_mixed_test_adds_kupiec():
    def ratio(k):
        return -2 * np.log(0.05 * 0.95 ** (k - 1) * k**k / (k - 1) ** (k - 1))

    data, waits = on_days([3, 4, 30, 61], 100), sum(map(ratio, [3, 1, 26, 31]))
    assert row("tbfi_95", **data)["p_value"] == pytest.approx(stats.chi2.sf(waits, 4))
    mixed = waits + row("kupiec_95", **data)["statistic"]
    assert row("tbf_95", **data)["p_value"] == pytest.approx(stats.chi2.sf(mixed, 5))
    assert np.isnan(row("tbf_95", **on_days([], 100))["p_finite"])


def test_the_whole_pit():
    pit = np.random.default_rng(3).random(250) ** 1.15
    fit = stats.goodness_of_fit(
        stats.uniform, pit, known_params={"loc": 0, "scale": 1}, statistic="ad", rng=0
    )
    found = row("anderson_darling", pit=pit)
    assert found["statistic"] == pytest.approx(fit.statistic)
    assert [found["p_value"], found["p_finite"]] == pytest.approx([fit.pvalue] * 2, abs=0.01)
    z = stats.norm.ppf(pit)
    ratio = 2 * (OLS(z[1:], add_constant(z[:-1])).fit().llf - stats.norm.logpdf(z[1:]).sum())
    assert row("berkowitz", pit=pit)["statistic"] == pytest.approx(ratio)
    assert "PITs of 0 or 1" in row("berkowitz", pit=np.append(pit, 1))["note"]


def test_the_es_tests_on_esbacks_sample(reference):
    table = -pd.read_csv(reference / "desks/esback_risk_forecasts.csv")
    data = {"loss": table["r"], "var": table["q"], "es": table["e"], "level": 0.975}
    ridge = row("ridge", **data)
    assert ridge["statistic"] == pytest.approx(1.19315, abs=5e-6)
    assert "ES should have been 1.19 times as large (90% interval 1.0" in ridge["note"]
    assert row("acerbi_szekely_z1", **data)["statistic"] == pytest.approx(-0.04804, abs=5e-6)
    assert row("nolde_ziegel_one_sided", **data)["p_value"] == pytest.approx(0.000673, abs=5e-7)


def correct(name, shape=(2000, 250)):
    process, level = truth(name), np.array(0.975)
    scale = np.exp(0.5 * np.sin(np.arange(shape[1]) / 20))
    return {
        "loss": scale * process.innovations(np.random.default_rng(8), shape),
        "var": scale * process.standard.quantile(level),
        "es": scale * process.standard.shortfall(level),
        "level": 0.975,
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", ["normal", "t5", "t3"])
def test_every_es_test_keeps_its_size_and_the_interval_covers(name):
    tests = ["ridge", "mcneil_frey", "acerbi_szekely", "acerbi_szekely_z1", "nolde_ziegel"]
    tests += ["nolde_ziegel_one_sided", "esr_intercept"]
    rows = tailcheck.backtest(**correct(name), tests=tests)
    assert (rows["p_finite"] <= 0.05).groupby(rows["test"]).mean().max() <= 0.065
    ends = rows["note"].str.extract(r"interval ([\d.]+) to ([\d.]+)").dropna().astype(float)
    assert len(ends) > 1900 and 0.88 < ((ends[0] <= 1) & (ends[1] >= 1)).mean() < 0.98


def test_the_es_regression_is_the_joint_fit_and_finds_a_low_es():
    data = correct("t5", (200, 1000))
    y, x = data["loss"][0] - data["es"], data["es"] - data["es"].mean()
    theirs = QuantReg(y, add_constant(x)).fit(0.975, p_tol=1e-10, max_iter=9000).fittedvalues
    ours = quantile_line(y[None], x[None], 0.975)[0]
    check = [np.mean((y - line) * (0.975 - (y < line))) for line in (ours, theirs)]
    assert check[0] == pytest.approx(check[1], rel=1e-6)
    rows = tailcheck.backtest(**data | {"loss": data["loss"] / 0.75}, tests=["esr_intercept"])
    assert (rows["light"] != "green").mean() > 0.8
