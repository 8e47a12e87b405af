"""What a book's page says: its finding, its exceptions, its bars, and to whom it answers."""

import html
import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.backtests.diagnosis import FAULT_NAMES, Fault
from tailcheck.records import Record
from tailcheck.reports.contribution_bars import panels
from tailcheck.reports.counting import running_count
from tailcheck.reports.model_finding import FAULTS
from tests.support import desk


def words(text):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


def section(results, tmp_path):
    results.to_html(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text("utf-8")
    return page.split('<section class="book"')[1].split("<script")[0]


def finding(page):
    parts = re.findall(r"<h3>.*?</h3><ul>(.*?)</ul>", page, re.DOTALL)
    return [words(part) for part in parts[:3]]


def exception_dates(page):
    part = page.split('-register">')[2].split("<h2")[0]
    return re.findall(r"<tr><td>([\d-]+)", part)


def test_every_fault_has_its_words():
    assert set(FAULTS) == set(FAULT_NAMES) == set(Fault)


def test_a_short_desk_has_its_chart_then_its_finding_and_a_row_a_day(tmp_path):
    frame = desk(163, 3, 1.8)[["date", "loss", "var_99"]]
    frame["Actual P&L"] = -1.1 * frame["loss"]
    page = section(tailcheck.check(frame, tests=["verdict", "kupiec_99"]), tmp_path)
    assert page.index("data-chart") < page.index("What is wrong") < page.index("<table")
    wrong, evidence, steps = finding(page)
    count = (frame["loss"] > frame["var_99"]).sum()
    factor = np.quantile(frame["loss"] / frame["var_99"], 0.99, method="inverted_cdf")
    assert wrong.startswith("Losses exceed VaR too often.") and "multiplier 4.00" in wrong
    assert f"{count} exceptions at 99% where 1.6 were expected." in evidence
    assert "the whole record of 163 days is red" in evidence
    days = frame.loc[1.1 * frame["loss"] > frame["var_99"], "date"].astype(str)
    assert steps.startswith(f"Scale VaR at 99% by about {factor:.2f}.")
    assert f"Record the cause of {len(days)} exceptions" in steps
    assert exception_dates(page) == sorted(days, reverse=True)
    assert page.count("unexplained") == len(days) and "Notify by" in page and "Capital" in page
    assert "1,000" not in words(page) and "neither too high nor too low? kupiec_99" in words(page)


def test_a_sound_desk_has_nothing_wrong(tmp_path):
    frame = desk(250, 3)[["date", "loss", "var_99"]]
    wrong, evidence, _ = finding(section(tailcheck.check(frame, tests=["verdict"]), tmp_path))
    assert wrong == "Nothing that the tests can see." and "is green" in evidence


def test_captions_name_the_level_that_is_counted(tmp_path):
    frame = desk(300, 3, 1.5)
    frame = frame[["date", "loss"]].assign(var_95=frame["var_99"] * 1.645 / 2.326)
    results = tailcheck.check(frame, regime="ucits", tests=["verdict", "binomial_95"])
    page = section(results, tmp_path)
    count = (frame["loss"] > frame["var_95"])[-250:].sum()
    assert f"{count} exceptions at 95% in the last 250 days" in finding(page)[1]
    assert "Are exceptions at 95% rare enough?" in page and "99%" not in words(page)


def test_the_running_count_takes_the_greater_kind():
    loss, actual = np.random.default_rng(0).normal(size=(2, 600))
    columns = {"loss": loss, "actual_loss": actual, "var_95": np.full(600, 1.645)}
    record = Record("", "", np.full(600, "NaT", "datetime64[D]"), columns)
    beyond = pd.DataFrame({"a": loss, "b": actual}) > 1.645
    expected = beyond.rolling(250, min_periods=1).sum().max(axis=1)
    assert running_count(record, 0.95).tolist() == expected.tolist()


def test_bars_add_up_and_keep_a_large_hedge():
    values = [*range(1, 30), -100.0]
    keys = {"model": "m", "date": date(2024, 1, 2), "is_next": True, "loss": None}
    rows = [
        keys | {"part": f"p{i}", "part_group": "hedge" if v < 0 else None, "es_975": v}
        for i, v in enumerate(values)
    ]
    by_position, by_group = panels(rows, ["other", "m"], "position")
    assert [(bar.name, bar.value) for bar in by_group.bars] == [("no group", 435), ("hedge", -100)]
    assert [bar.name for bar in by_position.bars[-2:]] == ["p29", "the other 20"]
    assert sum(bar.value for bar in by_position.bars) == by_position.total == sum(values)
    gain, hedge = by_group.bars
    assert (hedge.left, gain.left + gain.width) == (0, pytest.approx(100))
    assert hedge.width == pytest.approx(gain.left) == pytest.approx(100 * 100 / 535)
