"""Closes, returns and losses of one history give one answer, also by each refusal's advice."""

import re

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.errors import InputError
from tailcheck.records import Series
from tailcheck.sources.factors import FileSource
from tailcheck.stages.feeds import fetch_factors
from tailcheck.stages.period import Period
from tests.support import Project, assert_same_results, closes, delivered_feed, delivered_history

CLOSES = closes(400, 3)
RETURNS = CLOSES.pct_change().dropna()
LOSSES = -np.log1p(RETURNS)
DAY = np.arange(400)


def saved(folder, columns, name="x"):
    pd.DataFrame(columns).to_csv(folder / f"{name}.csv")
    return folder / f"{name}.csv"


def assert_fits(cli, file, losses, *flags):
    result = cli("tail", file, "--k", 40, "--format", "json", *flags)
    assert result.status == 0, result.err
    found = next(row["var_99"] for row in result.rows() if row["method"] == "hill")
    expected = tailcheck.tail(losses.to_numpy(), k=40).set_index("method").loc["hill", "var_99"]
    assert found == pytest.approx(expected, rel=1e-6)
    return result.err


@pytest.mark.parametrize(
    "heading, values, said",
    [
        ("SP500 Total Return", CLOSES, "closes"),
        ("daily_return", RETURNS, "simple returns in fractions"),
        ("Tagesrendite", 100 * RETURNS, "simple returns in percent"),
        ("Rendement", RETURNS.map("{:.10%}".format), "simple returns in percent"),
        ("Close LogRet (%)", -100 * LOSSES, "log returns in percent"),
        ("Daily P&L", -LOSSES, "P&L"),
        ("Perte", LOSSES, "losses"),
    ],
)
def test_the_loss_tail_is_fitted(cli, tmp_path, heading, values, said):
    err = assert_fits(cli, saved(tmp_path, {heading: values}), LOSSES)
    assert f"read as {said}" in err and repr(heading) in err and "warning" not in err


@pytest.mark.parametrize(
    "columns, flags, advice, losses",
    [
        ({"x": RETURNS}, [], "--values returns", LOSSES),
        ({"x": LOSSES}, [], "--values losses", LOSSES),
        ({"Close": RETURNS}, [], "--values returns", LOSSES),
        ({"x": -1e6 * LOSSES}, [], "--values pnl", 1e6 * LOSSES),
        ({"return": LOSSES.abs()}, [], "--values losses", LOSSES.abs()),
        ({"cumulative return": CLOSES / 100}, [], "--values closes", LOSSES),
        ({"x": CLOSES}, ["--values", "returns"], "--values closes", LOSSES),
        ({"return %": RETURNS}, [], "--unit fraction", LOSSES),
        ({"return %": RETURNS}, [], "--unit percent", -np.log1p(RETURNS / 100)),
        ({"return": 100 * RETURNS}, ["--unit", "fraction"], "--unit percent", LOSSES),
        ({"a": CLOSES, "b": CLOSES**2}, [], "--column a", LOSSES),
    ],
)
def test_the_advice_of_tail_is_right(cli, tmp_path, columns, flags, advice, losses):
    file = saved(tmp_path, columns)
    refused = cli("tail", file, *flags)
    assert refused.status == 2 and advice in refused.err and "--transform" not in refused.err
    assert_fits(cli, file, losses, *advice.split())


@pytest.mark.parametrize(
    "wrong, advice, mended",
    [
        ({"x": CLOSES.mask(DAY == 9, -3)}, r"row 11.*2019-01-14.*empty", CLOSES.mask(DAY == 9)),
        ({"close": CLOSES.mask(DAY == 9, 0)}, r"2019-01-14.*correct it", CLOSES),
        ({"return": RETURNS + 1}, "subtract 1", CLOSES),
        ({"id": np.repeat(["a", "b"], 400), "x": pd.concat([CLOSES] * 2)}, "'id'.*column", CLOSES),
    ],
)
def test_a_file_mended_as_advised_is_read(cli, tmp_path, wrong, advice, mended):
    file = saved(tmp_path, wrong)
    refused = cli("tail", file)
    assert refused.status == 2 and re.search(advice, refused.err)
    assert "--transform" not in refused.err
    with pytest.raises(InputError, match=advice):
        factor(file)
    moves = np.log(mended.dropna()).diff().dropna()
    right = {"return": RETURNS} if "return" in wrong else {"x": mended}
    assert_fits(cli, saved(tmp_path, right), -moves)


@pytest.mark.filterwarnings("ignore:tail. the values look like closes")
@pytest.mark.parametrize("heading, values", [("close", CLOSES), ("return", RETURNS)])
def test_no_transform_works_but_warns(cli, tmp_path, heading, values):
    file = saved(tmp_path, {heading: values})
    err = assert_fits(cli, file, values, "--transform", "none")
    assert_fits(cli, file, LOSSES, *re.search(r"warning.*(--values \S+)", err)[1].split())


@pytest.mark.parametrize(
    "values, warning",
    [
        (CLOSES / np.where(DAY < 9, 1, 2), r"2019-01-14 .row 11.*split"),
        (CLOSES * np.where(DAY < 9, 1, 1000), r"2019-01-14.*--decimal"),
        (CLOSES[(DAY < 9) | (DAY > 28)], "20 weekdays are absent between 2019-01-11"),
    ],
)
def test_jumps_and_gaps_are_named(cli, tmp_path, values, warning):
    result = cli("tail", saved(tmp_path, {"close": values}))
    unwrapped = result.err.replace("\n  ", " ")
    assert result.status == 0 and re.search(f"warning: .*{warning}", unwrapped)


def source(file, **keys):
    return FileSource.model_construct(source="file", path=file, **keys)


def factor(file, **keys):
    return delivered_history(source(file, **keys))


@pytest.mark.parametrize(
    "columns, keys",
    [
        ({"return": RETURNS}, {}),
        ({"close": CLOSES.pct_change()}, {}),
        ({"log return": -100 * LOSSES}, {}),
        ({"return %": RETURNS}, {}),
        ({"return": 100 * RETURNS}, {"values": "returns", "unit": "fraction"}),
        ({"close": CLOSES}, {"values": "returns"}),
        ({"a": RETURNS, "b": -RETURNS}, {}),
    ],
)
def test_the_advice_for_a_factor_is_right(tmp_path, columns, keys):
    file = saved(tmp_path, columns)
    with pytest.raises(InputError):
        factor(file, **keys)
    for _ in range(3):
        try:
            found = factor(file, **keys).closes
        except InputError as error:
            keys = keys | dict(re.findall(r'(\w+) = "(.+?)" in \[factors.x\]', str(error))[:1])
    assert list(found.dates) == list(CLOSES.index.to_numpy("datetime64[D]"))
    assert -np.diff(np.log(found.values)) == pytest.approx(LOSSES.to_numpy(), abs=1e-12)


def test_the_first_return_follows_the_other_factors_over_a_holiday(tmp_path):
    prices = CLOSES.drop(CLOSES.index[1])
    returns = saved(tmp_path, {"return": 100 * prices.pct_change().dropna()}, "r")
    factors = {
        "c": source(saved(tmp_path, {"close": prices})),
        "r": source(returns, values="returns"),
    }
    stored = dict.fromkeys(factors, Series.empty())
    found = fetch_factors(
        factors,
        {n: delivered_feed(f) for n, f in factors.items()},
        stored,
        {},
        Period("backfill", None, None),
    )
    assert list(found.series["r"].dates) == list(found.series["c"].dates)
    assert ["read as percent" in finding.detail for finding in found.findings] == [True]


@pytest.mark.slow
def test_daily_runs_on_returns_equal_a_backfill_and_the_closes(tmp_path, server):
    series = {"c": CLOSES[:130], "r": RETURNS[:119].rename("return")}
    project = Project(tmp_path, series, forecast={"models": ["hs"], "window": 100})
    project.tables["factors"]["r"]["values"] = "returns"
    project.save()
    project.run(CLOSES.index[119])
    series["r"] = RETURNS[:129].rename("return")
    project.save()
    summary = project.run(CLOSES.index[129]).summary
    assert summary.written["closes"] == 20 and len(summary.lines()) == 1 + len(summary.alerts)
    twin = project.twin()
    twin.backfill()
    assert_same_results(project, twin)
    losses = project.query("FROM losses").pivot(index="date", columns="book", values="loss")
    assert losses["r"].to_numpy() == pytest.approx(losses["c"].to_numpy(), abs=1e-14)


def test_a_run_says_which_fits_fell_back(tmp_path, server):
    flat = CLOSES[:130].mask(DAY[:130] % 4 > 0).ffill()
    project = Project(tmp_path, {"a": flat}, forecast={"models": ["garch-t"], "window": 100})
    assert (
        "Fallback: 3 of 3 fits of garch-t for a: most losses in the window are equal; "
        "hs is used instead." in project.backfill().summary.lines()
    )
