import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck
from tests.support import desk, desks, garch_losses

PIT = np.random.default_rng(0).random(300)
IDS = """
binomial_99 basel_99 score_99 wald_99 kupiec_99 independence_99 christoffersen_99 duration_99
dq_99 pearson_8 nass_4 nass_8 lrt_8 probit_lrt_8 spectral_bin spectral_z3p spectral_pearson3
spectral_zu spectral_zlp spectral_zln spectral_ze spectral_za spectral_zexp spectral_zll
spectral_pns md_bin md_z3p md_zu md_zlp md_zll md_pns mcneil_frey costanzino_curran
du_escanciano acerbi_szekely nolde_ziegel berkowitz_tail verdict
"""


def test_the_public_names():
    assert dir(tailcheck) == [
        "InputError",
        "Results",
        "TailcheckError",
        "__version__",
        "backtest",
        "check",
        "compare",
        "forecast",
        "forecast_holdings",
        "open_project",
        "tail",
    ]


def test_full_columns_give_every_test_and_var_alone_the_exception_tests():
    frame = desk(250)
    assert set(IDS.split()) <= set(tailcheck.backtest(frame)["test"])
    few = set(tailcheck.backtest(frame[["loss", "var_99"]])["test"])
    assert {"verdict", "kupiec_99", "dq_99"} <= few and not {"nass_8", "kupiec_975"} & few


def test_a_frame_is_split_by_desk_and_put_in_date_order():
    frame, tests = desks(2, 250), ["md_zu"]
    rows = tailcheck.backtest(frame.sample(frac=1, random_state=0), tests=tests)
    assert list(rows["book"]) == ["desk 0000", "desk 0001"]
    assert (
        rows["statistic"][1]
        == tailcheck.backtest(pit=frame["pit"][250:], tests=tests)["statistic"][0]
    )


def test_parameters_reach_the_tests():
    def statistic(test, **settings):
        return tailcheck.backtest(pit=PIT, tests=[test], **settings).iloc[0]

    assert statistic("binomial_95")["statistic"] == np.sum(PIT >= 0.95)
    assert statistic("pearson_1")["p_value"] == pytest.approx(statistic("score_975")["p_value"])
    one_sided = statistic("spectral_zu", alternative="greater")
    assert one_sided["p_value"] == pytest.approx(stats.norm.sf(one_sided["statistic"]))
    own = {"mine": [{"kind": "beta", "a": 1, "b": 2}, {"kind": "beta", "a": 2, "b": 1}]}
    assert (
        statistic("spectral_mine", kernels=own)["p_value"] == statistic("spectral_zll")["p_value"]
    )
    by_function = statistic("md_zu", lags=2, conditioning=lambda pit: pit)
    assert by_function["p_value"] == statistic("md_zu", lags=2, conditioning="pit")["p_value"]
    assert by_function["p_value"] == pytest.approx(stats.chi2.sf(by_function["statistic"], 3))


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({}, "either a DataFrame"),
        ({"pit": [0.5, 1.5]}, "outside 0 to 1"),
        ({"data": desk(500).eval("pit = 1 - pit")}, "runs against the P&L"),
        ({"data": desk(50).rename(columns={"var_975": "var_99", "var_99": "var_975"})}, "swapped"),
        ({"pit": []}, "shapes"),
        ({"loss": PIT, "var": PIT}, "needs a level"),
        ({"loss": PIT}, "neither a PIT nor"),
        ({"loss": PIT, "var": PIT[1:], "level": 0.99}, "shapes"),
        ({"loss": PIT, "var": -2.0, "level": 0.99}, "positive losses"),
        ({"pit": PIT, "tests": ["nas_8"]}, "did you mean 'nass_8'"),
        ({"pit": PIT, "lag": 3}, "did you mean 'lags'"),
        ({"pit": PIT, "cells": [65]}, "64"),
        ({"data": pd.concat([desk(5), desk(5, seed=1)])}, "two different values"),
        ({"loss": pd.Series([1, 2]), "pit": pd.Series([0.1, 0.2], [5, 6])}, "align"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(tailcheck.InputError, match=message):
        tailcheck.backtest(**arguments)


def test_the_true_model_ranks_first_and_a_static_one_leaves_the_confidence_set():
    losses = pd.Series(garch_losses(5000), pd.bdate_range("2000-01-03", periods=5000))
    forecasts = {model: tailcheck.forecast(losses, model) for model in ("normal", "garch-t")}
    assert forecasts["normal"].index[0] == losses.index[500]
    ranking, pairs = tailcheck.compare(forecasts)
    assert ranking[["rank", "in_confidence_set"]].to_numpy().tolist() == [[2, False], [1, True]]
    assert (pairs.query("model == 'normal' and score == 'joint'")["statistic"] > 2).all()
    with pytest.raises(tailcheck.InputError, match="differ in losses"):
        tailcheck.compare({"a": desk(seed=1), "b": desk(seed=2)})
