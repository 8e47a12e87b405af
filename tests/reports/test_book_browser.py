"""A book's page in headless Chromium: several models on one chart, a fund, and another level."""

import re

import pandas as pd
import pytest

import tailcheck
from tailcheck.reports.pages import slug
from tests.reports import test_browser
from tests.support import closes, desk

pytestmark = pytest.mark.slow
page = test_browser.page
OF_SUPERVISORS = re.compile("unexplained|notify|capital|multiplier", re.IGNORECASE)


def traces(page, chart):
    page.wait_for_selector(f"[data-chart={chart}] .trace", state="attached")
    script = "chart => Object.fromEntries(chart.data.map(t => [t.name, t.y]))"
    return page.eval_on_selector(f"[data-chart={chart}]", script)


def test_an_indexs_models_share_the_first_chart_and_answer_to_nobody(project, page):
    project.tables["backtest"]["tests"].append("verdict")
    project.save()
    project.run("2020-06-01")
    page.goto((project.folder / f"reports/2020-06-01/books/{slug('b')}.html").as_uri())
    drawn = traces(page, "models")
    assert page.locator(".lead").bounding_box()["y"] < 200
    stored = project.query("FROM forecasts WHERE book = 'b' AND loss IS NOT NULL ORDER BY date")
    assert stored["model"].nunique() == 2
    for model, rows in stored.groupby("model"):
        assert drawn[model] == pytest.approx(list(rows["var_99"]), rel=1e-6)
        assert len(drawn[f"beyond {model}"]) == (rows["loss"] > rows["var_99"]).sum()
    text = page.text_content(".book")
    assert not OF_SUPERVISORS.search(text) and "1,000 days" not in text


@pytest.mark.parametrize("regime", [None, "ucits"])
def test_a_fund_shows_its_size_and_bars_and_answers_under_a_funds_regime(page, tmp_path, regime):
    prices = pd.DataFrame({"A": closes(420), "B": closes(420, 1)})
    prices.iloc[-3:] *= 0.8
    held = {"instrument": ["A", "B"], "quantity": [100, -20], "group": ["Long", "Short"]}
    holdings = pd.DataFrame(held).assign(date=prices.index[300], kind="security")
    results = tailcheck.forecast_holdings(prices, holdings, "hs", window=250, regime=regime)
    results.to_html(tmp_path / "a.html")
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto((tmp_path / "a.html").as_uri())
    size, facts = results.holdings.iloc[-1], page.inner_text(".facts")
    assert f"{size['net_assets']:,.0f}" in facts and f"{size['stress_start']:%Y-%m-%d}" in facts
    positions, groups = (page.locator(".bars").nth(i).locator("th") for i in (0, 1))
    assert sorted(positions.all_inner_texts()) == ["A", "B"]
    assert sorted(groups.all_inner_texts()) == ["Long", "Short"]
    assert ("unexplained" in page.text_content(".book")) == bool(regime)
    page.wait_for_function("document.documentElement.scrollWidth <= 390")


def test_the_count_chart_is_at_the_counted_level_and_spans_change_by_keyboard(page, tmp_path):
    frame = desk(400, 3, 1.5)
    frame = frame[["date", "loss"]].assign(var_95=frame["var_99"] * 1.645 / 2.326)
    results = tailcheck.check(frame, regime="ucits", tests=["verdict"])
    results.to_html(tmp_path / "a.html")
    page.goto((tmp_path / "a.html").as_uri())
    assert traces(page, "count")["exceptions"][-1] == results.zones["exceptions"].iloc[-1]
    assert "exceptions at 95%" in page.text_content("[data-chart=count]")
    page.focus(".ranges button")
    page.keyboard.press("Enter")
    first = page.eval_on_selector(".lead .chart", "chart => chart.layout.xaxis.range[0]")
    assert first == str(frame["date"].iloc[-250])[:10]
