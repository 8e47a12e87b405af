"""A desk tree in the summary, the report and the workbook."""

import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.api.checking import checked_views
from tailcheck.assessment.actions import Recommendation, actions_of, recommended
from tailcheck.assessment.nodes import in_tree_order, suspect_dependences
from tailcheck.reports.lights import summary_parts
from tailcheck.reports.pages import slug
from tailcheck.reports.summary import advice_sentence, headline
from tests.scenarios.bank import as_text, bank, tree_frame
from tests.support import Project

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SUSPECT = "Macro, scenarios: the sum fails while FX and Rates pass, so their dependence is the"


def falsely_hedged():
    """FX has the P&L of Rates, and nearly the opposite scenarios. Equity dwarfs them both."""
    pnl, vectors = bank(270, 199, seed=1)
    rates, fx, equity = (pnl["desk"] == desk for desk in ("Rates", "FX", "Equity"))
    pnl.loc[fx, "pnl"] = pnl.loc[rates, "pnl"].to_numpy()
    pnl.loc[pnl["date"] == pnl["date"].max(), "pnl"] = [-900.0, -700.0, 100.0]
    pnl.loc[equity, "pnl"] *= 50
    own = np.stack(vectors["vector"])
    own[fx] = -0.95 * own[rates]
    own[equity] *= 50
    return pnl, vectors.assign(vector=list(own.round(2)))


def words(text):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


@pytest.fixture(scope="module")
def results():
    pnl, vectors = falsely_hedged()
    return tailcheck.check(pnl, vectors=vectors, tree=tree_frame(), tests=["verdict"])


@pytest.fixture(scope="module")
def standings(results):
    return checked_views(results).standings()


def test_the_summary_has_the_tops_capital_the_suspect_and_the_drivers(results):
    said = repr(results)
    top = results.zones.query("book == 'Bank' and regime == 'basel25'").iloc[-1]
    assert top["zone"] == "green"
    assert f"green ({top['exceptions']}) 3.00 {top['capital']:,.0f}" in words(said)
    assert "of 3 desks" in said and "1 of 2 nodes fails" in words(said) and "5 desks" not in said
    assert SUSPECT in words(said)
    drivers = results.exceptions.query("book == 'Macro' and level == 0.99")["drivers"].iloc[-1]
    assert drivers.startswith("FX lost 700") and drivers in words(said)
    listed = re.findall(r"^(\w+) +scenarios +\S+ +(?:green|amber|red) +[<\d]", said, re.MULTILINE)
    assert listed == ["Bank", "Equity", "Macro", "FX", "Rates"]
    assert max(map(len, said.splitlines())) <= 80


def test_the_report_and_the_workbook_have_drivers_and_contributions(results, tmp_path):
    results.to_html(tmp_path / "a.html")
    results.to_excel(tmp_path / "a.xlsx")
    overview, *sections = (tmp_path / "a.html").read_text().split('<section class="book"')
    assert [re.search(r"<h1.*?>(\w+)", s)[1] for s in sections] == [
        "Bank", "Equity", "Macro", "FX", "Rates",
    ]  # fmt: skip
    assert [SUSPECT in words(s) for s in (overview, *sections)] == [1, 0, 0, 1, 0, 0]
    page = words(sections[2])
    parts = results.contributions.query("book == 'Macro' and part == 'Rates'")
    last = parts[parts["date"] == parts["date"].max()].sort_values("loss")
    assert f"{last['date'].iloc[0]:%Y-%m-%d} Rates {last['es_975'].iloc[0]:,.0f} 900" in page
    assert f"next Rates {last['es_975'].iloc[1]:,.0f}" in page
    sheet = pd.read_excel(tmp_path / "a.xlsx", "exceptions", engine="calamine")
    drivers = sheet.query("book == 'Macro' and level == 0.99")["drivers"].iloc[-1]
    assert drivers.startswith("FX lost 700") and drivers in page and drivers in words(overview)


def with_verdict(standings, book, light, p_adjusted=None):
    return [
        replace(s, leading=s.leading._replace(light=light, p_adjusted=p_adjusted))
        if s.book == book
        else s
        for s in standings
    ]


def suspects(standings):
    return {found.node.book: found.parts for found in suspect_dependences(standings)}


@pytest.mark.parametrize(
    ("light", "p_adjusted", "passes"),
    [("green", None, True), ("amber", 0.2, True), ("amber", 0.01, False), (None, None, False)],
)
def test_a_desk_passes_if_it_is_green_or_not_flagged(standings, light, p_adjusted, passes):
    found = suspects(with_verdict(standings, "FX", light, p_adjusted))
    assert found == ({"Macro": ("FX", "Rates")} if passes else {})


def test_a_node_passes_only_if_it_is_green(standings):
    failing = with_verdict(standings, "Bank", "red")
    assert list(suspects(with_verdict(failing, "Macro", "amber"))) == ["Macro"]
    assert suspects(with_verdict(failing, "Macro", "green")) == {"Bank": ("Equity", "Macro")}


def test_the_desks_under_an_untested_node_stand_in_for_it(standings):
    tested = [s for s in with_verdict(standings, "Bank", "red") if s.book != "Macro"]
    assert suspects(tested) == {"Bank": ("Equity", "FX", "Rates")}
    assert not suspects(with_verdict(tested, "FX", "red", 0.0001))
    assert [s.book for s in in_tree_order(tested)] == ["Bank", "Equity", "FX", "Rates"]


def test_a_lone_part_has_no_dependence_and_a_lone_node_is_no_desk(standings):
    assert not suspects([s for s in standings if s.book != "FX"])
    alone = [s for s in standings if s.book == "Bank"]
    assert headline(alone) == "1 node passes the verdict."
    assert {row["book"] for row in actions_of(alone).pressing_zones} == {"Bank"}


def test_only_without_vectors_is_the_challenger_said_to_miss_the_positions(standings):
    own = replace(standings[0], recommended_because=None)
    rival = replace(own, model="auto", is_challenger=True, recommended_because="it is better")
    assert recommended([replace(own, model="reported"), rival]) == [Recommendation(rival, False)]
    assert "changed positions" in advice_sentence(Recommendation(rival, False))
    assert "changed positions" not in advice_sentence(*recommended([own, rival]))


def challenged(results):
    rows = results.challenges.query("book == 'Bank' and regime == 'basel25'").set_index("model")
    own, rival = rows.loc["scenarios"], rows.loc["auto"]
    return (
        f"in 250 days instead of {own['exceptions']}, and capital of {rival['capital']:,.0f} "
        f"instead of {own['capital']:,.0f}"
    )


@pytest.mark.slow
def test_a_project_says_the_same_and_what_the_challenger_would_have_had(tmp_path, server):
    book = {"kind": "reported", "path": "pnl.csv", "vectors": "vectors.csv", "tree": "tree.csv"}
    books = {"bank": book | {"challenger": True}}
    project = Project(tmp_path, {}, books=books, backtest={"tests": ["verdict"]})
    pnl, vectors = falsely_hedged()
    for name, frame in {"pnl": pnl, "vectors": as_text(vectors), "tree": tree_frame()}.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    project.backfill()
    stored = tailcheck.open_project(tmp_path / "tailcheck.toml")
    views = stored._views
    parts = summary_parts(views.standings(), [], views.block, verbose=True)
    said = words("\n".join(line for part in parts for line in part.draw(part.count)))
    overview = words((tmp_path / "reports/index.html").read_text())
    macro, top = (
        words(next(tmp_path.glob(f"reports/*/books/{slug(name)}.html")).read_text())
        for name in ("Macro", "Bank")
    )
    assert all(SUSPECT in text for text in (said, overview, macro))
    assert all(challenged(stored) in text for text in (said, overview, top))
    assert "Drivers: FX lost 700" in macro and "next Rates" in macro
    assert not any("changed positions" in text for text in (said, overview, macro, top))
