"""Every view as of a date equals that of the input cut at that date."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailcheck
from tailcheck.assessment.whole_file import VIEWS
from tailcheck.errors import InputError
from tests.support import Project, desk

DAYS, CUTS = 300, (120, 270)
DATES = pd.bdate_range("2022-01-03", periods=DAYS)
MEASURES = ["var_99", "var_975", "es_975"]
TESTS = "binomial_99,basel_99,frtb_zone"

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def one_desk(seed=0, days=DAYS):
    frame = desk(days, seed)
    frame["hypothetical_pnl"] = -frame.pop("loss")
    frame["actual_pnl"] = (1.1 * frame["hypothetical_pnl"]).round(2)
    frame["theoretical_pnl"] = (0.9 * frame["hypothetical_pnl"]).round(2)
    return frame


def changed(frame, change, day):
    """One desk's rows, in which something starts, stops or goes wrong at `day`."""
    frame = frame.copy()
    before, after = frame.index < day, frame.index >= day
    match change:
        case "hypothetical_pnl" | "actual_pnl" | "theoretical_pnl" | "pit" | "es_975":
            frame.loc[before, change] = np.nan
        case "warm-up":
            frame.loc[before, [*MEASURES, "pit"]] = np.nan
        case "starts":
            frame = frame[after]
        case "ends":
            frame = frame[before]
        case "gap":
            frame = frame.drop(range(day - 8, day), errors="ignore")
        case "sign":
            frame.loc[after, MEASURES] *= -1
        case "ranks":
            frame.loc[before, "pit"] = np.ceil(frame["pit"] * 250) / 251
        case "next day":
            frame = frame[frame.index <= day]
            frame.loc[frame.index == day, frame.filter(regex="pnl|pit").columns] = np.nan
    return frame


CHANGES = (
    "hypothetical_pnl", "actual_pnl", "theoretical_pnl", "pit", "es_975", "warm-up", "starts",
    "ends", "gap", "sign", "ranks", "next day",
)  # fmt: skip


@st.composite
def cases(draw):
    """A table of two desks or two models, a date, and options."""
    cut = draw(st.sampled_from(CUTS))
    key = draw(st.sampled_from(["desk", "model"]))
    parts = []
    for seed, name in enumerate("AB"):
        frame = one_desk(seed if key == "desk" else 0)
        for change in draw(st.lists(st.sampled_from(CHANGES), min_size=1, max_size=2, unique=True)):
            # A sign that changes before the date is refused, which would leave nothing to compare.
            offsets = (1, 20) if change == "sign" else (20, 1, 0, -60)
            frame = changed(frame, change, cut + draw(st.sampled_from(offsets)))
        parts.append(frame.assign(**{key: name}))
    if draw(st.booleans()):
        table = pd.concat(parts).sort_values("date", ascending=draw(st.booleans()), kind="stable")
    else:
        wide = [p.drop(columns=key).set_index("date") for p in parts]
        table = wide[0].add_prefix("Rates_").join(wide[1].add_prefix("Credit_"), how="outer")
        table = table.reset_index()
    as_of = DATES[cut] + pd.Timedelta(days=draw(st.sampled_from([0, 0, 1])))
    options = draw(st.sampled_from([{}, {"var_lag": 1}, {"calendar": "weekdays"}]))
    return table, as_of, options


def save(table, path):
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".xlsx":
        table.to_excel(path, index=False)
    else:
        table.to_csv(path, index=False)
    return path


def every_view(file, **options):
    """The views as lines of text, or the refusal. Row numbers differ from file to file."""
    try:
        results = tailcheck.check(file, tests=TESTS.split(","), **options)
        views = {view: getattr(results, view).to_csv() for view in VIEWS}
    except InputError as error:
        return re.sub(r"rows? \d+", "row", str(error).replace(str(file), ""))
    return {view: re.sub(r"row \d+", "row", text).splitlines() for view, text in views.items()}


def both(folder, table, as_of, name="bank.csv", **options):
    whole = save(table, folder / "whole" / name)
    cut = save(table[table["date"] <= as_of], folder / "cut" / name)
    return every_view(whole, as_of=as_of.date(), **options), every_view(cut, **options)


@pytest.mark.slow
def test_every_view_as_of_a_date_is_that_of_the_cut_file(tmp_path):
    compared = []

    @settings(max_examples=30)
    @given(cases())
    def agrees(case):
        table, as_of, options = case
        if table["date"].min() <= as_of:
            found, expected = both(tmp_path, table, as_of, **options)
            assert found == expected
            compared.append(isinstance(found, dict))

    agrees()
    assert sum(compared) >= 20


def test_hypothetical_pnl_that_begins_later_leaves_the_desk_green(cli, tmp_path):
    table = changed(one_desk(1, 500), "hypothetical_pnl", 350)
    flags = ["--tests", TESTS, "--view", "zones", "--format", "json"]
    whole = save(table, tmp_path / "whole/bank.csv")
    found = cli("check", whole, "--as-of", f"{table['date'][299]:%F}", *flags).rows()
    assert found == cli("check", save(table[:300], tmp_path / "cut/bank.csv"), *flags).rows()
    year = table[50:300]
    assert (-year["actual_pnl"] > year["var_99"]).sum() == 3
    assert found[-1]["zone"] == "green" and found[-1]["exceptions"] == 3


@pytest.mark.parametrize(
    ("cell", "name"), [("oops", "a.csv"), ("#REF!", "a.csv"), ("1,5", "a.csv"), ("#REF!", "a.xlsx")]
)
def test_a_bad_cell_after_the_date_is_not_seen(tmp_path, cell, name):
    table = one_desk(days=140).astype({"var_99": object})
    table.loc[[30, 130], "var_99"] = ["#DIV/0!", cell]
    found, expected = both(tmp_path, table, DATES[120], name=name)
    assert found == expected and "has 1 error cell" in str(found["data_checks"])


def test_a_file_that_ends_before_the_date_is_checked_as_it_is(tmp_path):
    found, expected = both(tmp_path, one_desk(days=121), DATES[200])
    assert found == expected and len(found["losses"]) == 122


def test_a_later_date_may_settle_the_order_of_day_and_month(cli, tmp_path):
    table = one_desk(days=40)
    file = save(table.assign(date=table["date"].dt.strftime("%d/%m/%Y")), tmp_path / "a.csv")
    rows = cli(
        "check", file, "--as-of", "2022-01-07", "--view", "losses", "--format", "json"
    ).rows()
    assert [row["date"] for row in rows] == [f"2022-01-0{day}" for day in range(3, 8)]


def test_later_entries_of_the_register_are_not_read(tmp_path):
    table = pd.concat([one_desk(seed, 140).assign(desk=name) for seed, name in enumerate("AB")])
    file, register = save(table, tmp_path / "a.csv"), tmp_path / "r.csv"
    options = {"as_of": DATES[120].date(), "register": register}
    register.write_text(f"date,book,waived\n{DATES[5]:%F},A,yes\n")
    expected = every_view(file, **options)
    register.write_text(f"{register.read_text()}{DATES[130]:%F},,perhaps\n")
    assert every_view(file, **options) == expected and len(expected["losses"]) == 243


def test_a_file_that_cannot_be_cut_is_refused(cli, tmp_path):
    undated = save(one_desk().drop(columns="date"), tmp_path / "undated.csv")
    assert "needs a date column" in cli("check", undated, "--as-of", "2022-06-01").err
    refusal = cli("check", save(one_desk(), tmp_path / "a.csv"), "--as-of", "2021-06-01").err
    assert "it begins on 2022-01-03, after --as-of 2021-06-01; give a later date" in refusal


@pytest.mark.slow
def test_a_project_up_to_a_date_is_that_of_the_cut_file(tmp_path, server):
    late = changed(one_desk(), "hypothetical_pnl", 280)
    table = pd.concat([late.assign(desk="A"), one_desk(1)[285:].assign(desk="B")])
    books = {name: {"kind": "reported", "path": f"{name}.csv"} for name in ("bank", "new")}
    whole = Project(tmp_path / "whole", {}, books=books)
    cut = Project(tmp_path / "cut", {}, books={"bank": books["bank"]})
    save(table, whole.folder / "bank.csv")
    save(one_desk(2)[280:], whole.folder / "new.csv")

    def require_equal(day):
        save(table[table["date"] <= day], cut.folder / "bank.csv")
        cut.backfill()
        found, expected = whole.results(), cut.results()
        assert found["losses"]["date"].max() == day
        for view, rows in expected.items():
            ran = rows.columns.intersection(["run_id"])
            pd.testing.assert_frame_equal(found[view].drop(columns=ran), rows.drop(columns=ran))

    whole.backfill(end=DATES[260].date())
    require_equal(DATES[260])
    whole.run(DATES[270])
    require_equal(DATES[270])


@pytest.mark.slow
def test_a_run_for_today_warns_of_later_rows_and_is_not_swayed_by_them(tmp_path, server):
    table = changed(one_desk(), "hypothetical_pnl", 290)
    table["date"] = pd.date_range(end=pd.Timestamp(date.today()), periods=DAYS).shift(20)
    project = Project(tmp_path, {}, books={"bank": {"kind": "reported", "path": "bank.csv"}})
    save(table, tmp_path / "bank.csv")
    project.run(date.today())
    assert "20 of its rows come after" in str(project.query("SELECT detail FROM data_checks"))
    assert np.allclose(project.results()["losses"]["loss"], -table["actual_pnl"][:280])
