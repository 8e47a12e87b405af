"""Write results, and close the run's entry in the log."""

from dataclasses import dataclass
from datetime import date

from prefect import task
from prefect.cache_policies import NO_CACHE

from tailcheck.books.book import MarketBook
from tailcheck.errors import InputError
from tailcheck.records import REPORTED
from tailcheck.sources.quality import Finding
from tailcheck.storage import runs
from tailcheck.storage.books import book_states, last_date
from tailcheck.storage.changes import apply_changes, remove_books
from tailcheck.storage.rows import stacked
from tailcheck.tasks.state import Batch, Run

MOST_ALERTS = 10


@dataclass(frozen=True)
class Receipt:
    """What a finished run did."""

    run_id: int
    as_of: date
    written: dict[str, int]
    failures: list[str]
    problems: int
    alerts: list[str]

    def lines(self) -> list[str]:
        changed = ", ".join(f"{count:,} {name}" for name, count in self.written.items())
        lines = [f"Run {self.run_id}, as of {self.as_of}, added or changed {changed}."]
        if self.problems:
            lines.append(f"Data problems: {self.problems:,}. See the report, or data_checks.")
        lines += [f"Alert: {message}" for message in self.alerts[:MOST_ALERTS]]
        more = len(self.alerts) - MOST_ALERTS
        return lines + [f"The view alerts has {more:,} more."] * (more > 0)


@task(name="store results", cache_policy=NO_CACHE)
def store_books(run: Run, batch: Batch) -> None:
    apply_changes(run.connection, run.id, batch.tables)
    for table in ("forecasts", "fits", "outdated_blocks"):
        run.written[table] += sum(map(len, batch.tables[table]))
    run.failures += batch.failures
    run.new_models |= batch.new_models
    run.alarms += stacked(batch.tables["alarms"]).to_dict("records")
    batch.tables.clear()  # Prefect's records of the task refer to the batch for a while yet


@task(name="remove old books", cache_policy=NO_CACHE)
def remove_old_books(run: Run) -> None:
    """Those that the config no longer has, or that now start after their last day."""

    def is_configured(origin: str, kind: str) -> bool:
        book = run.config.books.get(origin)
        return book is not None and isinstance(book, MarketBook) == (kind != REPORTED)

    states = book_states(run.connection).values()
    old = [s.book for s in states if not is_configured(s.origin, s.kind)]
    remove_books(run.connection, run.id, old + run.waiting)


@task(name="close the run", cache_policy=NO_CACHE)
def close_run(run: Run) -> Receipt:
    """Raises, so that nothing is written, if bad input is all that the run has met."""
    bad_input = [error for _, error in run.failures if isinstance(error, InputError)]
    has_books = bool(book_states(run.connection))
    if bad_input and not (has_books and run.written.total()):
        raise InputError(" | ".join(map(str, bad_input)))
    if not has_books and not run.failures:
        raise InputError(
            f"{run.config.path}: no book has a day to forecast in this period; "
            "check each book's start and the dates given"
        )
    waiting = [
        Finding(name, "waiting", None, "it has no day in this period") for name in run.waiting
    ]
    failed = [Finding(name, "failed", None, str(error)) for name, error in run.failures]
    runs.save_findings(run.connection, failed + waiting + run.findings, run.readings)
    today = date.today()
    as_of = run.until or max(today, last_date(run.connection) or today)
    failures = [f"{name}: {error}" for name, error in run.failures]
    written = {name: run.written[name] for name in ("closes", "forecasts", "fits")}
    counts = {f"{name}_written": count for name, count in written.items()}
    runs.end_run(run.connection, run.id, failures, as_of=as_of, **counts)
    return Receipt(run.id, as_of, written, failures, len(run.findings), run.alerts)
