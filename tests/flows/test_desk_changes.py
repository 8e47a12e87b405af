"""Renamed and closed desks, in daily runs against a backfill of the equivalent clean file."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.config import load_config
from tailcheck.errors import InputError
from tailcheck.records import Record
from tailcheck.sources.desks.changes import DeskChanges
from tailcheck.stages.desk_changes import check_changes, renamed, until_closed
from tests.support import Project, assert_same_results

DAYS = pd.bdate_range("2024-01-02", periods=200).strftime("%Y-%m-%d")


def desk(name, exceptions, seed):
    pnl = np.random.default_rng(seed).uniform(-90, 90, len(DAYS)).round(2)
    pnl[exceptions] = -150.0
    var = (100 + np.arange(len(DAYS)) % 7).astype(float)
    return pd.DataFrame({"date": DAYS, "desk": name, "pnl": pnl, "var_99": var})


def bank():
    rates = desk("Rates", [*range(10, 170, 9), 181, 184], 1)
    return pd.concat([rates, desk("FX", [30], 2), desk("Credit", [70], 3)], ignore_index=True)


def project_of(folder, table, **keys):
    books = {"bank": {"kind": "reported", "path": "bank.csv", **keys}}
    project = Project(folder, {}, books=books, backtest={"tests": ["verdict", "basel_99"]})
    deliver(project, table)
    return project


def deliver(project, table):
    table.to_csv(project.folder / "bank.csv", index=False)


def set_keys(project, **keys):
    project.tables["books"]["bank"] |= keys
    project.save()


def alerts(project):
    rows = project.query("SELECT kind, book, date::TEXT FROM alerts ORDER BY ALL")
    return rows.to_numpy().tolist()


def record(book, days, **columns):
    dates = np.array([DAYS[day] for day in days], "datetime64[D]")
    return Record(book, "reported", dates, {k: np.array(v, float) for k, v in columns.items()})


def test_records_join_cell_by_cell_along_a_chain_and_the_newer_name_wins():
    parts = [
        record("C", [2], loss=[9], var_99=[np.nan]),
        record("X", [0], loss=[0]),
        record("A", [0, 1, 2], loss=[1, 2, 3], var_99=[4, 5, 6]),
        record("B", [1, 2], loss=[7, 8]),
    ]
    joined, other = renamed(parts, {"A": "B", "B": "C"})
    assert (joined.book, other.book) == ("C", "X")
    columns = {name: values.tolist() for name, values in joined.columns.items()}
    assert columns == {"loss": [1, 7, 9], "var_99": [4, 5, 6]}
    closed = {"C": date.fromisoformat(DAYS[1]), "X": date(2000, 1, 1)}
    assert [len(own) for own in until_closed([joined, other], closed)] == [2]


def test_a_name_that_matches_no_desk_gets_a_suggestion():
    changes = DeskChanges(
        rename={"Ratez": "New", "FX": "G10", "G10": "Spot"}, closed={"G10": DAYS[0]}
    )
    records = [record("Rates", [0], loss=[1]), record("FX", [0, 1], loss=[1, 2])]
    unknown, later = check_changes("bank", records, changes)
    assert "'Ratez'" in unknown.detail and "did you mean 'Rates'" in unknown.detail
    assert (later.subject, str(later.date)) == ("Spot", DAYS[1])


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"rename": {"A": "B", "B": "A"}}, "from 'A' to 'B' to 'A'"),
        ({"rename": {"A": " "}}, "a name is empty"),
        ({"closed": {"A": 20240628}}, "not a date"),
        ({"rename": {"A": "B"}, "closed": {"A": DAYS[0], "B": DAYS[1]}}, "two dates"),
    ],
)
def test_changes_that_make_no_sense_are_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        load_config(project_of(tmp_path, bank(), **keys).config)


@pytest.mark.slow
@pytest.mark.parametrize("key_added_on", [181, 183])
def test_a_renamed_desk_keeps_its_record_and_alerts_only_for_what_is_new(
    tmp_path, server, key_added_on
):
    table = bank()
    clean = table.replace({"desk": {"Rates": "Macro"}})
    rules = {"register": "register.csv"}
    project = project_of(tmp_path / "daily", table[table["date"] <= DAYS[180]], rules=rules)
    entries = f"date,desk,waived,owner\n{DAYS[10]},{{}},yes,risk\n{DAYS[19]},{{}},yes,risk\n"
    (project.folder / "register.csv").write_text(entries.format("RATES", "macro"))
    project.run(DAYS[180])
    assert project.query("FROM monitoring WHERE book = 'Rates'")["alarm"].any()
    for day in range(181, 185):
        if day == key_added_on:
            set_keys(project, rename={"Rates": "Macro"})
        deliver(project, clean[clean["date"] == DAYS[day]])
        project.run(DAYS[day])

    assert alerts(project) == [["exception", "Macro", DAYS[181]], ["exception", "Macro", DAYS[184]]]
    assert project.query("FROM exceptions WHERE waived")["book"].tolist() == ["Macro", "Macro"]
    assert project.query("FROM forecast_history WHERE book = 'Rates'").empty
    [problem] = project.query("FROM data_checks")["detail"]
    assert "'owner' of register.csv is not used" in problem
    twin = project_of(tmp_path / "clean", clean[clean["date"] <= DAYS[184]], rules=rules)
    (twin.folder / "register.csv").write_text(entries.format("Macro", "Macro"))
    twin.backfill()
    assert_same_results(project, twin)


@pytest.mark.slow
def test_a_closed_desk_calls_for_nothing_until_the_key_is_removed(tmp_path, server):
    table = bank()
    fed = table[(table["desk"] != "Rates") | (table["date"] <= DAYS[182])]
    keys = {"closed": {"Rates": DAYS[180]}}
    project = project_of(tmp_path / "daily", fed[fed["date"] <= DAYS[179]], **keys)
    project.run(DAYS[179])
    assert "1 of 3 desks fails" in repr(tailcheck.open_project(project.config))
    for first, last in ((180, 182), (183, 199)):
        deliver(project, fed[fed["date"].between(DAYS[first], DAYS[last])])
        completed = project.run(DAYS[last])

    assert alerts(project) == []
    checks = project.query("SELECT subject, kind FROM data_checks").to_numpy().tolist()
    assert checks == [["Rates", "closed"]]
    shared = project.query("FROM bank_wide WHERE block = 'all'")
    assert shared[["desks", "n"]].to_numpy().tolist() == [[3, 200]]
    summary = repr(tailcheck.open_project(project.config))
    assert "2 desks pass" in summary and summary.count("Rates") == 2  # its row, and the note
    assert f"closed on {DAYS[180]}</small>" in completed.report.read_text()
    kept = table[(table["desk"] != "Rates") | (table["date"] <= DAYS[180])]
    (twin := project_of(tmp_path / "clean", kept, **keys)).backfill()
    assert_same_results(project, twin)

    set_keys(project, closed={})
    project.run(DAYS[199])
    assert len(project.query("FROM forecasts WHERE book = 'Rates'")) == 183
    assert ["exception", "Rates", DAYS[181]] in alerts(project)
    assert "stale" in set(project.query("FROM data_checks WHERE subject = 'Rates'")["kind"])


@pytest.mark.slow
def test_a_closed_desk_has_no_next_forecast(tmp_path, server):
    table = bank()
    table.loc[table["date"] == DAYS[199], "pnl"] = np.nan
    project = project_of(tmp_path, table)
    project.run(DAYS[198])
    assert set(project.query("FROM next_forecasts")["book"]) == {"Rates", "FX", "Credit"}
    set_keys(project, closed={"FX": DAYS[198]})
    project.run(DAYS[198])
    assert set(project.query("FROM next_forecasts")["book"]) == {"Rates", "Credit"}
