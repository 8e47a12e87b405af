"""The reports in headless Chromium."""

import shutil

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

from tailcheck.reports import single_file
from tests.support import closes, desk, desks

HOSTILE = ["=1+1", "../x", "O'Neil; --", "<script>", "</script><img src=x onerror=alert(1)>"]


@pytest.fixture
def page():
    """It fails the test on any console error, dialog or request that is not for a file."""
    executable = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not executable:
        pytest.skip("Chromium is not installed")
    problems = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=executable, args=["--disable-background-networking"]
        )
        page = browser.new_context(offline=True).new_page()
        page.on(
            "console", lambda message: message.type == "error" and problems.append(message.text)
        )
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or problems.append(r.url))
        for event in ("pageerror", "dialog", "requestfailed"):
            page.on(event, lambda found: problems.append(found))
        yield page
        browser.close()
    assert problems == []


@pytest.fixture
def report_of(tmp_path, cli):
    def check(frame, *flags):
        frame.to_csv(tmp_path / "desks.csv", index=False)
        result = cli("check", tmp_path / "desks.csv", "--report", tmp_path / "out.html", *flags)
        assert result.status == 0, result.err
        assert (tmp_path / "out.html").stat().st_size < 8_000_000
        return (tmp_path / "out.html").as_uri()

    return check


def drawn(page):
    page.wait_for_selector(".chart .main-svg:visible")
    return page.locator(".chart:visible:has(.trace)").count()


def trace(page, name):
    return page.evaluate(
        "name => document.querySelector('[data-chart=losses]').data.find(t => t.name == name).y",
        name,
    )


@pytest.mark.slow
def test_a_projects_pages_link_up_and_chart_the_stored_numbers(project, page):
    project.tables["backtest"]["tests"].append("verdict")
    project.save()
    project.run("2020-06-01")
    project.run("2020-08-10")
    page.goto((project.folder / "reports/index.html").as_uri())
    assert page.locator(".grid tbody .light").count() == 4
    page.click("text=2020-06-01")
    page.click(".grid >> text='b'")
    assert drawn(page) == 10
    page.select_option("select", "garch-t")
    rows = project.query(
        "FROM forecasts WHERE book = 'b' AND model = 'garch-t' AND date <= '2020-06-01' "
        "ORDER BY date"
    )
    assert trace(page, "VaR 99%") == pytest.approx(list(rows["var_99"]), rel=1e-6)
    assert len(trace(page, "beyond 99%")) == (rows["loss"] > rows["var_99"]).sum()
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("document.documentElement.scrollWidth <= 390")
    assert page.pdf().startswith(b"%PDF")
    page.click("text=All books")
    assert "as of 2020-06-01" in page.title()


@pytest.mark.slow
@pytest.mark.parametrize("columns, charts", [(None, 9), (["pit"], 9), (["loss", "var_975"], 4)])
def test_check_draws_what_the_columns_allow(report_of, page, columns, charts):
    frame = desk(250, understated=1.2)
    page.goto(report_of(frame[columns or frame.columns]))
    assert drawn(page) == charts


@pytest.mark.slow
def test_desks_names_stay_text_and_the_index_sorts_and_filters(report_of, page):
    names = [*HOSTILE, *"abcde"]
    page.goto(
        report_of(pd.concat([desk(250, i).assign(desk=name) for i, name in enumerate(names)]))
    )
    links = page.locator(".listing tbody a:visible")
    assert sorted(links.all_inner_texts()) == sorted(names)
    page.focus(".listing th button")
    page.keyboard.press("Enter")
    page.keyboard.press("Space")
    assert [name for name in links.all_inner_texts() if len(name) == 1] == list("edcba")
    page.fill("input", "onerror")
    links.click()
    page.wait_for_selector(".book:target.shown")
    assert page.inner_text(".book:visible h1") == HOSTILE[-1] and drawn(page) >= 7


@pytest.mark.slow
def test_desks_that_do_not_fit_in_the_file_get_pages_beside_it(
    report_of, page, monkeypatch, tmp_path
):
    monkeypatch.setattr(single_file, "MOST_BYTES", len(single_file.plotly().encode()) + 150_000)
    page.goto(report_of(desks(6, 250).replace("desk 0003", "../x")))
    assert 0 < page.locator(".book").count() < 6
    assert (tmp_path / "out.html").stat().st_size < single_file.MOST_BYTES
    page.locator(".listing tbody a").last.click()
    page.wait_for_url("**/out-desks/*")
    assert drawn(page) >= 7


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 5])
def test_the_first_screen_leads_to_the_evidence_by_keyboard_and_prints(report_of, page, count):
    frame = desks(count, 250)
    frame.loc[frame.index == frame.index[-1], ["loss", "pit"]] = frame["es_975"].max() * 2, 0.99999
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto(report_of(frame))
    assert page.evaluate("document.querySelector('.pictures').getBoundingClientRect().bottom") < 720
    targets = page.eval_on_selector_all("a[href^='#']", "links => links.map(a => a.hash.slice(1))")
    assert all(page.locator(f"[id='{target}']").count() == 1 for target in set(targets) - {""})
    for _ in range(page.locator(".pictures a").count() + 1):
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("h2:target")).to_be_in_viewport()
    assert page.inner_text("h2:target") == "99% exceptions in the window"
    assert page.pdf().startswith(b"%PDF")
    assert page.locator("[data-chart=losses]:has(.trace)").count() == count


@pytest.mark.slow
def test_no_table_loses_its_last_columns_on_paper(report_of, page):
    frame = desks(2, 300)
    frame[["loss", "var_99", "var_975", "es_975"]] *= 1e5
    page.goto(report_of(frame))
    page.emulate_media(media="print")
    page.wait_for_function(
        """[...document.querySelectorAll('.scroll > table')].every(table =>
        table.getBoundingClientRect().right <= table.parentElement.getBoundingClientRect().right + 1
        )""",
        timeout=5000,
    )
    assert page.locator("table[style*=zoom]").count() > 0
    page.emulate_media(media="screen")
    expect(page.locator("table[style*=zoom]")).to_have_count(0)


@pytest.mark.slow
def test_tail_and_study_reports(cli, page, tmp_path):
    closes(2000).to_csv(tmp_path / "closes.csv")
    commands = {
        ("tail", tmp_path / "closes.csv"): 4,
        ("study", "size-power", "--replications", 20, "--n", "250,500"): 4,
        ("study", "dynamic", "--replications", 10, "--window", 100, "--n", 100): 1,
    }
    for arguments, charts in commands.items():
        assert cli(*arguments, "--report", tmp_path / "out.html").status == 0
        page.goto((tmp_path / "out.html").as_uri())
        assert drawn(page) == charts and page.locator("tbody tr").count() >= 6
