"""A series that is not each day's own figure is refused, or its forecasts are suspect."""

import warnings

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.errors import InputError
from tailcheck.sources.factors import FileSource
from tailcheck.sources.series.history import check_history
from tailcheck.sources.symptoms import is_running_total
from tests.support import Project, closes, delivered_feed

CLOSES = closes(400, 3)
RETURNS = CLOSES.pct_change()
LOSSES = -np.log1p(RETURNS).dropna()
DAY = np.arange(400)


@pytest.fixture
def saved(tmp_path):
    def save(columns):
        pd.DataFrame(columns).to_csv(tmp_path / "x.csv")
        return tmp_path / "x.csv"

    return save


@pytest.fixture
def forecast(cli, saved):
    def run(columns, *flags):
        result = cli("forecast", saved(columns), "--model", "hs", "--format", "json", *flags)
        assert result.status == 0, result.err
        return result.rows()[0], result.err

    return run


def with_split(day, mark=1.5, otherwise=0, heading="Stock Splits"):
    marks = [mark if own == day else otherwise for own in DAY]
    return {"Close": CLOSES / np.where(day > DAY, 1, 1.5), heading: marks}


def fed(file, **keys):
    return delivered_feed(FileSource.model_construct(source="file", path=file, **keys))


@pytest.mark.parametrize("heading", ["return", "P&L", "loss", "Close", "x"])
@pytest.mark.parametrize("drift", [-0.002, 0, 0.005])
def test_a_running_total_is_refused_under_any_heading(cli, saved, heading, drift):
    file = saved({heading: (drift - LOSSES + LOSSES.mean()).cumsum() + 0.01})
    refused = cli("tail", file)
    assert refused.status == 2 and "running total" in refused.err
    with pytest.raises(InputError, match="running total"):
        fed(file)


def test_a_total_that_is_stated_to_be_pnl_is_read_but_suspect(forecast):
    row, _ = forecast({"x": (LOSSES - LOSSES.mean()).cumsum()}, "--values", "pnl")
    assert row["status"] == "suspect" and "running total" in row["note"]


@pytest.mark.parametrize("days", [100, 330, 2500])
def test_totals_are_told_from_trending_prices_and_overlapping_sums(days):
    moves = np.random.default_rng(days).standard_t(4, (200, days + 9)) / 100
    sums = np.cumsum(moves, axis=1)
    assert np.mean([is_running_total(own) for own in sums]) > 0.9
    assert not any(is_running_total(np.exp(3 * own + 0.004 * np.arange(len(own)))) for own in sums)
    assert np.mean([is_running_total(own[10:] - own[:-10]) for own in sums]) < 0.05


@pytest.mark.parametrize(
    "columns, reason",
    [
        (with_split(300), "split of 1.5 on 2020-02-25"),
        (with_split(300, "3:2", ""), "split of 1.5"),
        (with_split(300, "3-for-2", "", "Ereignis"), "split of 1.5"),
        (with_split(300, 0.6667, 1, "splitFactor"), "split of 0.6667"),
        (with_split(300) | {"Stock Splits": 0, "cf": np.where(DAY < 300, 3, 2)}, "split of 0.66"),
        ({"pnl": 1e6 * RETURNS.rolling(5).sum()}, "overlapping"),
        ({"close": CLOSES.set_axis(pd.date_range("2010", periods=400, freq="W-FRI"))}, "a week"),
        ({"close": CLOSES.set_axis(pd.date_range("1980", periods=400, freq="ME"))}, "a month"),
        ({"close": CLOSES * np.where(DAY < 300, 1, 100)}, "check its unit"),
        ({"pnl": RETURNS * np.where(DAY < 300, 1e6, 1e3)}, "1,000 times smaller"),
        ({"return": RETURNS * np.where(DAY < 330, 100, 1)}, "100 times smaller"),
    ],
)
def test_a_concern_in_the_window_makes_the_forecast_suspect(forecast, columns, reason):
    row, err = forecast(columns)
    assert row["status"] == "suspect" and reason in row["note"] and reason in err


@pytest.mark.parametrize("day, status", [(149, "ok"), (150, "suspect")])
def test_a_concern_before_the_window_only_warns(forecast, day, status):
    row, err = forecast(with_split(day))
    assert row["status"] == status and "marks a split" in err
    assert ("split" in row["note"]) == (status == "suspect")


def test_adjusted_closes_and_sorted_samples_raise_no_concern(cli, saved, forecast):
    row, err = forecast(with_split(300) | {"Close": CLOSES})
    assert row["status"] == "ok" and "warning" not in err
    result = cli("tail", saved({"loss": pd.Series(np.sort(LOSSES), LOSSES.index)}))
    assert result.status == 0 and "running" not in result.err and "overlap" not in result.err


@pytest.mark.parametrize("heading", ["ret", "log return"])
@pytest.mark.parametrize("returns", [RETURNS, -LOSSES, -100 * LOSSES])
def test_the_closes_tell_log_returns_from_simple_ones(forecast, heading, returns):
    row, _ = forecast({"ABC": CLOSES.round(3), heading: returns}, "--column", heading)
    assert row["var_99"] == pytest.approx(forecast({"loss": LOSSES})[0]["var_99"])
    assert row["status"] == "ok"


def test_a_stated_kind_that_the_closes_contradict_is_suspect(forecast, saved):
    columns = {"ABC": CLOSES, "ret": -LOSSES}
    row, _ = forecast(columns, "--column", "ret", "--values", "returns")
    assert row["status"] == "suspect" and "--values log-returns" in row["note"]
    [warning] = fed(saved(columns), column="ret", values="returns").warnings
    assert "log-returns" in warning


@pytest.mark.parametrize("horizon", [1, 5])
def test_python_marks_each_row_whose_window_is_touched(horizon):
    losses = LOSSES.mask(DAY[1:] == 151, np.log(100))
    with pytest.warns(UserWarning, match="100-fold"):
        table = tailcheck.forecast(losses, "hs", window=100, horizon=horizon, ahead=True)
    starts = 100 + horizon * np.arange(len(table))
    touched = list((starts > 150) & (starts <= 250))
    assert list(table["status"] == "suspect") == list(table["note"].notna()) == touched
    plain = tailcheck.backtest(table.drop(columns="note"), horizon=horizon)
    pd.testing.assert_frame_equal(tailcheck.backtest(table, horizon=horizon), plain)


def test_python_is_silent_and_adds_no_column_if_nothing_is_wrong():
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert "note" not in tailcheck.forecast(LOSSES, "hs", window=250)
    with pytest.warns(UserWarning, match="overlapping"):
        tailcheck.tail(LOSSES.rolling(10).sum().dropna())


def test_a_factors_record_is_checked_whole(saved):
    feed = fed(saved({"return": RETURNS.rolling(10).sum()}), values="returns")
    assert [f.kind for f in check_history("x", *feed.cells.records(), "returns")] == ["overlap"]


@pytest.mark.slow
def test_a_split_that_arrives_in_one_row_goes_to_the_data_checks(tmp_path, server):
    project = Project(tmp_path, {"a": CLOSES[:130]}, forecast={"models": ["hs"], "window": 100})
    (tmp_path / "in").mkdir()
    project.tables["factors"]["a"]["path"] = "in/*.csv"
    project.save()
    table = pd.DataFrame(with_split(128))
    for start, stop in [(0, 128), (128, 129), (129, 130)]:
        table[start:stop].to_csv(tmp_path / "in" / f"{stop}.csv")
        project.run(CLOSES.index[stop - 1])
    found = project.query("FROM data_checks WHERE kind = 'split'")
    assert list(pd.to_datetime(found["date"])) == [CLOSES.index[128]]
