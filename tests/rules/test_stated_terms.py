"""A supervisor's terms, from the flags and from a project's config to the views."""

import json

import pytest

import tailcheck
from tests.rules.test_regimes import year
from tests.support import desk

FRAME = year(range(5), range(7), VaR_10d_99=4.0, SVaR_10d=6.0)


def test_as_flags(cli, tmp_path):
    FRAME.to_csv(file := tmp_path / "desk.csv", index=False)
    flags = ["--var-multiplier", "3.5", "--stressed-var-multiplier", "4", "--hypothetical-only"]
    result = cli(
        "check", file, *flags, "--regime", "basel25", "--view", "zones", "--format", "json"
    )
    assert json.loads(result.out)[-1]["capital"] == pytest.approx(3.9 * 4 + 4.4 * 6)


@pytest.mark.slow
def test_a_project_follows_a_change_of_terms(cli, server, tmp_path):
    FRAME.to_csv(tmp_path / "desk.csv", index=False)
    config = tmp_path / "tailcheck.toml"
    book = '[books.desk]\nkind = "reported"\npath = "desk.csv"\nregime = "basel25"\n'
    terms = "[rules]\nvar_multiplier = 3.5\nhypothetical_only = true\n"
    for rules, capital in (("", 3.65 * 10), (terms, 3.9 * 4 + 3.4 * 6)):
        config.write_text(rules + book)
        result = cli("run", "--as-of", "2024-03-29", "--config", config)
        assert result.status == 0, result.err
        results = tailcheck.open_project(config)
        assert results.zones["capital"].iloc[-1] == pytest.approx(capital)
        assert set(results.exceptions["excess"]) == {1.0}
        assert not results.data_checks["detail"].str.contains("put 10d").any()


def test_an_exported_register_is_read_back_without_a_warning(tmp_path):
    frame = desk(300, understated=1.5).assign(actual_loss=lambda own: own["loss"] + 5)
    exported = tailcheck.check(frame, view="exceptions", export=tmp_path / "causes.csv")
    assert exported.exceptions["drivers"].notna().all()
    assert tailcheck.check(frame, register=tmp_path / "causes.csv").warnings == exported.warnings
