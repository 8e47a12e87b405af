"""A project that is fed as a bank feeds it: in pieces, late, twice, corrected and cut short."""

import gzip
import shutil

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.sources.vectors import deliveries
from tests.deliveries.bank import (
    FORECASTS,
    KEYS,
    OUTCOMES,
    assert_equal_to_check,
    days_of,
    export,
    fed,
    write,
)
from tests.support import Project, assert_same_results, closes

CLEAN = export()
DAYS = days_of(CLEAN)
MONEY = [*OUTCOMES, *FORECASTS]


def until(day):
    return CLEAN[CLEAN["Date"] <= DAYS[day]]


def on(day):
    return CLEAN[CLEAN["Date"] == DAYS[day]]


@pytest.fixture
def bank(tmp_path, server):
    project = fed(tmp_path)
    write(until(100), tmp_path / "bank.csv")
    project.backfill()
    return project


@pytest.fixture
def run(cli):
    def run(project, day, *flags):
        as_of = DAYS[day].date()
        return cli("run", "--as-of", as_of, "--config", project.config, "--verbose", *flags)

    return run


def assert_is(project, clean):
    assert_equal_to_check(tailcheck.open_project(project.config), clean)


def statuses(project):
    return list(project.query("FROM deliveries ORDER BY received_at")["status"])


def test_an_extract_with_an_old_correction_changes_those_two_rows_alone(bank, run):
    clean = until(101).copy()
    clean.loc[30, "Actual P&L"] = -1234.5
    write(pd.concat([clean.loc[[30]], on(101)]), bank.folder / "bank.csv")
    result = run(bank, 101)
    assert result.status == 0 and "Changed: bank.csv: corrected 1 row" in result.err
    assert f"'desk 0000' on {DAYS[15]:%Y-%m-%d} (actual_loss from" in result.err
    assert_is(bank, clean)
    log = bank.query("FROM deliveries ORDER BY received_at")
    assert log[["rows_added", "rows_corrected", "run_id"]].to_numpy().tolist() == [
        [202, 0, 1],
        [2, 1, 2],
    ]
    assert "Changed" not in run(bank, 101).err and len(statuses(bank)) == 2


@pytest.mark.slow
def test_a_new_name_half_a_file_fewer_columns_and_an_early_var_lose_nothing(bank, run):
    bank.tables["books"]["bank"]["path"] = "pnl_today.csv"
    bank.save()
    early = on(102)[[*KEYS, *FORECASTS]]
    for piece in (on(101), until(50), on(20)[[*KEYS, OUTCOMES[0], "VaR 99"]], early):
        write(piece, bank.folder / "pnl_today.csv")
        assert run(bank, 101).status == 0
    assert_is(bank, pd.concat([until(101), early]))
    assert list(bank.query("FROM next_forecasts ORDER BY book")["var_99"]) == list(early["VaR 99"])
    assert bank.query(f"FROM alerts WHERE date <> '{DAYS[101].date()}'").empty


@pytest.mark.slow
def test_a_restatement_removes_a_day_and_more_needs_replace(bank, run, cli):
    restated = until(101)[until(101)["Date"] != DAYS[40]]
    write(restated, bank.folder / "bank.csv")
    assert "restated without 2 rows" in run(bank, 101).err
    assert list(bank.query("FROM data_checks")["kind"]) == ["removed"] * 2
    shorter = restated[20:].query("Desk == 'desk 0000'")
    write(shorter, bank.folder / "bank.csv")
    assert run(bank, 101).status == 0
    assert_is(bank, restated)
    result = cli("backfill", "--replace", "--only", "bank", "--config", bank.config)
    assert "desk 0000: 10 of its stored days are gone" in result.err
    assert "desk 0001: 101 of its stored days are gone" in result.err
    assert len(bank.query("FROM forecasts")) == len(shorter)
    (bank.folder / "bank.csv").write_text("Date,Desk,P&L,VaR 99\n2022-01-03,a,x,1\n")
    assert cli("backfill", "--replace", "--config", bank.config).status == 2
    write(shorter[:1], bank.folder / "bank.csv")
    assert run(bank, 101).status == 0 and len(bank.query("FROM forecasts")) == len(shorter)


@pytest.mark.slow
def test_no_day_is_lost_to_a_broken_register_a_crash_or_a_restored_database(bank, run, monkeypatch):
    file, register = bank.folder / "bank.csv", bank.folder / "causes.txt"
    bank.tables["books"]["bank"]["register"] = register.name
    bank.save()
    write(on(101), file)
    assert run(bank, 101).status == 2
    register.write_text("date,book,cause\n")
    write(on(102), file)
    with monkeypatch.context() as patch:
        patch.setattr(deliveries, "read_deliveries", lambda *_: 1 / 0)
        assert run(bank, 102).status == 1
    content = bank.database.read_bytes()
    bank.database.write_bytes(b"not a database" * 1000)
    write(on(103), file)
    assert run(bank, 103).status == 2
    bank.database.write_bytes(content)
    write(on(104), file)
    assert run(bank, 104).status == 0
    shutil.copyfile(f"{bank.database}.previous", bank.database)
    write(on(105), file)
    assert run(bank, 105).status == 0
    assert_is(bank, until(105))
    assert statuses(bank) == ["taken"] * 6


@pytest.mark.slow
def test_a_change_of_unit_is_held_until_it_is_corrected_or_accepted(bank, run):
    def in_thousands(rows):
        return rows.assign(**{name: rows[name] / 1000 for name in MONEY})

    file = write(in_thousands(on(101)), bank.folder / "bank.csv")
    result = run(bank, 101)
    assert result.status == 1 and "1,000 times smaller" in result.err and "--accept" in result.err
    write(on(102), file)
    assert run(bank, 102).status == 1 and statuses(bank) == ["taken", "held", "taken"]
    write(on(101), file)
    assert run(bank, 102).status == 0 and statuses(bank)[1] == "superseded"
    assert_is(bank, until(102))
    assert list(bank.query("FROM alerts WHERE kind = 'held'")["book"]) == ["bank"]

    for day in (103, 104):
        write(in_thousands(until(day)), file)
        assert run(bank, day).status == 1
    assert statuses(bank)[-2:] == ["superseded", "held"]
    assert run(bank, 104, "--accept").status == 0 and statuses(bank)[-1] == "accepted"
    write(in_thousands(on(105)), file)
    assert run(bank, 105).status == 0
    assert_is(bank, in_thousands(until(105)))


@pytest.mark.slow
def test_a_cut_off_number_is_held_and_a_crash_is_not(bank, run):
    file = write(on(101), bank.folder / "bank.csv")
    file.write_bytes(file.read_bytes().rstrip()[:-5])
    result = run(bank, 101)
    assert result.status == 1 and "seems cut off" in result.err
    assert len(bank.query("FROM forecasts")) == len(until(100))
    crash = on(101).assign(**{name: -15 * on(101)["VaR 99"] for name in OUTCOMES}, PIT=1.0)
    write(crash, file)
    assert run(bank, 101).status == 0
    assert_is(bank, pd.concat([until(100), crash]))


@pytest.mark.slow
def test_a_folder_is_parsed_once_and_may_be_archived(tmp_path, server, run, monkeypatch):
    project, folder = fed(tmp_path, "in"), tmp_path / "in"

    def deliver(day):
        rows = on(day).rename(columns={"Desk": "Entity"})
        return write(rows, folder / f"pnl_{day:03}.csv", date_format="%d/%m/%Y")

    first = [deliver(day) for day in range(107)]
    project.backfill()
    parsed, read = [], deliveries.read_deliveries
    monkeypatch.setattr(
        deliveries, "read_deliveries", lambda p, *a: parsed.extend(p) or read(p, *a)
    )
    (folder / "old").mkdir()
    for file in first[:50]:
        (folder / "old" / f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes()))
    for file in first[:100]:
        file.unlink()
    assert DAYS[107].day <= 12  # so that only earlier files tell the day from the month
    deliver(107)
    (folder / "notes.csv").write_text("Date,Desk,P&L,VaR 99\nsoon,a,1,1\n")
    result = run(project, 107)
    assert result.status == 1 and "notes.csv: row 2" in result.err
    assert {part.path.name for part in parsed} == {"pnl_107.csv", "notes.csv"}
    shutil.rmtree(folder)
    folder.mkdir()
    assert run(project, 107).status == 0
    assert_is(project, until(107))


@pytest.mark.slow
def test_the_inbox_holds_the_record_once_however_many_full_exports_come(bank):
    inbox = bank.folder / "tailcheck.duckdb.deliveries"
    before = inbox.stat().st_size
    for day in range(101, 107):
        file = write(until(day), bank.folder / "bank.csv")
        bank.run(DAYS[day])
    assert inbox.stat().st_size - before < file.stat().st_size / 2


@pytest.mark.slow
def test_a_corrected_setting_reads_the_file_anew(tmp_path, server):
    table = CLEAN[[*KEYS, OUTCOMES[0], "VaR 99"]].rename(columns={"VaR 99": "VaR"})
    project = fed(tmp_path, level=0.95)
    write(table, tmp_path / "bank.csv")
    project.backfill()
    project.tables["books"]["bank"]["level"] = 0.99
    project.save()
    project.backfill()
    assert_equal_to_check(tailcheck.open_project(tmp_path), table, level=0.99)


@pytest.mark.slow
@pytest.mark.parametrize("lag", [0, 1])
def test_a_database_without_its_inbox_goes_on_from_its_record(tmp_path, server, lag):
    table = CLEAN.drop(columns=["PIT", OUTCOMES[0]])
    project = fed(tmp_path, var_lag=lag)
    write(table[:-2], tmp_path / "bank.csv")
    project.backfill()
    (tmp_path / "tailcheck.duckdb.deliveries").unlink()
    write(table[-2:], tmp_path / "bank.csv")
    project.run(DAYS[-1])
    assert_equal_to_check(tailcheck.open_project(tmp_path), table, var_lag=lag)
    assert statuses(project) == ["taken", "taken"]


@pytest.mark.slow
@pytest.mark.parametrize("values", ["closes", "returns"])
def test_a_factor_is_delivered_in_pieces_too(tmp_path, server, values):
    whole = closes(150)
    if values == "returns":
        whole = (100 * whole.pct_change()[1:]).rename("return")
    factors = {"a": {"source": "file", "path": "a.csv", "values": values}}
    project = Project(tmp_path, {"a": whole[:140]}, factors=factors)
    project.backfill()
    whole.iloc[120] *= 1.01
    whole.iloc[140] = whole.iloc[140] if values == "closes" else 0.01  # alone, like a fraction
    for piece in (whole[140:141], whole[:60], whole[141:], whole[120:121]):
        project.series["a"] = piece
        project.save()
        project.run(whole.index[-1])
    project.series["a"] = whole
    project.save()
    twin = project.twin()
    twin.backfill()
    assert_same_results(project, twin)
    assert np.sum(project.query("FROM deliveries")["rows_corrected"]) == 1
