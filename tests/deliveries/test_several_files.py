"""`check` on folders and lists of files, merged as a project merges them."""

import gzip

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tests.deliveries.bank import (
    FORECASTS,
    KEYS,
    OUTCOMES,
    TESTS,
    assert_equal_to_check,
    days_of,
    export,
    write,
)

CLEAN = export()
DAYS = days_of(CLEAN)
PLAIN = CLEAN[[*KEYS, "Hypothetical P&L", "VaR 99"]]


def checked(folder, *frames, **options):
    files = [write(frame, folder / f"part{chr(97 + n)}.csv") for n, frame in enumerate(frames)]
    return tailcheck.check(files, tests=TESTS, **options)


def test_a_folder_of_days_that_are_dated_by_their_names(tmp_path, cli):
    for number, (day, rows) in enumerate(CLEAN.groupby("Date")):
        file = write(rows.drop(columns="Date"), tmp_path / "in" / f"pnl_{day:%Y%m%d}.csv")
        if number % 2:
            file.with_suffix(".csv.gz").write_bytes(gzip.compress(file.read_bytes()))
            file.unlink()
    assert_equal_to_check(tailcheck.check(tmp_path / "in", tests=TESTS), CLEAN)
    by_glob = cli("check", tmp_path / "in/pnl_*", "--view", "losses", "--format", "json")
    assert len(by_glob.rows()) == len(CLEAN)
    cut = tailcheck.check(tmp_path / "in", tests=TESTS, as_of=DAYS[70])
    assert_equal_to_check(cut, CLEAN[CLEAN["Date"] <= DAYS[70]])


def test_partitioned_parquet(tmp_path):
    CLEAN.assign(Date=CLEAN["Date"].dt.date).to_parquet(tmp_path / "p", partition_cols=["Desk"])
    assert_equal_to_check(tailcheck.check(tmp_path / "p", tests=TESTS), CLEAN)


def test_two_systems_with_their_own_headings_signs_and_dates(tmp_path):
    risk = CLEAN[[*KEYS, *FORECASTS]].rename(columns={"Date": "COB", "Desk": "Book"})
    risk[FORECASTS] *= -1
    files = [
        write(risk, tmp_path / "risk.csv", sep=";", decimal=",", date_format="%d.%m.%Y"),
        write(CLEAN[[*KEYS, *OUTCOMES]], tmp_path / "finance.csv"),
    ]
    for order in (files, files[::-1]):
        assert_equal_to_check(tailcheck.check(order, tests=TESTS), CLEAN.drop(columns="PIT"))


def test_rows_and_desks_that_find_no_partner_are_named(tmp_path, cli):
    pnl = PLAIN.drop(columns="VaR 99").replace({"Desk": {"desk 0001": "Desk One"}})
    var = PLAIN.drop(columns="Hypothetical P&L").drop(20)
    files = write(pnl, tmp_path / "a.csv"), write(var, tmp_path / "b.csv")
    said = cli("check", *files, "--verbose").err
    assert "'Desk One', P&L has come and no VaR" in said
    assert "'desk 0001', VaR has come and no P&L" in said
    assert f"1 of the rows have P&L and no VaR, beginning with {DAYS[10]:%Y-%m-%d}" in said


def test_one_pnl_serves_every_model_and_its_correction_reaches_all(tmp_path):
    own = PLAIN[PLAIN["Desk"] == "desk 0000"].set_axis(["Date", "Desk", "PnL", "hs VaR99"], axis=1)
    own["garch VaR99"] = 1.1 * own["hs VaR99"]
    wrong = own.assign(PnL=own["PnL"].where(own["Date"] != DAYS[5], -1e5))
    pieces = [wrong[:100], *(own[100:][[*KEYS, column]] for column in own.columns[2:])]
    results = checked(tmp_path, *pieces, own[[*KEYS, "PnL"]][5:6])
    assert_equal_to_check(results, own)
    assert set(results.forecasts["model"]) == {"hs", "garch"}


def test_desks_in_the_headings_may_come_apart(tmp_path):
    wide = PLAIN.replace({"Desk": {"desk 0000": "Rates", "desk 0001": "Credit"}})
    wide = wide.set_axis([*KEYS, "PnL", "VaR99"], axis=1).pivot(index="Date", columns="Desk")
    wide = wide.set_axis([f"{desk}_{what}" for what, desk in wide.columns], axis=1).reset_index()
    parts = (
        ["Rates_PnL", "Credit_PnL"],
        ["Rates_VaR99", "Credit_VaR99"],
        ["Rates_PnL", "Rates_VaR99"],
    )
    assert_equal_to_check(checked(tmp_path, *(wide[["Date", *own]] for own in parts)), wide)


def test_a_lag_reaches_across_files(tmp_path):
    results = checked(tmp_path, PLAIN[:100], PLAIN[100:102], PLAIN[102:], var_lag=1)
    assert_equal_to_check(results, PLAIN, var_lag=1)
    assert len(results.next_forecasts) == 2


@pytest.mark.parametrize(("waiting", "missing"), [(1, 0), (3, 0), (5, 2)])
def test_a_var_is_the_next_forecast_until_its_pnl_is_due(tmp_path, waiting, missing):
    pnl = PLAIN[PLAIN["Date"] < DAYS[-waiting]].drop(columns="VaR 99")
    results = checked(tmp_path, pnl, PLAIN.drop(columns="Hypothetical P&L"))
    assert (results.exceptions["pnl_kind"] == "missing").sum() == 2 * missing
    following = PLAIN[PLAIN["Date"] == DAYS[missing - waiting]]
    assert list(results.next_forecasts["var_99"]) == list(following["VaR 99"])


@pytest.mark.parametrize(
    ("lacking", "removed"), [([50], 1), ([50, 70], 2), ([50, 60, 70], 0), ([0], 0), ([119], 0)]
)
def test_only_a_file_that_spans_the_record_and_lacks_little_removes_days(
    tmp_path, lacking, removed
):
    restated = PLAIN[~PLAIN["Date"].isin([DAYS[day] for day in lacking])]
    assert len(checked(tmp_path, PLAIN, restated).forecasts) == len(PLAIN) - 2 * removed
    half = restated.drop(columns="VaR 99")
    assert len(checked(tmp_path, PLAIN, half).forecasts) == len(PLAIN)


def test_an_empty_cell_or_an_absent_column_removes_nothing(tmp_path):
    resent = PLAIN[10:14].assign(**{"VaR 99": np.nan})
    assert_equal_to_check(checked(tmp_path, CLEAN, resent), CLEAN)


def test_a_named_column_must_be_in_some_file_and_no_other_takes_its_place(tmp_path):
    named = PLAIN.rename(columns={"Hypothetical P&L": "r"})
    other = pd.DataFrame({"Date": DAYS[:1], "Desk": "desk 0000", "PnL": -1e6, "VaR 99": np.nan})
    assert_equal_to_check(checked(tmp_path, named, other, pnl="r"), PLAIN)
    with pytest.raises(tailcheck.InputError, match="no column is named 'Actul'"):
        checked(tmp_path, PLAIN[:100], PLAIN[100:], actual="Actul")


def test_a_bad_file_among_many_is_named(tmp_path):
    bad = PLAIN[100:102].astype({"VaR 99": object}).assign(**{"VaR 99": ["1.5", "soon"]})
    with pytest.raises(tailcheck.InputError, match=r"partb.csv: row 3, column 'VaR 99'"):
        checked(tmp_path, PLAIN[:100], bad, PLAIN[102:])
    with pytest.raises(tailcheck.InputError, match="need a date column"):
        checked(tmp_path, *(own.drop(columns="Date") for own in (PLAIN[:100], PLAIN[100:])))
