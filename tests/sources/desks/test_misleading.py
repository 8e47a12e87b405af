"""Headings that mislead, and funds: read from one file, and from deliveries of one row."""

import numpy as np
import pandas as pd
import pytest

from tailcheck.config import load_config
from tailcheck.errors import InputError
from tailcheck.sources.deliveries.desk_files import read_parts
from tailcheck.sources.desks.headings import meaning_of
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.read import read_desks
from tailcheck.sources.parts.files import parts_of_file
from tailcheck.sources.tables.raw import TableSource
from tests.support import Project, desk

TRUE = desk(120, 4)
LOSS, VAR = TRUE["loss"] / 2e6, TRUE["var_99"] / 2e6
PRICE = 100 * np.cumprod(1 - LOSS)


def dated(columns):
    return pd.DataFrame({"Date": TRUE["date"], **columns})


def whole(folder, frame, regimes=(), **options):
    frame.to_csv(folder / "a.csv", index=False)
    return read_desks(TableSource(folder / "a.csv"), DeskOptions(**options).under(regimes), "a")


def delivered(folder, frames, regimes=(), **options):
    source, parts = TableSource(folder), []
    for number, frame in enumerate(frames):
        frame.to_csv(file := folder / f"part{number}.csv", index=False)
        parts += parts_of_file(file, source)
    return read_parts(parts, source, DeskOptions(**options).under(regimes), "a", None)


def by_rows(folder, frame, regimes=(), **options):
    return delivered(folder, [frame[i : i + 1] for i in range(len(frame))], regimes, **options)


both_ways = pytest.mark.parametrize("read", [whole, by_rows])


@pytest.mark.parametrize(
    ("heading", "level"),
    {
        "alpha.1..": 0.99, "alpha.5..": 0.95, "alpha.2.5..": 0.975, "alpha.0.5..": 0.995,
        "alpha.10..": 0.9, "VaR..97.5..": 0.975, "VaR.1.": 0.99, "VaR.5": 0.95, "X1..VaR": 0.99,
        "VaR.0.05.": 0.95, "VaR.99.250": 0.99, "VaR.1.day.99.": 0.99, "q.05": 0.95,
    }.items(),
)  # fmt: skip
def test_levels_as_r_spells_them(heading, level):
    assert meaning_of(heading).level == level


@both_ways
@pytest.mark.parametrize("heading", ["VaR 1%", "VaR_0.01", "alpha.1..", "VaR99"])
def test_a_bad_model_with_a_clear_heading_keeps_its_level(tmp_path, read, heading):
    file = read(tmp_path, dated({"loss": LOSS, heading: 0.5 * VAR}))
    assert list(file.records[0].var_levels) == [0.99] and not file.warnings


def test_a_contradicted_level_is_not_taken_silently(tmp_path):
    frame = dated({"loss": LOSS, "VaR.1": VAR})
    with pytest.raises(InputError, match="may also mean 99%"):
        whole(tmp_path, frame)
    assert "--level 0.99" in by_rows(tmp_path, frame).warnings[0]
    for level in (0.99, 0.9):
        file = by_rows(tmp_path, frame, level=level)
        assert list(file.records[0].var_levels) == [level] and not file.warnings


@both_ways
@pytest.mark.parametrize("heading", ["prior_margin", "Initial Margin", "IM", "Marge initiale"])
def test_a_margin_is_the_var_under_its_regime(tmp_path, read, heading):
    frame = dated({heading: TRUE["var_99"], "variation margin": 5 - LOSS, "pnl": -TRUE["loss"]})
    [record] = read(tmp_path, frame, ["margin"], level=0.99).records
    np.testing.assert_allclose(record.columns["var_99"], TRUE["var_99"])
    with pytest.raises(InputError, match="neither a PIT"):
        read(tmp_path, frame, level=0.99)


@both_ways
@pytest.mark.parametrize(
    ("outcome", "own", "other", "regimes", "models"),
    [
        ("Return", "VaR 99%", "Benchmark VaR 99%", [], 1),
        ("Return", "Fund VaR 99%", "Reference portfolio VaR 99%", [], 1),
        ("PnL", "VaR99", "VaR99_benchmark", ["ucits"], 1),
        ("PnL", "VaR99", "VaR99_benchmark", [], 2),
        ("Return", "LSTM VaR99", "Benchmark VaR99", [], 2),
    ],
)
def test_a_benchmark(tmp_path, read, outcome, own, other, regimes, models):
    frame = dated({outcome: -LOSS, other: 0.6 * VAR, own: VAR})
    file = read(tmp_path, frame, regimes)
    assert len(file.records) == models and any(f"{other!r} is taken" in n for n in file.notes)
    [record] = file.records if models == 1 else read(tmp_path, frame, var=own).records
    np.testing.assert_allclose(record.columns["var_99"], VAR)
    assert len(read(tmp_path, frame, regimes, var=[own, other]).records) == 2


@both_ways
@pytest.mark.parametrize("heading", ["NAV per share", "Unit price", "NAV"])
@pytest.mark.parametrize("lag", [0, 1])
def test_a_unit_price_gives_simple_returns(tmp_path, read, heading, lag):
    frame = dated(
        {heading: PRICE, "VaR 99%": VAR.shift(-lag), "Benchmark close": PRICE[::-1].values}
    )
    file = read(tmp_path, frame, var_lag=lag)
    [record] = file.records
    np.testing.assert_allclose(record.columns["loss"], LOSS[1:], atol=1e-12)
    np.testing.assert_allclose(record.columns["var_99"], VAR[1:])
    assert any("simple returns" in note for note in file.notes) and not file.warnings


@both_ways
def test_no_return_spans_a_missing_price_or_two_funds(tmp_path, read):
    one = dated({"Portfolio": "A", "NAV": PRICE.mask(PRICE.index == 50), "VaR99": VAR})
    frame = pd.concat([one, one.assign(Portfolio="B", NAV=3 * PRICE)])
    first, second = read(tmp_path, frame).records
    expected = LOSS.mask(LOSS.index.isin([50, 51]))
    np.testing.assert_allclose(first.columns["loss"], expected[1:], atol=1e-12)
    np.testing.assert_allclose(second.columns["loss"], LOSS[1:], atol=1e-12)


def test_a_price_that_its_values_showed_is_remembered(tmp_path):
    frame = dated({"Anteilswert": PRICE, "x": 7 * VAR, "VaR99": VAR})
    source = TableSource(tmp_path / "a.csv", conventions={})
    for rows in (frame[:-2], frame[-2:]):
        rows.to_csv(source.path, index=False)
        file = read_desks(source, DeskOptions(), "a")
    np.testing.assert_allclose(file.records[0].columns["loss"], LOSS[-1:], atol=1e-12)
    assert "'Anteilswert' is taken as a unit price" in file.warnings[0]


def test_prices_may_come_apart_and_give_way_to_a_pnl(tmp_path):
    [record] = delivered(tmp_path, [dated({"NAV": PRICE}), dated({"VaR99": VAR})]).records
    np.testing.assert_allclose(record.columns["loss"], LOSS[1:], atol=1e-12)
    frames = [dated({"loss": LOSS / 2}), dated({"NAV": PRICE, "VaR99": VAR})]
    np.testing.assert_allclose(delivered(tmp_path, frames).records[0].columns["loss"], LOSS / 2)


def test_a_days_delivery_with_two_horizons(tmp_path):
    day = dated({"horizon": 1, "loss": LOSS, "VaR99": VAR})[:1]
    with pytest.raises(InputError, match="horizons of 1, 10 days"):
        delivered(tmp_path, [pd.concat([day, day.assign(horizon=10, VaR99=0.1)])])


@both_ways
def test_one_horizon_for_all_rows(tmp_path, read):
    frame = dated({"Horizon": 10, "loss": LOSS, "VaR99": VAR})
    assert "--horizon 10" in read(tmp_path, frame).warnings[0]
    assert not read(tmp_path, frame, horizon=10).warnings


def test_numbered_desks_are_no_horizons(tmp_path):
    frames = [dated({"n": n, "loss": LOSS * n**0.5, "VaR99": VAR * n**0.5}) for n in (1, 2)]
    assert [record.book for record in whole(tmp_path, pd.concat(frames)).records] == ["1", "2"]


def test_a_book_is_read_under_its_own_regimes(tmp_path):
    book = {"kind": "reported", "path": "a.csv"}
    books = {"a": book, "b": book | {"rules": {"regimes": ["ucits"]}}}
    project = Project(tmp_path, {}, books=books, rules={"regimes": ["margin"]})
    found = load_config(project.config).reported_books
    assert (found["a"].regimes, found["b"].regimes) == (("margin",), ("ucits",))


@pytest.mark.slow
def test_a_project_takes_a_funds_price_one_day_at_a_time(tmp_path, server):
    frame = dated({"Anteilswert": PRICE, "VaR99": VAR})
    project = Project(tmp_path, {}, books={"fund": {"kind": "reported", "path": "fund.csv"}})
    frame[:-1].to_csv(tmp_path / "fund.csv", index=False)
    project.backfill()
    frame[-1:].to_csv(tmp_path / "fund.csv", index=False)
    project.run(frame["Date"].iloc[-1])
    stored = project.query("SELECT loss FROM forecasts ORDER BY date")
    np.testing.assert_allclose(stored["loss"], LOSS[1:], atol=1e-8)
