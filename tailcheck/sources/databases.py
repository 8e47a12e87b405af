"""A query's result from any database that SQLAlchemy reaches, or from a DuckDB file.

Nothing is written. The password comes from the environment, and no message shows it.
"""

import os
import re
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, quote_plus, unquote_plus

import pyarrow as pa

from tailcheck.errors import TailcheckError
from tailcheck.sources.tables.raw import TableSource

if TYPE_CHECKING:
    from sqlalchemy import URL, Connection, CursorResult, Engine

PASSWORD_VARIABLE = "TAILCHECK_DB_PASSWORD"
# Early enough for any record, and within the range of every database's dates.
EARLIEST = date(1900, 1, 1)
CONNECT_SECONDS = 15
BATCH_ROWS = 20_000
EXAMPLES = "postgresql://user@host/database, sqlite:///risk.db or duckdb:///risk.duckdb"

# By SQLAlchemy's name for the driver: its package, and its argument for a connect timeout.
DRIVERS = {
    "psycopg": ('"tailcheck[postgres]"', "connect_timeout"),
    "psycopg2": ("psycopg2-binary", "connect_timeout"),
    "pg8000": ("pg8000", "timeout"),
    "mysqldb": ("mysqlclient", "connect_timeout"),
    "pymysql": ("pymysql", "connect_timeout"),
    "mysqlconnector": ("mysql-connector-python", "connection_timeout"),
    "mariadbconnector": ("mariadb", "connect_timeout"),
    "pyodbc": ("pyodbc", "timeout"),
    "pymssql": ("pymssql", "login_timeout"),
    "oracledb": ("oracledb", "tcp_connect_timeout"),
    "pysqlite": ("pysqlite3", "timeout"),
}
READ_ONLY = {
    "sqlite": "PRAGMA query_only = ON",
    **dict.fromkeys(("postgresql", "mysql", "mariadb", "oracle"), "SET TRANSACTION READ ONLY"),
}
# The classes of SQLSTATE that blame the server: connection, deadlock, resources, locks, shutdown.
SERVER_FAULTS = ("08", "40", "53", "55", "57", "58")

_USER_PASSWORD = re.compile(r"(://[^:/]*:).*@", re.DOTALL)
_KEY_PASSWORD = re.compile(
    r"((?:password|passwd|pwd|secret|token)(?:\s|\+|%20)*(?:=|%3d)).*", re.IGNORECASE | re.DOTALL
)
_FILE_URL = re.compile(r"((?:sqlite|duckdb)(?:\+\w+)?:///)([^?]*)(.*)", re.DOTALL)
_LITERAL_OR_COMMENT = re.compile(
    r"""(?<!\w)[eE]'(?:[^'\\]|\\.|'')*'|'[^']*'|"[^"]*"|`[^`]*`|\$(\w*)\$.*?\$\1\$"""
    r"|(?P<comment>--[^\n]*|/\*.*?\*/)",
    re.DOTALL,
)
_SINCE = re.compile(r"(?<![:\w]):since\b", re.IGNORECASE)
_SELECT = re.compile(r"[\s(]*(select|with|values|table|from|pivot|unpivot)\b[^;]*", re.IGNORECASE)


def require_no_password(url: str) -> str:
    """Return the URL, or raise a ValueError that does not repeat it if it holds a password."""
    if _USER_PASSWORD.search(url) or _KEY_PASSWORD.search(unquote_plus(url)):
        raise ValueError(
            "the URL holds a password; take it out, and put it in the environment variable "
            + PASSWORD_VARIABLE
        )
    return url


def shown_url(url: str) -> str:
    """The URL as messages and records give it: without its options, which may hold secrets."""
    return _KEY_PASSWORD.sub(r"\1***", _USER_PASSWORD.sub(r"\1***@", url).partition("?")[0])


def resolved_url(url: str, folder: Path) -> str:
    """The URL with the relative path of a SQLite or DuckDB file taken from `folder`."""
    file = _FILE_URL.fullmatch(url)
    if not file or file[2] in ("", ":memory:"):
        return url
    return f"{file[1]}{Path(folder) / Path(file[2]).expanduser()}{file[3]}"


def fetch_table(
    url: str,
    query: str,
    source: TableSource,
    since: date | None = None,
    password_variable: str | None = None,
) -> pa.Table:
    """The result of one SELECT, in which `:since` is bound to `since` or else to a very early day.

    `source` names the database in errors. A bad URL or query raises an InputError, and a database
    that cannot be reached a TailcheckError.
    """
    try:
        require_no_password(url)
    except ValueError as error:
        raise source.error(str(error)) from None
    pieces = _split_at_since(query, source)
    if re.match(r"duckdb\b", url):
        return _from_duckdb(_existing_file(url, source), pieces, since or EARLIEST, source)
    return _from_sqlalchemy(url, pieces, since or EARLIEST, source, password_variable)


def _split_at_since(query: str, source: TableSource) -> list[str]:
    """The text of a single SELECT around each `:since` that is outside quotes and comments."""
    code = _LITERAL_OR_COMMENT.sub(lambda m: (" " if m["comment"] else "'") * len(m[0]), query)
    code = re.sub(r"[\s;]+\Z", "", code)
    if not _SELECT.fullmatch(code):
        raise source.error("the query must be one SELECT statement, as it may only read")
    edges = [0, *(edge for match in _SINCE.finditer(code) for edge in match.span()), len(code)]
    return [query[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]


def _existing_file(url: str, source: TableSource) -> Path:
    file = _FILE_URL.fullmatch(url)
    if not file:
        raise source.error(f"the URL names no file; write it as in {EXAMPLES}")
    path = Path(file[2]).expanduser().absolute()
    if not path.is_file():
        raise source.error(
            f"the file {path} does not exist; correct the URL, in which three slashes start a "
            "relative path and four an absolute one"
        )
    if not os.access(path, os.R_OK):
        raise source.error(f"the file {path} may not be read; change its permissions")
    return path


def _unreachable(source: TableSource, cause: str, remedy: str) -> TailcheckError:
    return TailcheckError(f"{source.error('the database cannot be read')} ({cause}); {remedy}")


def _from_duckdb(path: Path, pieces: list[str], since: date, source: TableSource) -> pa.Table:
    import duckdb

    from tailcheck.sources.confined_sql import SOURCE_SETTINGS, cause_of, select

    with path.open("rb") as file:
        if file.read(12)[8:] != b"DUCK":
            raise source.error("it is not a DuckDB file; correct the URL")
    with duckdb.connect(config=SOURCE_SETTINGS) as connection:
        try:
            connection.execute("ATTACH '{}' AS db (READ_ONLY)".format(str(path).replace("'", "''")))
            connection.execute("USE db")
        except duckdb.Error as error:
            raise _unreachable(source, cause_of(error), "close what is writing to it") from None
        # A query with parameters of its own would be fetched whole, and not in batches.
        connection.execute("SET VARIABLE since = ?", [since])
        try:
            return select(connection, "getvariable('since')".join(pieces), source)
        except duckdb.Error as error:
            raise source.error(f"the query failed: {cause_of(error)}") from None


def _from_sqlalchemy(
    url: str, pieces: list[str], since: date, source: TableSource, password_variable: str | None
) -> pa.Table:
    from sqlalchemy.exc import SQLAlchemyError

    variable = password_variable or PASSWORD_VARIABLE
    password = os.environ.get(variable)
    if password_variable and password is None:
        raise source.error(
            f"the environment variable {variable} is not set; set it to the password"
        )
    engine = _engine(url, password, source)
    try:
        connection = engine.connect()
    except Exception as error:  # Drivers raise classes of their own, and plain OSErrors.
        remedy = f"check the server, the URL and the password in {variable}"
        raise _unreachable(source, _cause(error, password), remedy) from None
    # Closing the connection rolls its transaction back.
    with connection:
        try:
            with _execute(connection, pieces, since) as result:
                return _gathered(result, source)
        except SQLAlchemyError as error:
            if _is_server_fault(error):
                raise _unreachable(source, _cause(error, password), "try again later") from None
            raise source.error(f"the query failed: {_cause(error, password)}") from None


def _engine(url: str, password: str | None, source: TableSource) -> "Engine":
    from sqlalchemy import NullPool, create_engine, make_url
    from sqlalchemy.exc import ArgumentError, NoSuchModuleError

    try:
        address = make_url(re.sub(r"^postgres://", "postgresql://", url))
    except (ArgumentError, ValueError):
        raise source.error(f"the URL cannot be understood; write it as in {EXAMPLES}") from None
    try:
        dialect = address.get_dialect()
    except (NoSuchModuleError, ValueError):
        raise source.error(
            f"SQLAlchemy knows no database {address.drivername!r}; install the package of its "
            f"dialect, or write the URL as in {EXAMPLES}"
        ) from None
    if dialect.is_async:
        raise source.error(f"the driver {dialect.driver} is asynchronous; take it out of the URL")
    if dialect.name == "sqlite":
        file = _existing_file(url, source).as_uri()
        address = address.set(database=file).update_query_dict({"mode": "ro", "uri": "true"})
    elif password:
        address = _with_password(address, password)
    package, timeout = DRIVERS.get(dialect.driver, (dialect.driver, None))
    arguments = {timeout: CONNECT_SECONDS} if timeout and timeout not in address.query else {}
    try:
        return create_engine(address, poolclass=NullPool, connect_args=arguments)
    except ImportError:
        raise source.error(
            f"the driver {dialect.driver} is not installed; run pip install {package}"
        ) from None
    except (ArgumentError, TypeError, ValueError) as error:
        raise source.error(f"the URL is refused ({_cause(error, password)}); correct it") from None


def _with_password(address: "URL", password: str) -> "URL":
    if odbc := address.query.get("odbc_connect"):
        braced = "{" + password.replace("}", "}}") + "}"
        return address.update_query_dict({"odbc_connect": f"{str(odbc).rstrip(';')};PWD={braced}"})
    return address.set(password=password)


def _execute(connection: "Connection", pieces: list[str], since: date) -> "CursorResult[Any]":
    from sqlalchemy import Date, bindparam, text

    if read_only := READ_ONLY.get(connection.dialect.name):
        connection.exec_driver_sql(read_only)
    # Every other colon is escaped, or SQLAlchemy would take `' :30'` for a parameter.
    statement = text(":since".join(piece.replace(":", r"\:") for piece in pieces))
    if len(pieces) > 1:
        statement = statement.bindparams(bindparam("since", since, Date))
    return connection.execute(statement, execution_options={"yield_per": BATCH_ROWS})


def _is_server_fault(error: Exception) -> bool:
    original = getattr(error, "orig", None)
    state = getattr(original, "sqlstate", None) or getattr(original, "pgcode", None) or ""
    is_locked = getattr(original, "sqlite_errorname", "").startswith("SQLITE_BUSY")
    return (
        getattr(error, "connection_invalidated", False) or is_locked or state[:2] in SERVER_FAULTS
    )


def _cause(error: Exception, password: str | None) -> str:
    """The driver's own message on one line, without the password or a copy of the query."""
    message = str(getattr(error, "orig", None) or error)
    if password:
        for spelling in (password, quote(password, safe=""), quote_plus(password)):
            message = message.replace(spelling, "***")
    return " ".join(message.partition("\nLINE ")[0].split())[:400]


def _gathered(result: "CursorResult[Any]", source: TableSource) -> pa.Table:
    names = list(result.keys())
    chunks: list[list[pa.Array]] = [[] for _ in names]
    rows = size = 0
    for batch in result.partitions(BATCH_ROWS):
        for column, values in zip(chunks, zip(*batch, strict=True), strict=True):
            column.append(_array(values))
            size += column[-1].nbytes
        rows += len(batch)
        source.require_modest_result(rows, len(names), size)
    return pa.table([_joined(column) for column in chunks], names=names)


def _joined(chunks: list[pa.Array]) -> pa.Array:
    kinds = {chunk.type for chunk in chunks} - {pa.null()}
    if len(kinds) == 1:
        kind = kinds.pop()
        return pa.concat_arrays([chunk.cast(kind) for chunk in chunks])
    return _array([value for chunk in chunks for value in chunk.to_pylist()])


def _array(values: Sequence[Any]) -> pa.Array:
    """A column of one type. SQLite's may mix types, and is then the text that a file would hold."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds & {Decimal, datetime}:
        values = [_plain(value) for value in values]
        kinds = set(map(type, values)) - {type(None)}
    if kinds <= {int, float} or kinds in ({str}, {bool}, {date}, {datetime}):
        try:
            return pa.array(values)
        except (OverflowError, pa.ArrowInvalid):
            pass  # Whole numbers too long for 64 bits are codes.
    return pa.array([_text(value) for value in values], pa.string())


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        is_whole = value.is_finite() and value == value.to_integral_value()
        return int(value) if is_whole else float(value)
    if isinstance(value, datetime):
        # The day is the one that the database shows, in the zone of its session.
        return value.replace(tzinfo=None)
    return value


def _text(value: Any) -> str | None:
    if isinstance(value, float):
        # With an exponent, 1.234 cannot be taken for thousands.
        return f"{value:.17e}"
    if isinstance(value, bytes | memoryview):
        return value.hex()
    return None if value is None else str(value)
