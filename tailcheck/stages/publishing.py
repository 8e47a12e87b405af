"""A project's report, from its database alone."""

import json
from collections import defaultdict
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date
from pathlib import Path

from tailcheck.assessment.book_results import About, BookResults, books_of
from tailcheck.assessment.changes import distinct
from tailcheck.backtests.monitoring import Monitor
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.books.book import Book
from tailcheck.errors import InputError
from tailcheck.records import REPORTED, Row
from tailcheck.records.state import BookState, ModelState
from tailcheck.reports.content import Context
from tailcheck.reports.published import Published
from tailcheck.reports.site import write_site
from tailcheck.rules.regimes import DEFAULT_REGIMES
from tailcheck.rules.rulebook import Rules
from tailcheck.settings.project import Project
from tailcheck.sources.desks.changes import DeskChanges
from tailcheck.sources.provenance import Input
from tailcheck.stages.lock_timeout import lock_timeout_of
from tailcheck.storage import books, prices, results
from tailcheck.storage.database import Connection, reading
from tailcheck.storage.locks import exclusive

LEADING_BLOCK = "last_1000"
MOST_MODELS_AT_ONCE = 100
# Each book is read once. With no limit, DuckDB would keep all that it has read.
READER_MEMORY = "400MB"
RESULT_TABLES = ("forecast", "backtest", "factors", "books", "rules", "checks")


def publish(project: Project) -> Published:
    lock = project.reports / ".report"
    with reading(project.database) as connection, exclusive(lock, lock_timeout_of(project)):
        context = latest_context(connection, project.database)
        as_of = results.latest_runs(connection)[0]["as_of"]
        connection.execute(f"SET memory_limit = '{READER_MEMORY}'")
        with closing(_read_ahead(_batches(connection))) as every:
            path, standings = write_site(
                project.reports, as_of, context, every, project.keep_reports
            )
        return Published(path, standings, list(context.bank_wide))


def provenance_of(connection: Connection, run: Row) -> list[tuple[str, str]]:
    """The run, its inputs with their hashes, and its settings."""
    sources = {
        state.origin: state.source
        for state in books.book_states(connection).values()
        if state.kind == REPORTED
    }
    sources |= prices.sources(connection)
    return [
        (
            "Run",
            f"{run['run_id']} ({run['command']}), "
            f"started {run['started_at']:%Y-%m-%d %H:%M} UTC, {run['outcome']}",
        ),
        ("Sources", "; ".join(f"{name}: {source}" for name, source in sorted(sources.items()))),
        *(Input(*found).line for found in json.loads(run["inputs"] or "[]")),
        ("Settings", _settings_that_count(json.loads(run["config"]))),
        ("Config hash", run["config_hash"]),
        ("Seed", str(run["seed"])),
        ("Versions", ", ".join(f"{name} {v}" for name, v in json.loads(run["versions"]).items())),
    ]


def _settings_that_count(config: Row) -> str:
    """The config without the keys that say where things go and when, which change no result."""
    kept = {key: config[key] for key in RESULT_TABLES if key in config}
    if monitor := {k: v for k, v in config.get("alerts", {}).items() if k in Monitor.model_fields}:
        kept["alerts"] = monitor
    return json.dumps(kept, ensure_ascii=False)


def latest_context(connection: Connection, database: Path) -> Context:
    """What the report of the latest run says beside its books."""
    runs = results.latest_runs(connection)
    if not runs:
        raise InputError(f"{database}: it holds no results; run `tailcheck backfill` first")
    run, is_first = runs[0], len(runs) == 1
    config = json.loads(run["config"])
    alerts = config.get("alerts", {})
    return Context(
        f"Backtests as of {run['as_of']}",
        LEADING_BLOCK,
        provenance_of(connection, run),
        results.findings(connection),
        results.readings(connection),
        results.bank_wide(connection),
        None if is_first else distinct(results.changes_on(connection, run["as_of"])),
        Monitor(**{key: alerts[key] for key in Monitor.model_fields if key in alerts}),
        BacktestSettings.model_validate(config.get("backtest", {})),
    )


def stored_books(connection: Connection) -> Iterator[BookResults]:
    for batch in _batches(connection):
        yield from batch


def _read_ahead(batches: Iterator[list[BookResults]]) -> Generator[BookResults, None, None]:
    """The next batch is read while this one's pages are drawn. Until this is closed, nothing
    else may use the connection."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = reader.submit(next, batches, None)
            yield from batch


def _batches(connection: Connection) -> Iterator[list[BookResults]]:
    """A few at a time, so that memory does not grow with their number."""
    states, regimes = books.book_states(connection), _regimes(connection)
    closed, models = _closed(connection), defaultdict(list)
    for model in books.model_states(connection, list(states)):
        models[model.book].append(model)
    size = max(MOST_MODELS_AT_ONCE // max(map(len, models.values()), default=1), 1)
    for first in range(0, len(states), size):
        names = list(states)[first : first + size]
        records = books.load_records(connection, [m for name in names for m in models[name]])
        yield books_of(
            records,
            results.load_assessment(connection, records),
            {n: _about(states[n], models[n], regimes, closed.get(n)) for n in names},
            results.fit_summaries(connection, names),
        )


def _regimes(connection: Connection) -> dict[str, tuple[str, ...]]:
    """By the config's book, as the latest run had them."""
    found = {}
    for run in results.latest_runs(connection)[:1]:
        config = json.loads(run["config"])
        shared = Rules.model_validate(config.get("rules", {}))
        for name, book in config["books"].items():
            own = Rules.model_validate(Book.spelled_out(book).get("rules", {}))
            found[name] = shared.overridden(own).regimes
    return found


def _closed(connection: Connection) -> dict[str, date]:
    """The last day of each desk that was closed by the date of the latest run."""
    found, states = {}, books.book_states(connection)
    for run in results.latest_runs(connection)[:1]:
        for origin, book in json.loads(run["config"])["books"].items():
            changes = DeskChanges(**{k: book[k] for k in DeskChanges.model_fields if k in book})
            for desk, last in changes.closed_by(run["as_of"]).items():
                if desk in states and states[desk].origin == origin:
                    found[desk] = last
    return found


def _about(
    book: BookState,
    models: Sequence[ModelState],
    regimes: Mapping[str, tuple[str, ...]],
    closed: date | None,
) -> About:
    ours = [model.model for model in models if model.signature and book.kind == REPORTED]
    chosen = regimes.get(book.origin, DEFAULT_REGIMES)
    return About(
        book.kind,
        book.source,
        book.horizon,
        ours[0] if ours else None,
        regimes=chosen,
        closed=closed,
        parent=book.parent,
        is_node=book.is_node,
    )
