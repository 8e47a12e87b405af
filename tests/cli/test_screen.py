"""Every summary fits one screen, and --verbose gives the rest."""

import re
from dataclasses import replace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

import tailcheck
from tailcheck.assessment.whole_file import FileAssessment
from tailcheck.reports import screen
from tailcheck.reports.lights import summary_parts
from tests.support import closes, desk, desks


def assert_fits(text):
    lines = text.splitlines()
    assert len(lines) <= 45 and max(map(cell_len, lines), default=0) <= 80, text


def lines_of(parts):
    return [line for _, own in screen.fitted(parts, False, "More.") for line in own]


@pytest.fixture(autouse=True)
def short_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 60), st.integers(1, 60), st.integers(0, 12)), max_size=9))
def test_each_item_is_shown_in_its_turn_or_counted(shapes):
    parts = [
        screen.bullets(
            "Title:", [f"p{p}i{i}" + " word" * words for i in range(count)], "item", rank
        )
        for p, (count, words, rank) in enumerate(shapes)
    ]
    text = "\n".join(["", *lines_of(parts), ""])
    assert_fits(text[1:])
    shown = [list(map(int, re.findall(rf"p{p}i(\d+)", text))) for p in range(len(parts))]
    assert all(own == list(range(len(own))) for own in shown)
    hidden = sum(map(int, re.findall(r"Not shown: (\d+)", text)))
    assert sum(map(len, shown)) + hidden == sum(count for count, _, _ in shapes)


def test_warnings_are_never_cut_and_leave_room_for_the_results():
    doubts = [f"warning: {n}" for n in range(100)]
    lines = lines_of([screen.warnings(doubts), screen.bullets("A:", ["result"] * 99, "item")])
    assert lines[:100] == doubts and 25 < lines.count("- result") < 45


@pytest.mark.parametrize("count", [1, 3, 70])
def test_check_and_its_results_fit_with_the_gravest_first(cli, count):
    frame = desks(count, 250).drop(columns="pit")
    frame.loc[frame["desk"] == frame["desk"].max(), ["var_99", "var_975", "es_975"]] /= 3
    frame.to_csv("a.csv", index=False)
    short, whole = cli("check", "a.csv", "--fail-on", "red"), cli("check", "a.csv", "--verbose")
    assert_fits(short.err + short.out)
    assert_fits(repr(tailcheck.check("a.csv")))
    assert f"What is wrong:\n- {frame['desk'].max()}" in short.out and "--fail-on" in short.err
    assert all(name in whole.out for name in frame["desk"].unique())
    assert "Not shown" not in whole.out and ("kupiec_99" in whole.out) == (count == 1)


def test_check_computes_only_the_tests_that_it_prints(cli, monkeypatch):
    computed, backtests_on = set(), FileAssessment.backtests_on

    def watched(self, *arguments, **options):
        rows = backtests_on(self, *arguments, **options)
        computed.update(rows["test"].to_pylist())
        return rows

    monkeypatch.setattr(FileAssessment, "backtests_on", watched)
    desk(250).to_csv("a.csv", index=False)
    assert cli("check", "a.csv").status == 0 and computed & {"verdict", "kupiec_99"} == {"verdict"}
    assert "kupiec_99" in cli("check", "a.csv", "--tests", "kupiec_99").out
    assert "kupiec_99" in cli("check", "a.csv", "--view", "backtests").out


def test_a_short_record_does_not_claim_the_last_1000_days():
    standings = tailcheck.check(desk(163))._views.standings()
    said = " ".join(lines_of(summary_parts(standings, [], "last_1000")))
    assert "rest on the whole record" in said and "1,000" not in said


@pytest.mark.parametrize("books", [3, 90])
def test_many_trial_models_stand_in_a_grid_with_the_gravest_book_first(books):
    [passing] = tailcheck.check(desk(300))._views.standings()
    models = ["hs", "garch-t", "gjr-t", "auto"]
    standings = [
        replace(passing, book=f"b{number}", model=model, is_desk=False)
        for number in range(books)
        for model in models
    ]
    standings[-2] = replace(standings[-2], leading=passing.leading._replace(light="red"))
    lines = lines_of(summary_parts(standings, [], "last_1000"))
    assert_fits("\n".join(lines))
    rows = [line.split() for line in lines]
    heading = rows.index(["verdicts", "of", *models])
    assert rows[heading + 1] == [f"b{books - 1}", "green", "green", "red", "green"]
    assert rows[heading + 2] == ["b0", *4 * ["green"]]


def test_tail_and_forecast_fit(cli):
    close = closes(400).squeeze()
    pd.DataFrame({f"s{n}": close * (n + 1) for n in range(50)}).to_csv("a.csv")
    many = ("forecast", "a.csv", "--column", "all", "--model", "hs", "--level", "0.9,0.95")
    for arguments in (many, ("tail", "a.csv", "--column", "s1")):
        result = cli(*arguments)
        assert result.status == 0, result.err
        assert_fits(result.err + result.out)
    assert "\ns49 " in cli(*many, "--verbose").out


def test_every_flag_of_check_has_a_topic(cli):
    others = cli("check", "--help").out.partition("\nOptions:\n")[2]
    assert re.findall(r"^  (--\S+)", others, re.MULTILINE) == ["--help"]
