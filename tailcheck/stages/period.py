"""What a run is asked to do, and how it bears a failure."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple, TypeVar

from tailcheck.errors import InputError, TailcheckError
from tailcheck.records.state import BookState

Command = Literal["backfill", "run"]
T = TypeVar("T")


class Failure(NamedTuple):
    subject: str
    error: TailcheckError


@dataclass(frozen=True)
class Period:
    command: Command
    since: date | None
    until: date | None
    # Take the deliveries that would be held.
    accept: bool = False
    # Make the record of every feed, or of `only` these, just what its files now hold.
    replace: bool = False
    only: tuple[str, ...] = ()

    def replaces(self, feed: str) -> bool:
        return self.replace and (not self.only or feed in self.only)

    @property
    def is_daily(self) -> bool:
        return self.command == "run"

    def start_of(self, stored: BookState | None) -> date | None:
        """A book's computed period only grows, and has no holes."""
        if stored is None:
            return self.since
        if self.is_daily:
            return stored.since
        return self.since and stored.since and min(self.since, stored.since)

    def each(
        self, subjects: Iterable[str], work: Callable[[str], T]
    ) -> tuple[dict[str, T], list[Failure]]:
        """One failure leaves the others be. A backfill is watched, so bad input stops it."""
        done, failures = {}, []
        for subject in subjects:
            try:
                done[subject] = work(subject)
            except TailcheckError as error:
                if isinstance(error, InputError) and not self.is_daily:
                    raise
                failures.append(Failure(subject, error))
        return done, failures
