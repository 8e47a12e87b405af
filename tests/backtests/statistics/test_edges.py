import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import tailcheck
from tailcheck.backtests.registry import catalogue
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.settings import BacktestSettings

UNIFORM = np.random.default_rng(3).random(250)
DAY = np.arange(250)
QUIET = 0.9 * UNIFORM
CASES = {
    "no exceptions": QUIET,
    "one on the first day": np.where(DAY == 0, 0.999, QUIET),
    "one on the last day": np.where(DAY == 249, 0.999, QUIET),
    "all days": 0.991 + 0.008 * UNIFORM,
    "all ones": np.ones(250),
    "all zeros": np.zeros(250),
    "30 days": UNIFORM[:30],
    "one day": UNIFORM[:1],
    "zeros and ones": np.select([DAY % 90 == 1, DAY % 70 == 2], [0.0, 1.0], UNIFORM),
    "steps": np.round(UNIFORM * 250) / 250,
    "missing days": np.where(DAY % 50 == 7, np.nan, UNIFORM),
    "nothing but gaps": np.full(250, np.nan),
}


def figures(pit):
    loss = stats.norm.ppf(np.clip(pit, 1e-9, 1 - 1e-9))
    return {"pit": pit, "loss": loss, "var_99": 2.3263479, "var_975": 1.959964, "es_975": 2.3378028}


@pytest.mark.parametrize("columns", [None, ["loss", "var_99"]], ids=["everything", "VaR alone"])
@pytest.mark.parametrize("case", CASES)
def test_every_test_gives_a_value_or_a_reason(case, columns):
    frame = pd.DataFrame(figures(CASES[case]))
    rows = tailcheck.backtest(frame[columns or frame.columns])
    rows = rows[~rows["test"].str.startswith("frtb")]
    undefined = rows["p_value"].isna()
    assert "verdict" in set(rows["test"])
    assert rows.loc[undefined, "note"].notna().all() and rows.loc[undefined, "light"].isna().all()
    defined = rows[~undefined]
    assert defined[["p_value", "p_finite"]].stack().between(0, 1).all()
    assert defined["light"].notna().all() and not np.isinf(defined["statistic"]).any()
    assert defined.loc[defined["statistic"].isna(), "note"].notna().all()


def test_no_exceptions_has_the_textbook_values():
    rows = tailcheck.backtest(pit=QUIET).set_index("test")
    assert rows.loc["kupiec_99", "statistic"] == pytest.approx(-500 * np.log(0.99))
    assert rows.loc["binomial_99", "p_value"] == 1
    assert rows.loc["wald_99", "p_value"] == 0
    assert rows.loc["wald_99", "p_finite"] == pytest.approx(0.99**250)


def test_likelihoods_do_not_underflow():
    rows = tailcheck.backtest(
        loss=(np.arange(4000) % 20 == 5) * 2.0, var=1.0, level=0.95
    ).set_index("test")
    assert rows.loc["kupiec_95", "statistic"] == pytest.approx(0, abs=1e-9)
    transitions = [[3599, 200], [200, 0]]
    expected = stats.chi2_contingency(transitions, correction=False, lambda_="log-likelihood")
    assert rows.loc["independence_95", "statistic"] == pytest.approx(expected.statistic)


@pytest.mark.parametrize("column", ["pit", "var_975"])
@pytest.mark.parametrize("gaps", ["the early days", "the exceptions"])
def test_gaps_in_one_column_do_not_hide_exceptions_from_the_verdict(column, gaps):
    frame = pd.DataFrame(figures(np.where(DAY % 12 == 0, 0.999, UNIFORM)))[
        ["loss", "var_99", column]
    ]
    frame.loc[DAY < 230 if gaps == "the early days" else DAY % 12 == 0, column] = np.nan
    assert tailcheck.backtest(frame, tests=["verdict"]).loc[0, ["n", "light"]].tolist() == [
        250,
        "red",
    ]


def test_missing_days_are_left_out_and_said_to_be():
    pit = CASES["missing days"]
    gappy, whole = (
        tailcheck.backtest(pit=p, tests=["nass_8", "md_zu"]) for p in (pit, pit[~np.isnan(pit)])
    )
    assert list(gappy["n"]) == [245, 245] and "5 days" in gappy["note"][0]
    assert list(gappy["p_finite"]) == list(whole["p_finite"])


@given(st.integers(0, 2**32), st.integers(12, 120), st.floats(0.02, 1))
def test_a_sample_gets_the_same_result_alone_and_in_a_stack(seed, days, power):
    pit = np.random.default_rng(seed).random((3, days)) ** power
    columns = {name: np.broadcast_to(values, pit.shape) for name, values in figures(pit).items()}
    for test in catalogue(BacktestSettings(), columns).values():
        together = test(Samples({name: columns[name] for name in test.columns}))
        alone = test(Samples({name: columns[name][1] for name in test.columns}))
        np.testing.assert_allclose(alone.p_value, together.p_value[1], atol=1e-6, err_msg=test.id)


@given(st.integers(0, 2**32))
def test_unconditional_tests_ignore_the_order_of_days(seed):
    generator = np.random.default_rng(seed)
    pit = generator.random(200) ** 0.5
    for name in ("kupiec_99", "nass_8", "probit_lrt_8", "spectral_pns", "berkowitz_tail"):
        first, second = catalogue(BacktestSettings(), ["pit"])[name](
            Samples({"pit": np.array([pit, generator.permutation(pit)])})
        ).statistic
        assert first == pytest.approx(second, abs=1e-7)
