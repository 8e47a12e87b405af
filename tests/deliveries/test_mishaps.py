"""What goes wrong around a feed: holidays, new headings, old copies and second thoughts."""

import zipfile

import pandas as pd
import pytest

import tailcheck
from tests.compatibility.release import RELEASES
from tests.deliveries.bank import KEYS, OUTCOMES, assert_equal_to_check, fed, write
from tests.deliveries.test_daily_feed import (  # noqa: F401
    CLEAN,
    DAYS,
    MONEY,
    assert_is,
    bank,
    on,
    run,
    statuses,
    until,
)
from tests.support import Project, closes, query

# ruff: noqa: F811
pytestmark = pytest.mark.slow


def assert_days_are(project, clean):
    assert_equal_to_check(tailcheck.open_project(project.config), clean, ["forecasts", "zones"])


def in_thousands(rows):
    return rows.assign(**{name: rows[name] / 1000 for name in MONEY})


def test_a_heading_that_is_no_longer_understood_is_held_until_it_is_named(tmp_path, server, run):
    clean = until(102)[[*KEYS, OUTCOMES[0], "VaR 99"]]
    project = fed(tmp_path, "in", level=0.99)
    write(clean[:-4], tmp_path / "in" / "a.csv")
    project.backfill()
    write(clean[-4:-2].assign(Comment="none"), tmp_path / "in" / "b.csv")
    write(clean[-2:].rename(columns={"VaR 99": "RSK_AMT"}), tmp_path / "in" / "c.csv")
    result = run(project, 102)
    assert result.status == 1 and "'VaR 99'" in result.err and "'RSK_AMT'" in result.err
    assert_days_are(project, clean[:-2])
    project.tables["books"]["bank"]["var"] = "RSK_AMT"
    project.save()
    assert run(project, 102).status == 0
    assert_is(project, clean)


def test_a_new_setting_leaves_the_days_between_a_files_rows(bank, run):
    write(pd.concat([on(20), on(101)]), bank.folder / "bank.csv")
    run(bank, 101)
    bank.tables["books"]["bank"]["desk"] = "Desk"
    bank.save()
    assert run(bank, 101).status == 0
    assert_is(bank, until(101))


def test_held_days_are_accepted_together_and_a_later_correction_still_wins(bank, run):
    file, held = bank.folder / "bank.csv", in_thousands(until(103)[-6:])
    for day in range(3):
        write(held[2 * day :][:2], file)
        assert run(bank, 101 + day).status == 1
    write(on(101)[[*KEYS, "PIT"]].assign(PIT=0.25), file)
    assert run(bank, 103).status == 1
    assert run(bank, 103, "--accept").status == 0
    held.loc[on(101).index, "PIT"] = 0.25
    assert_days_are(bank, pd.concat([until(100), held]))
    assert not {"held", "superseded"} & set(statuses(bank))


def test_an_old_copy_of_the_inbox_takes_nothing_from_the_database(bank, run):
    inbox, file = bank.folder / "tailcheck.duckdb.deliveries", bank.folder / "bank.csv"
    old, clean = inbox.read_bytes(), until(102).copy()
    clean.loc[30, "Actual P&L"] = -1234.5
    write(pd.concat([clean.loc[[30]], on(101)]), file)
    run(bank, 101)
    inbox.write_bytes(old)
    write(on(102), file)
    assert run(bank, 102).status == 0
    assert_is(bank, clean)


def test_a_holiday_has_headings_only_but_a_message_is_no_table(tmp_path, server, run):
    project, folder = fed(tmp_path, "in"), tmp_path / "in"
    write(until(100), folder / "a.csv")
    write(CLEAN[:0], folder / "b.csv")
    project.backfill()
    write(CLEAN[:0], folder / "c.csv")
    assert run(project, 101).status == 0
    assert_is(project, until(100))
    assert_equal_to_check(
        tailcheck.check(folder, tests=project.tables["backtest"]["tests"]), until(100)
    )
    (folder / "d.csv").write_text("The export failed, try again\n")
    assert "d.csv: it has headings but no rows" in run(project, 101).err


def test_a_bad_member_fails_runs_only_while_its_archive_has_it(tmp_path, server, run):
    def pack(**members):
        with zipfile.ZipFile(tmp_path / "bank.zip", "w") as archive:
            for name, rows in members.items():
                archive.writestr(f"{name}.csv", rows.to_csv(index=False))

    project = fed(tmp_path, "bank.zip")
    pack(a=until(99), b=on(100), c=on(101).assign(Date="soon"))
    assert run(project, 101).status == 1
    pack(d=on(101))
    assert run(project, 101).status == 0
    assert_is(project, until(101))


def test_one_bad_feed_keeps_every_record_from_being_replaced(bank, run, cli):
    other = until(100).assign(Desk=lambda rows: rows["Desk"] + " b")
    write(other, bank.folder / "other.csv")
    bank.tables["books"]["other"] = {"kind": "reported", "path": "other.csv"}
    bank.save()
    bank.backfill()
    write(on(101), bank.folder / "bank.csv")
    write(other.assign(Date="soon"), bank.folder / "other.csv")
    assert cli("backfill", "--replace", "--config", bank.config).status == 2
    write(other, bank.folder / "other.csv")
    assert run(bank, 101).status == 0
    assert_days_are(bank, pd.concat([until(101), other]))


def test_a_line_that_stops_before_its_last_column_is_not_taken(bank, run):
    file = write(on(101), bank.folder / "bank.csv")
    whole = file.read_bytes()
    file.write_bytes(whole[:-12])
    assert "complete the row" in run(bank, 101).err
    assert_is(bank, until(100))
    file.write_bytes(whole)
    assert run(bank, 101).status == 0
    assert_is(bank, until(101))


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_an_earlier_release_goes_on_with_an_extract_under_a_new_name(
    release, tmp_path, server, cli
):
    old = release.unpack(tmp_path)
    for name in ("desks.csv", "closes.csv"):
        rows = pd.read_csv(tmp_path / name, dtype=str)
        write(rows[rows["date"] == "2020-06-30"], tmp_path / f"new_{name}")
        old.config.write_text(old.config.read_text().replace(name, f"new_{name}"))
    result = cli("run", "--as-of", "2020-06-30", "--config", old.config)
    assert result.status == 0, result.err
    for view, where in (("forecasts", "model = 'reported'"), ("prices", "true")):
        before = release.select(view, where=f"{where} AND date < '2020-06-30'")
        pd.testing.assert_frame_equal(query(old.database, before), query(old.original, before))
        assert len(query(old.database, f"FROM {view} WHERE {where} AND date = '2020-06-30'"))


@pytest.mark.parametrize("values", ["closes", "returns"])
def test_a_shifted_factor_goes_on_without_its_inbox(tmp_path, server, values):
    whole = closes(150)
    if values == "returns":
        whole = (100 * whole.pct_change()[1:]).rename("return")
    factors = {"a": {"source": "file", "path": "a.csv", "values": values, "shift": -1}}
    project = Project(tmp_path, {"a": whole}, factors=factors)
    twin = project.twin()
    twin.backfill()
    whole[:-1].to_csv(tmp_path / "a.csv")
    project.backfill()
    (tmp_path / "tailcheck.duckdb.deliveries").unlink()
    whole[-1:].to_csv(tmp_path / "a.csv")
    project.run(whole.index[-1])
    prices = "FROM prices ORDER BY date"
    pd.testing.assert_frame_equal(project.query(prices), twin.query(prices), rtol=1e-10)


def test_a_backfill_to_a_day_is_followed_by_rows_of_one_desk_and_a_second_model(
    tmp_path, server, run
):
    project, file = fed(tmp_path), write(until(100), tmp_path / "bank.csv")
    project.backfill(end=DAYS[90].date())
    for row in range(2):
        write(on(101)[row:][:1], file)
        assert run(project, 101).status == 0
    assert_is(project, until(101))
    write(on(102).assign(**{"GARCH VaR 99": 5e4}), file)
    assert run(project, 102).status == 0
    counts = project.query("SELECT model, count(*) AS days FROM forecasts GROUP BY 1 ORDER BY 2")
    assert list(counts["days"]) == [2, len(until(102))]
