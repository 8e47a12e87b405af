"""A desk that is read from a real PostgreSQL server, by `check` and by a project."""

from datetime import timedelta
from urllib.parse import quote

import pandas as pd
import pytest

from tests.sources.postgres import PASSWORD, postgres_server
from tests.support import Project, desk

pytestmark = pytest.mark.slow
QUERY = "SELECT cob AS date, loss, var AS var_99 FROM figures WHERE cob >= :since::date"
RECORD = desk(300, 1)[["date", "loss", "var_99"]]
DAYS = list(RECORD["date"].dt.date)
EXCEPTIONS = {day for day, row in zip(DAYS, RECORD.itertuples(), strict=True) if row[2] > row[3]}


@pytest.fixture(scope="module")
def running():
    with postgres_server() as server:
        yield server


@pytest.fixture
def postgres(running, monkeypatch):
    monkeypatch.setenv("TAILCHECK_DB_PASSWORD", PASSWORD)
    running.execute("DROP TABLE IF EXISTS figures")
    running.execute(
        "CREATE TABLE figures AS SELECT * FROM "
        "unnest(%s::date[], %s::numeric[], %s::numeric[]) AS given(cob, loss, var)",
        [DAYS, RECORD["loss"].tolist(), RECORD["var_99"].tolist()],
    )
    return running


def assert_secret(folder, *results):
    contents = [path.read_bytes() for path in folder.rglob("*") if path.is_file()]
    for content in [*contents, *((result.out + result.err).encode() for result in results)]:
        assert PASSWORD.encode() not in content and quote(PASSWORD, "").encode() not in content


def test_check(postgres, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    check = ("check", "--url", postgres.url, "--query")
    good = cli(*check, QUERY, "--view", "exceptions", "--format", "json")
    assert EXCEPTIONS and {row["date"] for row in good.rows()} == set(map(str, EXCEPTIONS))
    bad = cli(*check, "SELECT pnl FROM figures")
    assert bad.status == 2 and "does not exist" in bad.err
    url = postgres.url.replace("@", f":{quote(PASSWORD, '')}@")
    refused = cli("check", "--url", url, "--query", QUERY)
    assert refused.status == 2 and "TAILCHECK_DB_PASSWORD" in refused.err
    assert_secret(tmp_path, good, bad, refused)


def test_a_daily_run_asks_for_recent_days_only(postgres, cli, server, tmp_path, monkeypatch):
    book = {"kind": "reported", "url": postgres.url, "query": QUERY}
    project = Project(tmp_path, {}, books={"rates": book})
    monkeypatch.chdir(tmp_path)

    def exceptions():
        return set(project.query("SELECT date FROM exceptions")["date"].dt.date)

    first = cli("backfill")
    assert first.status == 0 and exceptions() == EXCEPTIONS, first.err

    quiet = [day for day in DAYS if day not in EXCEPTIONS]
    since = DAYS[-1] - timedelta(days=30)
    old, recent = max(d for d in quiet if d < since), min(d for d in quiet if d >= since)
    new = (RECORD["date"].iloc[-1] + pd.offsets.BDay()).date()
    postgres.execute("UPDATE figures SET loss = var + 1 WHERE cob IN (%s, %s)", [old, recent])
    postgres.execute("INSERT INTO figures VALUES (%s, 50001, 50000)", [new])
    daily = cli("run", "--as-of", new)
    assert daily.status == 0 and exceptions() == EXCEPTIONS | {recent, new}, daily.err

    again = cli("backfill")
    assert again.status == 0 and exceptions() == EXCEPTIONS | {old, recent, new}, again.err
    assert_secret(tmp_path, first, daily, again)


def test_a_password_in_the_config_is_refused_and_not_repeated(cli, tmp_path, monkeypatch):
    book = {"kind": "reported", "url": "postgresql://risk:hunter2@127.0.0.1:1/a", "query": QUERY}
    Project(tmp_path, {}, books={"rates": book})
    monkeypatch.chdir(tmp_path)
    result = cli("backfill")
    assert result.status == 2 and "TAILCHECK_DB_PASSWORD" in result.err
    assert "hunter2" not in result.out + result.err
