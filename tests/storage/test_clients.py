"""Clients, runs and kills in any order: every committed write stays, and the file stays whole."""

import itertools
import os
import random
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import duckdb
import pytest

from tailcheck.errors import InputError, TailcheckError
from tailcheck.storage import locks
from tailcheck.storage.database import database_findings, writing
from tailcheck.storage.files import Files
from tailcheck.storage.locks import LockTimeout
from tailcheck.storage.query import run_query
from tests.storage.clients import Client

RUN = "INSERT INTO store.losses SELECT 'a', DATE '2020-01-01', random() FROM range(5000)"
STATE = "SELECT (SELECT count(*) FROM losses WHERE loss < 1), count(*), sum(x) FROM mine"
# A run that dies just before its n-th change to the folder.
DYING_RUN = f"""
import os, sys
from pathlib import Path
from tailcheck.storage.database import writing
left = int(sys.argv[2])
def count(event, _):
    global left
    if event in ("os.rename", "os.link", "shutil.rmtree") and (left := left - 1) < 0:
        os._exit(9)
with writing(Path(sys.argv[1])) as connection:
    connection.execute({RUN!r})
    sys.addaudithook(count)
"""
# A client that commits during a checkpoint, and dies before or after that has written the file.
CHECKPOINTING = """
import duckdb, os, sys, threading, time
from contextlib import suppress
first = duckdb.connect(sys.argv[1])
second = first.cursor()
first.execute("INSERT INTO mine FROM range(3)")
first.execute("SET debug_checkpoint_sleep_ms = 1000")
first.execute(f"SET debug_checkpoint_abort = '{sys.argv[2]}'")
def checkpoint():
    with suppress(duckdb.Error):
        first.execute("CHECKPOINT")
size = os.path.getsize(log := sys.argv[1] + ".wal")
(thread := threading.Thread(target=checkpoint)).start()
while os.path.getsize(log) == size:
    time.sleep(0.005)
second.execute("INSERT INTO mine FROM range(4)")
thread.join()
os._exit(0)
"""


def run(database, statement=RUN, **options):
    with writing(database, **options) as connection:
        connection.execute(statement)


def state(database):
    return run_query(database, STATE)[1][0]


def rows(count):
    return f"INSERT INTO mine SELECT range FROM range({count})"


def dies(database, step):
    return subprocess.run([sys.executable, "-c", DYING_RUN, database, str(step)]).returncode == 9


@pytest.fixture
def database(tmp_path):
    run(file := tmp_path / "a.duckdb", f"{RUN}; CREATE TABLE mine AS SELECT 0::BIGINT AS x")
    return file


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_random_sequence_loses_nothing(database, seed):
    chance, writer, readers = random.Random(seed), None, []
    losses, count, total = 5000, 1, 0
    for _ in range(22):
        step = chance.choice(["write", "write", "delete", "leave", "leave", "read", "run", "kill"])
        if step in ("write", "delete"):
            writer = writer or Client(database)
            if not writer.is_open:
                assert readers
                for client in (writer, *readers):
                    client.end()
                writer, readers = None, []
            elif step == "write":
                writer.execute(rows(size := chance.choice([3, 300_000])))
                count, total = count + size, total + size * (size - 1) // 2
            else:
                writer.execute(
                    "DELETE FROM store.losses WHERE loss = (SELECT min(loss) FROM losses)"
                )
                losses -= 1
        elif step == "leave" and writer:
            if chance.random() < 0.3:
                writer.execute("close")
            writer = writer.end()
        elif step == "read":
            readers.append(Client(database, read_only=True))
        elif step == "run" and writer:
            with pytest.raises(TailcheckError, match="open for writing"):
                run(database)
        elif step == "run":
            run(database)
            losses += 5000
        elif step == "kill" and not writer:
            before = database.stat().st_ino
            dies(database, chance.randrange(6))
            losses += 5000 * (database.stat().st_ino != before)
            run(database, "SELECT 1")
        assert state(database) == (losses, count, total), step
    for client in filter(None, (writer, *readers)):
        client.end()
    run(database)
    assert state(database) == (losses + 5000, count, total) and not database_findings(database)


@pytest.mark.slow
@pytest.mark.parametrize("step", range(5))
def test_a_kill_at_each_step_of_publishing_keeps_a_clients_log(database, step):
    with Client(database) as client:
        client.execute(rows(3))
        client.execute("DELETE FROM store.losses WHERE loss = (SELECT min(loss) FROM losses)")
    assert dies(database, step)
    assert state(database) in [(4999, 4, 3), (9999, 4, 3)]
    run(database)
    assert state(database) in [(9999, 4, 3), (14_999, 4, 3)] and not database_findings(database)


def leave_during_a_checkpoint(database, end="before_header"):
    """Three rows are in the log, and four more in the checkpoint's."""
    subprocess.run([sys.executable, "-c", CHECKPOINTING, database, end], check=True, timeout=60)
    assert database.with_name("a.duckdb.wal.checkpoint").stat().st_size


def logs(database):
    return sorted(path.name for path in database.parent.glob("a.duckdb.wal*"))


@pytest.mark.slow
@pytest.mark.parametrize("end", ["before_header", "before_truncate"])
def test_commits_during_a_checkpoint_are_kept(database, end):
    leave_during_a_checkpoint(database, end)
    assert state(database) == (5000, 8, 9)
    run(database)
    assert state(database) == (10_000, 8, 9) and not logs(database)
    assert state(Files(database).previous) == (5000, 8, 9)
    run(database)
    assert not list(database.parent.glob("*.wal*"))


@pytest.mark.slow
def test_a_kill_never_parts_a_log_from_its_checkpoints(database, tmp_path_factory):
    leave_during_a_checkpoint(database)
    for step in itertools.count():
        folder = shutil.copytree(database.parent, tmp_path_factory.mktemp("kill") / "a")
        if not dies(copy := folder / database.name, step):
            break
        assert state(copy)[1:] == (8, 9), step
        run(copy)
        assert state(copy)[1:] == (8, 9) and not logs(copy), step
    assert step > 5


@pytest.mark.parametrize("lost", ["a.duckdb", "a.duckdb.wal"])
def test_a_checkpoints_log_that_cannot_be_applied_is_set_aside_and_named(database, lost):
    leave_during_a_checkpoint(database)
    content = database.with_name("a.duckdb.wal.checkpoint").read_bytes()
    database.with_name(lost).unlink()
    run(database)
    [finding], kept = database_findings(database), logs(database)
    assert all("unapplied" in name and name in finding.detail for name in kept)
    assert database.with_name(kept[-1]).read_bytes() == content


def test_a_run_waits_for_a_writer_and_keeps_the_next_one_out(database):
    told, writer = [], Client(database)
    writer.execute(rows(300_000))
    threading.Timer(0.5, writer.end).start()
    with writing(database, LockTimeout(60, told.append)):
        late = Client(database)
        with Client(database, read_only=True):
            assert not late.is_open
    late.end()
    assert "waiting" in told[0] and state(database)[1] == 300_001


def test_a_writer_in_the_same_process_is_refused_each_time(database):
    with duckdb.connect(database):
        for _ in range(2):
            with pytest.raises(TailcheckError, match="open for writing"):
                run(database)


def test_a_file_that_is_replaced_in_the_tick_of_a_log_does_not_take_it(database):
    shutil.copy(database, other := database.with_name("other.duckdb"))
    run(other, f"DELETE FROM store.losses; {RUN}; {RUN}")
    with Client(database) as client:
        client.execute("DELETE FROM store.losses WHERE rowid = 7")
    other.replace(database)
    os.utime(Files(database).log, ns=2 * (database.stat().st_ctime_ns,))
    assert state(database) == (10_000, 1, 0)


@pytest.mark.parametrize("statement", [rows(300_000), "DELETE FROM store.losses WHERE rowid = 7"])
def test_the_log_of_another_file_is_set_aside_and_named(database, statement):
    other, told = database.with_name("other.duckdb"), []
    shutil.copy(database, other)
    run(other, f"DELETE FROM store.losses; {RUN}; {RUN}")
    with Client(database) as client:
        client.execute(statement)
    other.replace(database)
    assert state(database) == (10_000, 1, 0)
    run(database, lock_timeout=LockTimeout(0, told.append))
    assert state(database) == (15_000, 1, 0) and not Files(database).log.exists()
    [kept], [finding] = Files(database).unapplied_logs(), database_findings(database)
    assert kept.name in told[0] and kept.name in finding.detail


def test_the_previous_file_restores_a_damaged_one(database):
    run(database)
    run(database, keep_previous=False)
    database.write_bytes(b"damaged" * 10_000)
    with pytest.raises(InputError, match=r"copy .*a\.duckdb\.previous"):
        run(database)
    shutil.copy(Files(database).previous, database)
    assert state(database) == (5000, 1, 0)


def test_mode_owner_and_group_stay(database):
    database.chmod(0o640)
    if os.geteuid() == 0:
        os.chown(database, 1234, 5678)
    before = database.stat()
    run(database)
    for after in (database.stat(), Files(database).previous.stat()):
        assert [after.st_mode, after.st_uid, after.st_gid] == [before[i] for i in (0, 4, 5)]


def test_a_file_that_appears_during_the_first_run_is_kept(tmp_path):
    with pytest.raises(TailcheckError, match="something else wrote"), writing(tmp_path / "a"):
        (tmp_path / "a").write_text("theirs")
    assert (tmp_path / "a").read_text() == "theirs"


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_other_systems_paths(database, monkeypatch, platform):
    """As Windows does, this refuses to open a folder, or to replace a file while it is open."""
    refusals, replace, open_file = [1, 2] * (platform == "win32"), Path.replace, os.open

    def replacing(path, target):
        if target == database and refusals:
            raise PermissionError(refusals.pop())
        return replace(path, target)

    def opening(path, flags, *others, **options):
        assert platform != "win32" or Path(path) != database.parent
        return open_file(path, flags, *others, **options)

    def no_links(*_):
        raise OSError

    with Client(database) as client:
        client.execute(rows(3))
    monkeypatch.setattr(locks, "PLATFORM", platform)
    monkeypatch.setattr(Path, "replace", replacing)
    monkeypatch.setattr(Path, "hardlink_to", no_links)
    monkeypatch.setattr(os, "open", opening)
    monkeypatch.delattr(os, "chown")
    run(database, lock_timeout=LockTimeout(60))
    assert state(database) == (10_000, 4, 3) and not refusals
    assert state(Files(database).previous) == (5000, 4, 3)
