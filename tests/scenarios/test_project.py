"""Vectors and a tree in a project: a day at a time, late, twice, corrected and cut short."""

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.errors import TailcheckError
from tests.scenarios.bank import as_text, bank, tree_frame
from tests.support import Project, assert_same_results

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
TESTS = {"tests": ["binomial_99", "nass_8"]}


def project_in(folder, **keys):
    book = {"kind": "reported", "path": "pnl", "vectors": "vectors", "tree": "tree.csv"} | keys
    project = Project(folder, {}, books={"bank": book}, backtest=TESTS)
    for name in ("pnl", "vectors"):
        (folder / name).mkdir()
    tree_frame().to_csv(folder / "tree.csv", index=False)
    return project


def deliver(project, name, pnl=None, vectors=None):
    if pnl is not None:
        pnl.to_csv(project.folder / "pnl" / f"{name}.csv", index=False)
    if vectors is not None:
        as_text(vectors).to_csv(project.folder / "vectors" / f"{name}.csv", index=False)


def test_daily_deliveries_end_equal_to_one_backfill_and_to_check(tmp_path, server):
    pnl, vectors = bank(130)
    days = pnl["date"].unique()
    pnl.loc[pnl["date"] == days[-2], "pnl"] = [-4000.0, -9000.0, 100.0]

    def on(frame, day):
        return frame[frame["date"] == day]

    daily = project_in(tmp_path / "daily", challenger=True)
    deliver(daily, "a", pnl[pnl["date"] < days[-3]], vectors[vectors["date"] < days[-3]])
    daily.backfill()
    # The vector of FX is late, and that of Rates is wrong.
    first = on(vectors, days[-3])
    wrong = first[first["desk"] != "FX"].assign(vector=lambda f: [1.5 * v for v in f["vector"]])
    deliver(daily, "b", on(pnl, days[-3]), wrong)
    daily.run(days[-3])
    assert set(daily.query("SELECT subject FROM data_checks WHERE kind = 'part'")["subject"]) == {
        "Macro",
        "Bank",
    }
    assert set(daily.query("FROM next_forecasts")["book"]) == {"Rates", "Equity"}

    for file in (daily.folder / "vectors").iterdir():
        file.unlink()
    deliver(daily, "c", on(pnl, days[-2]), pd.concat([first, on(vectors, days[-2])]))
    deliver(daily, "d", None, on(vectors, days[-2]))
    daily.run(days[-2])
    deliver(daily, "e", on(pnl, days[-1]), on(vectors, days[-1]))
    cut = daily.folder / "vectors" / "e.csv"
    whole = cut.read_bytes()
    cut.write_bytes(whole[:-200])
    with pytest.raises(TailcheckError, match=r"e\.csv"):
        daily.run(days[-1])
    cut.write_bytes(whole)
    daily.run(days[-1])

    once = project_in(tmp_path / "once", challenger=True)
    deliver(once, "all", pnl, vectors)
    once.backfill()
    assert_same_results(daily, once)
    counts = daily.query("FROM deliveries WHERE source = 'vectors/c.csv'").iloc[0]
    assert (counts["rows_added"], counts["rows_corrected"]) == (4, 2)

    checked = tailcheck.check(pnl, vectors=vectors, tree=tree_frame(), challenger=True, **TESTS)
    stored = tailcheck.open_project(daily.config)
    for view in ("contributions", "exceptions", "next_forecasts", "challenges", "zones"):
        ours, theirs = (results.sql(f"FROM {view} ORDER BY ALL") for results in (stored, checked))
        assert len(ours)
        pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, obj=view)
    [drivers] = stored.sql(
        f"FROM exceptions WHERE book = 'Macro' AND level = 0.99 AND date = '{days[-2].date()}'"
    )["drivers"]
    assert drivers.startswith("FX lost 9,000, 69% of the loss")

    # Without the file of deliveries, and with no export left, the stored days stay.
    before = daily.query("FROM forecasts WHERE model = 'scenarios' ORDER BY ALL")
    next(daily.folder.glob("*.deliveries")).unlink()
    daily.run(days[-1])
    after = daily.query("FROM forecasts WHERE model = 'scenarios' ORDER BY ALL")
    pd.testing.assert_frame_equal(before, after)


def test_vectors_and_parents_in_the_desk_file_follow_a_renaming_and_a_closing(tmp_path, server):
    pnl, vectors = bank(60)
    table = pnl.merge(as_text(vectors)).assign(
        division=lambda f: np.where(f["desk"] == "Equity", "", "Macro"), firm="Bank"
    )
    days = table["date"].unique()
    table = table[(table["desk"] != "Equity") | (table["date"] <= days[40])]
    table.loc[(table["desk"] == "FX") & (table["date"] > days[30]), "desk"] = "Currencies"
    book = {"kind": "reported", "path": "a.csv", "parent": ["division", "firm"]}
    book |= {"rename": {"FX": "Currencies"}, "closed": {"Equity": str(days[40].date())}}
    project = Project(tmp_path, {}, books={"bank": book}, backtest=TESTS)
    table[table["date"] < days[-1]].to_csv(tmp_path / "a.csv", index=False)
    project.backfill()
    table[table["date"] == days[-1]].to_csv(tmp_path / "a.csv", index=False)
    project.run(days[-1])

    found = project.query("FROM forecasts WHERE book = 'Bank' ORDER BY date")
    assert len(found) == 59 and found["var_99"].notna().all()
    np.testing.assert_allclose(found["loss"], -table.groupby("date")["pnl"].sum()[1:])
    parts = project.query("FROM contributions WHERE loss IS NULL ORDER BY book, part")
    assert list(parts["part"]) == ["Macro", "Currencies", "Rates"]
    assert project.query("FROM data_checks").empty
