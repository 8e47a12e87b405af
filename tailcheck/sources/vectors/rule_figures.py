"""The rules' figures, such as stressed VaR, of a book whose only VaR is that of its vectors."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from tailcheck.records import Array, Record, values_on
from tailcheck.records.makeup import SCENARIOS
from tailcheck.records.record import RULE_FIGURES
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.read import DeskFile


def with_rule_figures(
    file: DeskFile, cells: Sequence[Record], reporting: Collection[str], options: DeskOptions
) -> DeskFile:
    """They go to the model `scenarios`, with the lag that a reported VaR would have had."""
    by_book = defaultdict(list)
    for record in cells:
        by_book[record.book].append(record)
    records, ahead = [], dict(file.ahead)
    for record in file.records:
        if record.model == SCENARIOS and record.book not in reporting:
            columns, latest = _figures(record.dates, by_book[record.book], options)
            record = replace(record, columns=record.columns | columns)
            ahead[record.book] = [
                own._replace(nav=latest.get("nav"), benchmark_var=latest.get("benchmark_var"))
                for own in ahead.get(record.book, ())
            ]
        records.append(record)
    return replace(file, records=records, ahead=ahead)


def _figures(
    days: Array, cells: Sequence[Record], options: DeskOptions
) -> tuple[dict[str, Array], dict[str, float]]:
    """The figures on these days, and the latest of each."""
    columns, latest = {}, {}
    for own in cells:
        for name in (name for name in RULE_FIGURES if name in own.columns):
            values, later = own.columns[name], own.dates[options.var_lag :]
            columns[name] = values_on(days, later, values[: len(later)])
            if len(known := values[~np.isnan(values)]):
                latest[name] = float(known[-1])
    if isinstance(options.nav, float):
        columns["nav"], latest["nav"] = np.full(len(days), options.nav), options.nav
    return columns, latest
