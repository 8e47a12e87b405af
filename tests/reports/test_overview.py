"""The overview's sentence and pictures, against the file's own rows."""

import html
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.api.checking import checked_views
from tailcheck.assessment.actions import actions_of
from tailcheck.assessment.changes import Change
from tailcheck.records import Finding
from tailcheck.reports.lead import lead_sentence
from tailcheck.reports.month_grid import MOST_ROWS, month_grid
from tailcheck.reports.overview import overview
from tailcheck.reports.recent_days import recent_days
from tailcheck.reports.small_charts import pnl_chart, ratio_chart
from tests.support import desk, desks

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def parts_of(frame):
    views = checked_views(tailcheck.check(frame, tests=["verdict"]))
    standings, recent = views.standings(), {}
    for book in views.books():
        recent |= recent_days(book, [s for s in standings if s.book == book.name])
    return views.context(), standings, recent


def said(context, standings, recent):
    page = overview(context, standings, recent, {s.book: "#" for s in standings})
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", str(page))).split())


@pytest.fixture(scope="module")
def short():
    return parts_of(desk(163, understated=2).assign(desk="Rates"))


def test_the_pictures_count_the_last_250_days_on_either_pnl():
    frame = desk(300, understated=1.5).drop(columns="pit")
    frame["actual_loss"] = desk(300, 1, understated=1.3)["loss"]
    frame.loc[200, ["loss", "actual_loss"]] = np.nan
    context, standings, recent = parts_of(frame)
    last = frame[-250:].set_index("date")
    beyond = last[["loss", "actual_loss"]].max(axis=1) > last["var_99"]
    grid, [days] = month_grid(standings, recent), recent.values()
    expected = beyond.resample("MS").sum()
    assert grid.months == list(expected.index.date)
    assert [cell.exceptions for cell in grid.rows[0].cells] == list(expected)
    gaps = [m for m, cell in zip(grid.months, grid.rows[0].cells, strict=True) if cell.has_gap]
    assert gaps == [frame["date"][200].date().replace(day=1)]

    marks = ElementTree.fromstring(pnl_chart(days)).findall("circle")
    assert [mark[0].text for mark in marks] == [str(day) for day in last.index[beyond].date]
    hollow = sum(mark.get("class") == "actual" for mark in marks)
    assert 0 < hollow == (beyond & (last["loss"] <= last["var_99"])).sum()
    losses = last[["loss", "actual_loss"]][beyond].to_numpy()
    losses = np.where(losses[:, 0] > last["var_99"][beyond], losses[:, 0], losses[:, 1])
    depths = [float(mark.get("cy")[:-1]) for mark in marks]
    assert np.corrcoef(depths, losses)[0, 1] > 0.99999

    bars = re.findall(r"M(\d+)\.5", ratio_chart(days))
    assert list(map(int, bars)) == sorted(set(np.flatnonzero(beyond) // 5))
    assert len(ratio_chart(days)) < 700
    assert "with 1 missing day" in said(context, standings, recent)


def test_a_crowded_grid_has_the_gravest_and_says_so():
    bad = desk(250, 99, understated=2).assign(desk="zz")
    context, standings, recent = parts_of(pd.concat([desks(MOST_ROWS + 3, 250), bad]))
    rows = month_grid(standings, recent).rows
    assert len(rows) == MOST_ROWS and rows[0].standing.book == "zz"
    text = said(context, standings, recent)
    assert "1 of 20 desks fails the verdict beyond chance, and 1 desk is in the red zone." in text
    assert "zz : P&L against VaR 99%" in text and "the gravest, 16 of 20 books" in text


@pytest.mark.parametrize("columns", [["pit"], ["loss", "var_975"]])
def test_the_pictures_need_neither_dates_nor_var_at_99(columns):
    frame = desk(100, understated=1.5)
    context, standings, recent = parts_of(frame[columns])
    count = (frame["pit"] >= (0.99 if columns == ["pit"] else 0.975)).sum()
    title = "PIT against VaR 99%" if columns == ["pit"] else "P&L against VaR 97.5%"
    assert f"{title}. {count} exceptions in 100 days" in said(context, standings, recent)
    assert sum(cell.exceptions for cell in month_grid(standings, recent).rows[0].cells) == count


def test_feeds_and_changes_follow_the_pictures_and_claim_only_the_days_there_are(short):
    context, standings, recent = short
    change = Change("Rates", "reported", "last_1000", "verdict", None, "green", "red", None, {})
    late = Finding("<feed>", "stale", None, "it ends a week ago")
    context = replace(context, block="last_1000", changes=[change], findings=[late])
    text = said(context, standings, recent)
    order = [
        "Rates fails the verdict and is",
        "P&L against VaR",
        "by month",
        "<feed> is late: it ends a week ago",
        "New exceptions",
        "the verdict on the whole record went from green to red",
        "The verdict rests on the whole record",
    ]
    assert sorted(order, key=text.index) == order and "1,000" not in text


@pytest.mark.parametrize(
    ("is_desk", "regimes", "has_capital"),
    [(True, ("basel25",), True), (False, ("basel25",), False), (False, ("basel25", "ucits"), True)],
)
def test_a_trial_model_has_no_capital(short, is_desk, regimes, has_capital):
    context, [own], recent = short
    zones = [row | {"multiplier": 4.0, "capital": 123456.0} for row in own.zones]
    text = said(context, [replace(own, is_desk=is_desk, regimes=regimes, zones=zones)], recent)
    assert ("123,456" in text) == ("multiplier 4.00" in text) == has_capital
    assert ("Notify by" in text) == ("unexplained" in text) == is_desk


@pytest.mark.parametrize(("used", "words"), [(0.5, "uses 50.0% of"), (1.2, "is beyond")])
def test_a_fund_opens_with_its_limit_and_the_model_that_binds_it(short, used, words):
    _, [own], _ = short
    limit = {"book": "Rates", "model": "hs", "utilisation": used, "in_breach": used > 1}
    binding = replace(own, is_desk=False, model="hs", limits=[limit | {"binding": True}])
    sound = replace(own, is_desk=False, model="auto", leading=own.leading._replace(light="green"))
    assert lead_sentence([sound, binding], actions_of([sound, binding])).startswith(
        f"Rates {words} its VaR limit, and its model hs fails the verdict"
    )
