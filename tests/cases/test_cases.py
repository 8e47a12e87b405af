"""Each awkward file is read rightly, warned of or refused, as `expected.csv` says."""

import csv
import json
import re
import shlex
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent
with (FOLDER / "expected.csv").open(encoding="utf-8") as file:
    CASES = list(csv.DictReader(file))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_the_case(case, cli, monkeypatch):
    monkeypatch.chdir(FOLDER)
    flags = [*shlex.split(case["flags"]), "--format", "json"]
    if case["command"] == "check":
        flags += ["--tests", "binomial_99,binomial_975,binomial_95,binomial_90,binomial_50"]
    result = cli(case["command"], case["file"], *flags)
    assert result.status == (2 if case["outcome"] == "refuse" else 0), result.err
    assert re.search(case["names"], result.err, re.IGNORECASE), result.err
    if case["outcome"] == "warn":
        assert "warning" in result.err
        assert [row["status"] for row in result.rows()] == ["suspect"]
    elif case["outcome"] == "read" and case["command"] == "check":
        found = [[row["statistic"], row["n"]] for row in result.rows() if row["block"] == "all"]
        assert sorted(found) == sorted(json.loads(case["expected"]))
    elif case["outcome"] == "read":
        rows = result.rows()
        assert [row["var_99"] for row in rows] == pytest.approx(json.loads(case["expected"]), 1e-4)
        assert {row["status"] for row in rows} == {"ok"}
