"""A real PostgreSQL server on loopback, from Debian's package, that asks for a password."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support import wait_for

PASSWORD = "s3cret p@ss:/%word"


def free_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


def _owner():
    """PostgreSQL refuses to run as root."""
    if os.geteuid() != 0:
        return {}
    import pwd

    users = {user.pw_name: user for user in pwd.getpwall()}
    user = users.get("postgres") or users["nobody"]
    return {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}


@contextmanager
def postgres_server():
    """Gives `url`, which holds no password, and `execute`, which commits a statement."""
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not installed:
        pytest.skip("PostgreSQL is not in /usr/lib/postgresql; run apt-get install postgresql")
    psycopg = pytest.importorskip("psycopg")
    programs, owner, port = installed[-1].parent, _owner(), free_port()

    def execute(sql, parameters=None):
        address = {"host": "127.0.0.1", "port": port, "user": "risk", "dbname": "postgres"}
        with psycopg.connect(**address, password=PASSWORD) as connection:
            cursor = connection.execute(sql, parameters)
            return cursor.fetchall() if cursor.description else None

    with tempfile.TemporaryDirectory(prefix="tailcheck-postgres-") as folder:
        Path(folder, "password").write_text(PASSWORD)
        if owner:
            for path in (folder, Path(folder, "password")):
                shutil.chown(path, owner["user"], owner["group"])
        create = "-D data -U risk -A scram-sha-256 --pwfile password -E UTF8 --no-locale --no-sync"
        subprocess.run(
            [programs / "initdb", *create.split()],
            cwd=folder, check=True, stdout=subprocess.DEVNULL, **owner,
        )  # fmt: skip
        serve = f"-D data -h 127.0.0.1 -p {port} -F -c unix_socket_directories= -c timezone=UTC"
        server = subprocess.Popen([programs / "postgres", *serve.split()], cwd=folder, **owner)

        def is_ready():
            assert server.poll() is None, "PostgreSQL stopped as it started"
            try:
                return execute("SELECT 1")
            except psycopg.OperationalError:
                return False

        try:
            wait_for(is_ready, 60)
            url = f"postgresql://risk@127.0.0.1:{port}/postgres"
            yield SimpleNamespace(url=url, execute=execute)
        finally:
            server.send_signal(signal.SIGINT)
            server.wait()
