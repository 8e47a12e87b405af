"""Write results, and close the run's entry in the log."""

from collections import Counter
from collections.abc import Collection, Mapping
from datetime import date
from pathlib import Path

from tailcheck.errors import InputError
from tailcheck.records import REPORTED
from tailcheck.stages.run_summary import Fallback, RunSummary, StageOutcome
from tailcheck.stages.troubles import RefusedRun, troubles_of
from tailcheck.storage import runs
from tailcheck.storage.alerts import desk_ends
from tailcheck.storage.books import book_states, last_date
from tailcheck.storage.changes import remove_books, save_assessment, save_books
from tailcheck.storage.database import Connection, write_through
from tailcheck.tasks.compute import Computed
from tailcheck.tasks.stage import stage

# Writing through rewrites the end of every table, which a day's few rows are not worth.
MANY_FORECASTS = 50_000


@stage("store results")
def store_books(connection: Connection, run_id: int, computed: Computed) -> StageOutcome:
    save_books(connection, run_id, computed.changes)
    save_assessment(connection, computed.assessment)
    models = [model for book in computed.changes for model in book.models]
    written = Counter(
        forecasts=sum(len(model.days) for model in models),
        fits=sum(len(model.fit_dates) for model in models),
        results=sum(map(len, computed.assessment.replaces.values())),
    )
    if written["forecasts"] > MANY_FORECASTS:
        write_through(connection)
    fallbacks = [
        Fallback(model.state.book, model.state.model, len(model.fits), Counter(notes))
        for model in models
        if len(notes := model.fits.columns["note"][~model.fits.usable])
    ]
    return StageOutcome(failures=computed.failures, written=written, fallbacks=fallbacks)


@stage("remove old books")
def remove_old_books(
    connection: Connection,
    run_id: int,
    market: Collection[str],
    reported: Collection[str],
    waiting: list[str],
) -> None:
    """Those that the config no longer has, or that now start after their last day."""
    states = book_states(connection).values()
    old = [s.book for s in states if s.origin not in (reported if s.kind == REPORTED else market)]
    remove_books(connection, run_id, old + waiting)


@stage("close the run")
def close_run(
    connection: Connection,
    run_id: int,
    config_path: Path,
    until: date | None,
    outcome: StageOutcome,
    readings: Mapping[str, list[str]],
    alerts: list[str],
) -> RunSummary:
    """Raises, so that nothing is written, if bad input is all that the run has met."""
    bad_input = [error for _, error in outcome.failures if isinstance(error, InputError)]
    has_books = bool(book_states(connection))
    troubles = troubles_of(outcome, desk_ends(connection))
    if bad_input and not (has_books and outcome.written.total()):
        raise RefusedRun(" | ".join(map(str, bad_input)), troubles)
    if not has_books and not outcome.failures:
        raise InputError(
            f"{config_path}: no book has a day to forecast in this period; "
            "check each book's start and the dates given"
        )
    runs.save_findings(connection, outcome.problems, readings)
    today = date.today()
    as_of = until or max(today, last_date(connection) or today)
    failures = [f"{name}: {error}" for name, error in outcome.failures]
    written = {name: outcome.written[name] for name in ("closes", "forecasts", "fits")}
    counts = {f"{name}_written": count for name, count in written.items()}
    runs.end_run(connection, run_id, failures, as_of=as_of, **counts)
    removed = [f"{f.subject}: {f.detail}" for f in outcome.findings if f.kind == "removed"]
    return RunSummary(
        run_id,
        as_of,
        written,
        failures,
        len(outcome.findings),
        alerts,
        outcome.fallbacks,
        troubles,
        outcome.changes + removed,
    )
