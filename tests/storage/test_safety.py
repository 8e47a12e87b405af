import os
import resource
import subprocess
import sys
import time

import duckdb
import pytest

from tailcheck.errors import InputError, TailcheckError
from tailcheck.storage import schema
from tailcheck.storage.database import database_findings, reading, write_through, writing
from tailcheck.storage.locks import LockTimeout, exclusive
from tailcheck.storage.query import run_query
from tests.storage.clients import Client
from tests.support import COMMAND, assert_same_results, command, wait_for

COUNT = "SELECT count(*) FROM forecasts"


@pytest.mark.slow
def test_a_reader_stops_no_run_and_a_writer_stops_no_query(project):
    project.run("2020-01-31")
    with Client(project.database, read_only=True):
        project.run("2020-03-31")
    project.tables["project"] = {"wait_seconds": 0.2}
    project.save()
    with Client(project.database) as writer:
        writer.execute("CREATE TABLE mine AS SELECT 42 AS answer")
        assert run_query(project.database, "FROM mine")[1] == [(42,)]
        with pytest.raises(TailcheckError, match="an SQL client has it open for writing"):
            project.run("2020-08-10")
    project.run("2020-08-10")
    (twin := project.twin()).backfill()
    assert_same_results(project, twin)
    assert project.query("FROM mine")["answer"].tolist() == [42]


@pytest.mark.parametrize("name", ["store", "it's main.db", "memory", "tailcheck.x"])
def test_the_file_may_have_any_name(tmp_path, name):
    with writing(file := tmp_path / f"{name}.duckdb") as connection:
        connection.execute("INSERT INTO store.losses VALUES ('a', '2020-01-01', 1)")
    assert run_query(file, "SELECT loss FROM losses")[1] == [(1,)]
    assert len(database_findings(file)) == (name == "store")


def test_rows_that_are_written_through_count_only_if_the_run_ends_well(tmp_path):
    with writing(file := tmp_path / "a.duckdb") as connection:
        connection.execute("INSERT INTO store.losses VALUES ('a', '2020-01-01', 1)")
        write_through(connection)
        connection.execute("INSERT INTO store.losses VALUES ('a', '2020-01-02', 2)")
    with pytest.raises(InputError), writing(file) as connection:
        connection.execute("UPDATE store.losses SET loss = 0")
        write_through(connection)
        raise InputError("a later batch is bad")
    with writing(file):
        pass
    assert run_query(file, "SELECT loss FROM losses ORDER BY date")[1] == [(1,), (2,)]


@pytest.mark.slow
def test_runs_that_write_every_batch_through_store_the_same(project, monkeypatch):
    (twin := project.twin()).backfill()
    monkeypatch.setattr("tailcheck.tasks.store.MANY_FORECASTS", 0)
    project.run("2020-01-31")
    project.run("2020-08-10")
    assert_same_results(project, twin)


@pytest.mark.slow
def test_killed_runs_leave_the_last_state_and_the_next_one_finishes(project):
    project.run("2020-01-31")
    (twin := project.twin()).backfill()
    states = [run_query(p.database, COUNT)[1] for p in (project, twin)]
    for delay in (0, 0.4, 1.5):
        copy = project.folder / "tailcheck.duckdb.staging/working_copy.duckdb"
        copy.unlink(missing_ok=True)
        with subprocess.Popen([*COMMAND, "backfill", "--config", project.config]) as run:
            wait_for(copy.exists)
            assert run_query(project.database, COUNT)[1] in states
            time.sleep(delay)
            run.kill()
        assert run_query(project.database, COUNT)[1] in states
    project.backfill()
    assert_same_results(project, twin)


def test_a_second_run_waits_and_then_refuses_clearly(project):
    project.tables["project"] = {"wait_seconds": 0.2}
    project.save()
    with exclusive(project.database, LockTimeout()):
        result = command("run", "--config", project.config)
    assert result.returncode == 1 and "another run is still writing" in result.stderr


@pytest.mark.slow
def test_a_full_disk_loses_nothing(project):
    project.run("2020-01-31")
    content = project.database.read_bytes()

    def no_room_to_grow():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(content),) * 2)

    result = command("backfill", "--config", project.config, preexec_fn=no_room_to_grow)
    assert (
        result.returncode == 1
        and "free disk space" in result.stderr
        and "Traceback" not in result.stderr
    )
    assert project.database.read_bytes() == content


def test_the_file_has_the_storage_format_of_duckdb_1(project):
    project.backfill()
    assert int.from_bytes(project.database.read_bytes()[12:20], "little") == 64
    if not (folder := os.environ.get("TAILCHECK_OLD_DUCKDB")):
        pytest.skip("TAILCHECK_OLD_DUCKDB does not name a folder with DuckDB 1.x")
    code = (
        "import duckdb, sys; c = duckdb.connect(sys.argv[1], True); "
        "print(duckdb.__version__, *(len(c.execute("
        "f'FROM {v}').fetchall()) for v, in c.execute('SHOW TABLES').fetchall()))"
    )
    old = subprocess.run(
        [sys.executable, "-c", code, project.database],
        env=os.environ | {"PYTHONPATH": folder},
        capture_output=True,
        text=True,
    )
    counts = [
        str(len(project.query(f"FROM {view}"))) for view in project.query("SHOW TABLES")["name"]
    ]
    assert old.stdout.startswith("1.") and old.stdout.split()[1:] == counts, old.stderr


def test_an_older_schema_is_migrated_and_a_newer_one_refused(tmp_path):
    database = tmp_path / "a.duckdb"
    with writing(database) as connection:
        connection.execute("INSERT INTO store.losses VALUES ('a', '2020-01-01', 1)")
    schema.MIGRATIONS.append("ALTER TABLE store.losses ADD COLUMN later INTEGER DEFAULT 7")
    try:
        for opening in (reading, writing):
            with opening(database) as connection:
                assert connection.execute("SELECT loss, later FROM store.losses").fetchall() == [
                    (1, 7)
                ]
    finally:
        schema.MIGRATIONS.pop()
    for opening in (reading, writing):
        with pytest.raises(InputError, match="upgrade tailcheck"), opening(database):
            pass


def test_another_programs_file_is_left_alone(tmp_path):
    (tmp_path / "notes").write_text("not a database")
    with duckdb.connect(tmp_path / "other.duckdb") as connection:
        connection.execute("CREATE TABLE theirs (x INTEGER)")
    for file in (tmp_path / "notes", tmp_path / "other.duckdb"):
        content = file.read_bytes()
        with pytest.raises(InputError, match=r"project\.database"), writing(file):
            pass
        assert file.read_bytes() == content


@pytest.mark.parametrize(
    "sql",
    ["DELETE FROM store.prices", "SELECT 1; SELECT 2", "COPY prices TO '{}'", "FROM nothing", ""],
)
def test_sql_only_reads(tmp_path, sql):
    with writing(tmp_path / "a.duckdb"):
        pass
    with pytest.raises(InputError):
        run_query(tmp_path / "a.duckdb", sql.format(tmp_path / "out.csv"))
    assert not (tmp_path / "out.csv").exists()
