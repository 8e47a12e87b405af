"""The schema version and its migrations: file number n takes a database from n - 1 to n."""

from importlib.resources import files
from pathlib import Path

from duckdb import DuckDBPyConnection as Connection

from tailcheck.errors import InputError

_FOLDER = files("tailcheck.storage")
MIGRATIONS = [
    file.read_text("utf-8")
    for file in sorted((_FOLDER / "migrations").iterdir(), key=lambda f: f.name)
]


def version_of(connection: Connection, path: Path) -> int:
    """Zero for an empty file. A newer or foreign database is refused."""
    tables = connection.execute("SELECT schema_name, table_name FROM duckdb_tables()").fetchall()
    if not tables:
        return 0
    if ("store", "schema_version") not in tables:
        raise InputError(
            f"{path}: this database is not tailcheck's; set project.database to another"
        )
    [(version,)] = connection.execute("SELECT max(version) FROM store.schema_version").fetchall()
    if version > len(MIGRATIONS):
        raise InputError(
            f"{path}: its schema version {version} is newer than this tailcheck's "
            f"{len(MIGRATIONS)}; upgrade tailcheck"
        )
    return int(version)


def migrate(connection: Connection, path: Path) -> None:
    version = version_of(connection, path)
    for number, script in enumerate(MIGRATIONS[version:], start=version + 1):
        connection.execute(script)
        connection.execute("INSERT INTO store.schema_version VALUES (?)", [number])
    connection.execute((_FOLDER / "views.sql").read_text("utf-8"))
    from tailcheck.assessment.registry import DERIVED  # `sql` seldom gets here, and starts faster

    for view in DERIVED:
        connection.execute(f"CREATE OR REPLACE VIEW {view.name} AS SELECT * FROM store.{view.name}")
