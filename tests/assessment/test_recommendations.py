"""The incumbent is kept until there is evidence against it, and every output says the same."""

import html

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.assessment.advice import recommend
from tailcheck.backtests.comparison import Scores
from tests.compatibility.release import RELEASES
from tests.support import Project, closes, desk, query

VERDICT = {"tests": ["verdict"]}
ROWS = "FROM recommendations ORDER BY book"


def scores(leads, days=1000):
    """Each model is ahead of a constant score by so many standard errors."""
    noise = np.random.default_rng(0).standard_normal((len(leads), days))
    noise -= noise.mean(axis=1, keepdims=True)
    rows = [
        z - t / np.sqrt(days) if t else 0 * z for z, t in zip(noise, leads.values(), strict=True)
    ]
    return Scores(list(leads), {"joint": np.array(rows)}, days, [])


@pytest.mark.parametrize("incumbent", ["auto", "reported"])
@pytest.mark.parametrize(
    "own, rival, lead, switches, said",
    [
        ("green", "green", 2.0, False, "no rival scores significantly better"),
        ("green", "green", 2.7, True, "Diebold-Mariano t 2."),
        ("green", "green", -3, False, "no rival scores better"),
        ("green", "red", 4, False, "hs, which scores significantly better, fails"),
        ("amber", "green", 0.5, True, "which fails"),
        ("red", "green", -0.5, False, "fails the verdict, and hs, which passes"),
        ("red", "amber", 1, False, "no model passes"),
        ("red", "amber", 4, True, "no model passes"),
        (None, None, 1, False, "has no verdict"),
        (None, None, 4, True, "has no verdict"),
    ],
)
def test_the_rule(incumbent, own, rival, lead, switches, said):
    advice = recommend({"hs": rival, incumbent: own}, scores({"hs": lead, incumbent: 0}))
    assert advice.model == ("hs" if switches else incumbent) and said in advice.reason


def test_who_the_incumbent_is():
    lights, close = (
        dict.fromkeys(["a", "b", "auto"], "green"),
        scores({"a": 0, "b": 1, "auto": 1.5}),
    )
    assert recommend(lights, close).model == "auto"
    assert recommend(lights, close, challenger="auto").model == "b"
    assert recommend(lights | {"b": "red"}, close, challenger="auto").model == "a"


def test_a_few_days_unseat_nobody():
    advice = recommend({"auto": "green", "hs": "green"}, scores({"auto": 0, "hs": 9}, days=20))
    assert advice.model == "auto" and "cannot be compared" in advice.reason


def two_models(days):
    right = desk(days).drop(columns="pit")
    low = right.assign(**{name: 0.6 * right[name] for name in right.filter(regex="^(var|es)_")})
    return low.assign(model="reported"), right.assign(model="<new>")


@pytest.mark.slow
def test_every_output_has_the_same_row(cli, tmp_path, server):
    pd.concat(two_models(1200)).to_csv(file := tmp_path / "a.csv", index=False)
    results = tailcheck.check(file, **VERDICT)
    [row] = results.recommendations.to_dict("records")
    [t] = results.diebold_mariano.query(
        "block == 'last_1000' and score == 'joint' and model == 'reported'"
    )["statistic"]
    assert row["model"] == "<new>" and f"t {t:.2f}" in row["reason"]
    assert "last 1,000 days <new> passes" in row["reason"]

    flags = ("check", file, "--tests", "verdict")
    assert cli(*flags, "--view", "recommendations", "--format", "json").rows() == [row]
    assert f"use <new>. Reason: {row['reason']}." in " ".join(cli(*flags).out.split())
    page = results.to_html(tmp_path / "a.html").read_text()
    assert row["reason"] in html.unescape(page) and "<new>" not in page
    books = {"a": {"kind": "reported", "path": "a.csv"}}
    project = Project(tmp_path, {}, books=books, backtest=VERDICT)
    project.backfill()
    assert project.query(ROWS).to_dict("records") == [row]


def test_a_retired_model_is_not_recommended():
    low, right = two_models(300)
    [row] = tailcheck.check(pd.concat([low, right[:250]]), **VERDICT).recommendations.itertuples()
    assert row.model == "reported" and "fails the verdict" in row.reason


@pytest.mark.parametrize("noise, is_out", [(0.01, False), (3, True)])
def test_a_desk_that_is_off_its_model_is_told(noise, is_out):
    frame = desk(400)
    other = np.random.default_rng(1).normal(0, noise * 20_000, len(frame))
    frame["theoretical_loss"] = frame["loss"] + other
    frame.loc[399, ["loss", "theoretical_loss", "pit"]] = np.nan
    results = tailcheck.check(frame, regime="frtb", **VERDICT)
    [row] = results.recommendations.itertuples()
    assert results.desk_status["eligible"].iloc[-1] != is_out and row.model == "reported"
    assert ("off its internal model" in row.reason) == is_out
    assert row.reason in " ".join(repr(results).split())


@pytest.mark.slow
def test_it_follows_the_days_and_the_config(tmp_path, server):
    series = closes(420)
    forecast = {"models": ["hs", "garch-t", "auto"], "window": 250}
    project = Project(tmp_path, {"x": series}, forecast=forecast, backtest=VERDICT)
    for day in series.index[[260, 400, 419]]:
        project.run(day)
    twin = project.twin()
    twin.backfill()
    [row] = project.query(ROWS).to_dict("records")
    assert twin.query(ROWS).to_dict("records") == [row]

    for _ in range(2):
        forecast["models"].remove(project.query(ROWS)["model"].item())
        project.save()
        project.run(series.index[-1])
        assert project.query(ROWS)["model"].item() in forecast["models"]
    assert "no rival" in project.query(ROWS)["reason"].item()


def test_as_of_sees_no_later_day():
    both = pd.concat(two_models(300))
    day = both["date"].iloc[249]
    then = tailcheck.check(both, as_of=day.date(), **VERDICT).recommendations
    assert then.equals(tailcheck.check(both[both["date"] <= day], **VERDICT).recommendations)
    assert not then.equals(tailcheck.check(both, **VERDICT).recommendations)


@pytest.mark.slow
def test_an_upgraded_database_gets_its_rows_with_no_new_day(tmp_path, server):
    from tailcheck.flows.daily import daily

    old = RELEASES[-1].unpack(tmp_path)
    before = tailcheck.open_project(old.config)
    assert before.recommendations.empty
    assert "next run adds the recommendations" in before.to_html(tmp_path / "a.html").read_text()
    daily(str(old.config), pd.Timestamp("2020-06-29").date())
    # Its desks have one model each, and no next forecast on that day.
    assert list(query(old.database, ROWS)["book"]) == ["market"]
