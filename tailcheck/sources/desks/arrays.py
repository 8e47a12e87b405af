"""A caller's records, cleared of rows that are no observations as those of a file are."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tailcheck.errors import InputError
from tailcheck.records import Array, Record
from tailcheck.sources.desks import observations
from tailcheck.sources.desks.cross_checks import (
    CROSS_CHECKS_OF_ARRAYS,
    Given,
    cross_check_warnings,
    some_desks,
)
from tailcheck.sources.desks.options import Periods


def observed(records: Sequence[Record], periods: Periods) -> tuple[list[Record], list[str]]:
    """The records, and what to warn of."""
    kept, left_out = [], defaultdict(list)
    for record in records:
        own, counts = _observed(record, periods.var_lag)
        kept.append(own)
        for cause in (cause for cause, count in counts.items() if count):
            left_out[cause].append((own, counts[cause]))
    said = [
        f"{some_desks([r for r, _ in found])}, left out {sum(n for _, n in found):,} of the "
        f"rows: {cause}"
        for cause, found in left_out.items()
    ]
    given = Given(periods, lambda key, value: f"{key}={value}")
    return kept, [*said, *cross_check_warnings(kept, given, CROSS_CHECKS_OF_ARRAYS)]


def _observed(record: Record, lag: int) -> tuple[Record, dict[str, int]]:
    def desk() -> Array:
        if not len(record):
            raise InputError("backtest: no row is left to test; give more days")
        return np.zeros(len(record), dtype=int)

    counts = {}
    empty, flat = observations.idle_weekends(record.columns, desk(), record.dates)
    record, counts["weekends with no P&L"] = record[~(empty | flat)], int(flat.sum())
    if lag:
        record = replace(record, columns=observations.lagged(record.columns, desk(), lag)[0])[lag:]
    ahead = int(observations.next_days(record.columns, desk()).sum())
    early = int(observations.warm_up(record.columns, desk()).sum())
    counts |= {"only the next day's VaR": ahead, "a warm-up, with VaR blank or zero": early}
    return record[early : max(len(record) - ahead, early + 1)], counts
