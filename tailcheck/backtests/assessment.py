"""Everything that is concluded from some books' records, redone only where they have changed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tailcheck.backtests import frtb
from tailcheck.backtests.blocks import ALL, Block, calendar_blocks, headline_blocks
from tailcheck.backtests.comparison import compare
from tailcheck.backtests.evaluate import cell_table, evaluate
from tailcheck.backtests.monitoring import Restart, monitor, restart_periods
from tailcheck.backtests.null import Nulls
from tailcheck.backtests.settings import Settings
from tailcheck.records import Array, Record

# A year holds too few tail losses to rank models.
COMPARED_BLOCKS = {ALL: slice(None), "last_1000": slice(-1000, None)}

Tables = dict[str, list[pd.DataFrame]]


@dataclass(frozen=True)
class Subject:
    """A record, and the one that its stored results came from, perhaps under other settings."""

    record: Record
    previous: Record | None = None
    block_years: int = 1
    first_year: int | None = None
    horizon: int = 1
    same_settings: bool = True

    @cached_property
    def changed_dates(self) -> Array | None:
        """None for all of them."""
        if self.previous is None or not self.same_settings:
            return None
        if set(self.previous.columns) != set(self.record.columns):
            return None
        changed, outdated = self.record.changes_since(self.previous)
        return np.union1d(self.record.dates[changed], outdated)

    @property
    def is_unchanged(self) -> bool:
        return self.changed_dates is not None and not len(self.changed_dates)

    def calendar(self, record: Record) -> list[Block]:
        return calendar_blocks(record, self.block_years, self.first_year)


@dataclass(frozen=True)
class Assessor:
    settings: Settings
    nulls: Nulls
    threshold: float = 20.0
    restart: Restart = "yearly"

    def test(self, subjects: Sequence[Subject]) -> Tables:
        """`backtests`, `cell_counts`, and the `outdated_blocks` that they replace."""
        blocks: dict[bool, list[Block]] = defaultdict(list)
        outdated: list[tuple[str, str, str | None]] = []
        for subject in subjects:
            record, changed = subject.record, subject.changed_dates
            if changed is None:
                fresh = subject.calendar(record)
                outdated.append((record.book, record.model, None))
            elif len(changed):
                touched = subject.calendar(Record("", "", changed, {}))
                names = {block.name for block in touched + headline_blocks(record)}
                fresh = [block for block in subject.calendar(record) if block.name in names]
                outdated += [(record.book, record.model, name) for name in names]
            else:
                continue
            if len(record):
                blocks[subject.horizon == 1] += fresh + headline_blocks(record)
        return {
            "outdated_blocks": [pd.DataFrame(outdated, columns=["book", "model", "block"])],
            "backtests": [
                evaluate(b, self.settings, self.nulls, daily) for daily, b in blocks.items()
            ],
            "cell_counts": [cell_table(group) for group in blocks.values()],
        }

    def follow(self, subject: Subject) -> Tables:
        """`monitoring` and `frtb_history` from the first changed day, and any new `alarms`."""
        record, changed = subject.record, subject.changed_dates
        if subject.is_unchanged:
            return {}
        since = np.datetime64("0001-01-01") if changed is None else changed[0]
        keys = {"book": record.book, "model": record.model}
        tables: Tables = {"outdated_days": [pd.DataFrame(keys | {"date": np.array([since])})]}
        first = int(np.searchsorted(record.dates, since))
        if first == len(record):
            return tables
        watched = monitor(record, self.threshold, self.restart)
        days = keys | {"date": record.dates[first:]}
        tables["monitoring"] = [pd.DataFrame(days | {k: v[first:] for k, v in watched.items()})]
        if subject.horizon == 1:
            tables["frtb_history"] = [pd.DataFrame(days | frtb.history(record, first))]
        if subject.previous and watched["alarm"].any():
            alarms = self._new_alarms(record, subject.previous, watched)
            tables["alarms"] = [pd.DataFrame([keys | alarm]) for alarm in alarms]
        return tables

    def _new_alarms(
        self, record: Record, previous: Record, watched: dict[str, Array]
    ) -> Iterator[dict[str, object]]:
        """One for each period that had none and was not yet over."""
        periods, earlier = (restart_periods(r, self.restart) for r in (record, previous))
        known = earlier[monitor(previous, self.threshold, self.restart)["alarm"]]
        days = np.flatnonzero(
            watched["alarm"] & ~np.isin(periods, known) & (periods >= earlier[-1])
        )
        for day in days[np.unique(periods[days], return_index=True)[1]]:
            yield {"date": record.dates[day].item()}

    def rank(self, records: Sequence[Record]) -> Tables:
        """`comparisons` and `diebold_mariano` among one book's models."""
        tables: Tables = {"comparisons": [], "diebold_mariano": []}
        if len(records) > 1 and all(map(len, records)):
            for block, days in COMPARED_BLOCKS.items():
                results = compare([record[days] for record in records], self.settings.seed)
                for frames, table in zip(tables.values(), results, strict=True):
                    frames.append(table.assign(book=records[0].book, block=block))
        return tables
