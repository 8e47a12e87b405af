"""A project's report, from its database alone."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence

from tailcheck.assessment.book_results import About, BookResults, books_of
from tailcheck.backtests.monitoring import Monitor
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.errors import InputError
from tailcheck.records import REPORTED, Row
from tailcheck.records.state import BookState, ModelState
from tailcheck.reports.content import Context
from tailcheck.reports.published import Published
from tailcheck.reports.site import write_site
from tailcheck.reports.wording import distinct
from tailcheck.settings.project import Project
from tailcheck.stages.lock_timeout import lock_timeout_of
from tailcheck.storage import books, prices, results
from tailcheck.storage.database import Connection, reading
from tailcheck.storage.locks import exclusive

LEADING_BLOCK = "last_1000"
MOST_MODELS_AT_ONCE = 100


def publish(project: Project) -> Published:
    lock = project.reports / ".report"
    with reading(project.database) as connection, exclusive(lock, lock_timeout_of(project)):
        runs = results.latest_runs(connection)
        if not runs:
            raise InputError(
                f"{project.database}: it holds no results; run `tailcheck backfill` first"
            )
        context = _context(connection, runs[0], is_first=len(runs) == 1)
        path, standings = write_site(
            project.reports, runs[0]["as_of"], context, _books(connection), project.keep_reports
        )
        return Published(path, standings, list(context.bank_wide))


def provenance_of(connection: Connection, run: Row) -> list[tuple[str, str]]:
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
        ("Config hash", run["config_hash"]),
        ("Seed", str(run["seed"])),
        ("Versions", ", ".join(f"{name} {v}" for name, v in json.loads(run["versions"]).items())),
    ]


def _context(connection: Connection, run: Row, is_first: bool) -> Context:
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


def _books(connection: Connection) -> Iterator[BookResults]:
    """A few at a time, so that memory does not grow with their number."""
    states = books.book_states(connection)
    models = defaultdict(list)
    for model in books.model_states(connection, list(states)):
        models[model.book].append(model)
    size = max(MOST_MODELS_AT_ONCE // max(map(len, models.values()), default=1), 1)
    for first in range(0, len(states), size):
        names = list(states)[first : first + size]
        records = books.load_records(connection, [m for name in names for m in models[name]])
        yield from books_of(
            records,
            results.load_assessment(connection, records),
            {n: _about(states[n], models[n]) for n in names},
            results.fit_summaries(connection, names),
        )


def _about(book: BookState, models: Sequence[ModelState]) -> About:
    ours = [model.model for model in models if model.signature and book.kind == REPORTED]
    return About(book.kind, book.source, book.horizon, *ours)
