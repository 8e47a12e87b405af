"""What the stages hand to each other.

`Run` and `Batch` are plain classes, because Prefect walks through every field of a dataclass.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal

import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from tailcheck.backtests.assessment import Tables
from tailcheck.config import Config
from tailcheck.errors import InputError, TailcheckError
from tailcheck.forecasters.incremental import Forecasts, ModelPlan
from tailcheck.records import Record, Series
from tailcheck.sources.quality import Finding
from tailcheck.storage.books import BookState, book_states, last_date
from tailcheck.storage.runs import begin_run

Command = Literal["backfill", "run"]


class Run:
    """One run, in the process that writes the database."""

    def __init__(
        self,
        config: Config,
        connection: Connection,
        command: Command,
        since: date | None,
        until: date | None,
        flow_run_id: str | None,
    ) -> None:
        self.config, self.connection, self.command, self.since = config, connection, command, since
        # What has been computed is never rolled back by a run for an earlier date.
        self.until = until and max(until, last_date(connection) or until)
        self.id = begin_run(
            connection,
            command=command,
            config_hash=config.digest,
            config=config.text,
            seed=config.project.seed,
            flow_run_id=flow_run_id,
        )
        self.states = book_states(connection)
        self.closes: dict[str, Series] = {}
        self.desks: dict[str, tuple[str, Record]] = {}
        self.readings: dict[str, list[str]] = {}
        self.findings: list[Finding] = []
        self.failures: list[tuple[str, TailcheckError]] = []
        self.written: Counter[str] = Counter()
        self.alarms: list[dict[str, Any]] = []
        self.new_models: set[tuple[str, str]] = set()
        self.waiting: list[str] = []
        self.alerts: list[str] = []

    @contextmanager
    def isolating(self, subject: str) -> Iterator[None]:
        """Note a failure and go on. A backfill has someone watching, so bad input stops it."""
        try:
            yield
        except TailcheckError as error:
            if isinstance(error, InputError) and self.command == "backfill":
                raise
            self.failures.append((subject, error))


@dataclass
class BookWork:
    """A book on its way through the stages. A desk has its `records` from the start."""

    state: BookState
    old_state: BookState | None
    block_years: int
    first_year: int
    stored: dict[str, Forecasts]
    plans: list[ModelPlan] = field(default_factory=list)
    losses: Series = field(default_factory=Series.empty)
    old_losses: Series = field(default_factory=Series.empty)
    records: list[Record] = field(default_factory=list)


class Batch:
    """Some books with all that computing them needs, so that it can happen on another machine."""

    def __init__(self, config: Config, books: list[BookWork]) -> None:
        self.books, self.settings = books, config.test_settings
        self.threshold, self.restart = config.alerts.threshold, config.alerts.restart
        self.tables: Tables = defaultdict(list)
        self.failures: list[tuple[str, TailcheckError]] = []
        self.new_models: set[tuple[str, str]] = set()

    def add(self, table: str, **columns: Any) -> None:
        if any(len(v) for v in columns.values() if not isinstance(v, str)):
            self.tables[table].append(pd.DataFrame(columns))

    def extend(self, tables: Tables) -> None:
        for name, frames in tables.items():
            self.tables[name] += frames
