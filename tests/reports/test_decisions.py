"""What alerts, what fails --fail-on and which faults are named, and the words for each."""

from datetime import date

import duckdb
import pytest

from tailcheck.assessment.alerts import AlertKind, alerts_of
from tailcheck.assessment.changes import distinct
from tailcheck.reports.wording import alert_message
from tests.support import Project, desk, desks

DAY = date(2024, 6, 28)


def changed(test, block="last_250", note="a", light="red", previous="green"):
    keys = {"run_id": 2, "book": "rates", "model": "reported", "block": block, "test": test}
    return keys | {"date": DAY, "note": note, "light": light, "previous": previous}


def messages(history, *regimes):
    return [alert_message(alert) for alert in alerts_of(history, [], [], {"rates": regimes})]


def test_blocks_that_change_together_are_one_piece_of_news():
    history = [
        changed("verdict", "all"),
        changed("verdict", "last_1000"),
        changed("verdict", "last_250", note="b"),
    ]
    assert [(c.block, c.note) for c in distinct(history)] == [("all", "a"), ("last_250", "b")]


def test_regimes_that_count_alike_share_an_alert():
    history = [changed("frtb_zone"), changed("zone_basel25", note="b"), changed("zone_frtb")]
    assert messages(history, "basel25", "frtb") == [
        "rates, reported: the zone went from green to red (Basel 2.5: b; FRTB: a)"
    ]


@pytest.mark.parametrize("rule", ["frtb_zone", "frtb_desk", "pla_ks", "pla_spearman", "zone_frtb"])
def test_a_rule_alerts_only_under_its_own_regime(rule):
    assert len(messages([changed(rule)], "frtb")) == 1
    assert messages([changed(rule)], "ucits", "basel25") == []


def test_an_alert_has_the_kind_of_its_cause_and_a_better_light_raises_none():
    keys = {"book": "rates", "model": "reported", "date": DAY}
    history = [changed("verdict"), changed("verdict", "all", light="amber", previous="red")]
    exception = keys | {"kinds": ["actual"], "times_var": 1.5, "notify_by": date(2024, 7, 5)}
    alerts = alerts_of(history, [keys], [exception], {})
    assert [a.kind for a in alerts] == [AlertKind.LIGHT, AlertKind.ALARM, AlertKind.EXCEPTION]
    assert alert_message(alerts[2]) == (
        "rates, reported: a new 99% exception on 2024-06-28 "
        "(actual P&L, 1.50 times VaR); notify by 2024-07-05"
    )


@pytest.mark.parametrize("var", ["var_95", "var_99"])
@pytest.mark.parametrize("regime", ["ucits", "basel25", "margin", "frtb"])
def test_attribution_decides_only_under_frtb_with_or_without_zones(cli, tmp_path, regime, var):
    frame = desk(250, 3).assign(RTPL=desk(250, 4)["loss"])
    frame["var_95"] = frame["var_99"] * 1.645 / 2.326
    frame[["date", "loss", "RTPL", var]].to_csv(tmp_path / "a.csv", index=False)
    report = tmp_path / "a.html"
    result = cli(
        "check", tmp_path / "a.csv", "--regime", regime, "--fail-on", "red", "--report", report
    )
    binds = regime == "frtb"
    assert result.status == (3 if binds else 0)
    assert ("(Spearman) is red" in " ".join(result.out.split())) == binds
    assert ("(Spearman) is red" in report.read_text("utf-8")) == binds


@pytest.mark.parametrize(
    ("understated", "fault"),
    [(1.5, "too_many_exceptions"), (0.5, "too_few_exceptions"), (1, None)],
)
def test_a_failed_verdict_alone_has_faults(cli, tmp_path, understated, fault):
    frame = desk(1000, 3, understated)[["date", "loss", "var_99", "var_975"]]
    frame.to_csv(tmp_path / "a.csv", index=False)
    rows = cli("check", tmp_path / "a.csv", "--format", "json").rows()
    assert list(rows[0])[-1] == "faults"
    [verdict] = (row for row in rows if (row["test"], row["block"]) == ("verdict", "all"))
    assert verdict["faults"] == fault
    for row in rows:
        has_failed = row["test"] == "verdict" and row["light"] in ("amber", "red")
        assert (row["faults"] is not None) == has_failed


@pytest.mark.slow
def test_a_report_names_the_fault_of_a_row_that_was_stored_without_it(cli, tmp_path):
    desks(2, 250, understated=2)[["date", "desk", "loss", "var_99"]].to_csv(
        tmp_path / "a.csv", index=False
    )
    books = {"bank": {"kind": "reported", "path": "a.csv"}}
    project = Project(tmp_path, {}, books=books, backtest={"tests": ["verdict"]})
    assert cli("backfill", "--config", project.config).status == 0
    page = tmp_path / "reports" / "index.html"
    assert 'class="wraps">too many exceptions\n' in page.read_text("utf-8")
    with duckdb.connect(project.database) as connection:
        connection.execute("UPDATE store.backtests SET faults = NULL")
    assert cli("report", "--config", project.config).status == 0
    assert 'class="wraps">too many exceptions (' in page.read_text("utf-8")
