"""From all the cells that a feed has delivered to its desks' records, as from one clean file."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tailcheck.records import REPORTED, Record, values_on
from tailcheck.sources.deliveries.cells import ANY_MODEL, DatedCells, is_outcome, is_pnl
from tailcheck.sources.deliveries.feed import Feed
from tailcheck.sources.desks.column_groups import read_group
from tailcheck.sources.desks.cross_checks import some_desks
from tailcheck.sources.desks.layout import Assigned
from tailcheck.sources.desks.observations import NOT_YET_DUE
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.read import DeskFile, desk_file
from tailcheck.sources.desks.signs import Figures
from tailcheck.sources.tables.raw import RawTable, TableSource


def feed_desks(
    feed: Feed, records: Sequence[Record], source: TableSource, options: DeskOptions
) -> DeskFile:
    """The desks in these `records` of a feed's cells, with the account of how they were read."""
    file = desk_records(records, source, options, feed.headings, feed.names_models, feed.is_joined)
    return replace(
        file, notes=[*feed.notes, *file.notes], warnings=[*feed.warnings, *file.warnings]
    )


def desk_records(
    delivered: Sequence[Record],
    source: TableSource,
    options: DeskOptions,
    headings: Mapping[str, str],
    names_models: bool,
    is_joined: bool,
) -> DeskFile:
    """`delivered` are the feed's cells, and `headings` those that their columns came under.

    `is_joined` says that P&L and forecasts have come apart, and `names_models` that some delivery
    set several models side by side.
    """
    records = list(delivered)
    if not names_models and (continued := _as_one_model(records)):
        records = continued
    notes: list[str] = []
    warnings: list[str] = []
    if is_joined:
        records, warnings = _joined(records)
        notes = list(_unpaired_days(records))
    by_model = defaultdict(list)
    for record in records:
        by_model[record.model].append(record)
    # Signs and scales were settled in each delivery.
    settled = options.model_copy(update={"var_sign": "positive", "var_horizon": None})
    readings = [
        read_group(_figures(own, source, options, headings), model, settled, is_wide=False)
        for model, own in by_model.items()
    ]
    return desk_file(readings, source, options, notes, warnings)


def _as_one_model(records: Sequence[Record]) -> list[Record] | None:
    """A lone model is `reported`, and one that takes over from another continues its record."""
    by_desk = defaultdict(list)
    for record in records:
        if record.model != ANY_MODEL:
            by_desk[record.book].append(record)
    joined = [record for record in records if record.model == ANY_MODEL]
    for desk, own in by_desk.items():
        if len(own) > 1:
            cells = DatedCells.of(own)
            if len(np.unique(cells.dates)) < len(cells):
                return None
            own = replace(cells, series=0 * cells.series).records()
        joined.append(Record(desk, REPORTED, own[0].dates, own[0].columns))
    return joined


def _joined(records: Sequence[Record]) -> tuple[list[Record], list[str]]:
    """Give each model its desk's P&L, and name the desks for which one of the two never came."""
    by_desk = defaultdict(list)
    for record in records:
        by_desk[record.book].append(record)
    joined, without_forecast, without_pnl = [], [], []
    for own in by_desk.values():
        models = [record for record in own if record.model != ANY_MODEL]
        with_pnl = [r for r in own if any(is_pnl(name) for name in r.columns)]
        shared = [record for record in with_pnl if record.model == ANY_MODEL]
        if not models:
            without_forecast += own
        for record in models:
            has_pnl = any(record is other for other in with_pnl)
            for other in shared or ([] if has_pnl else with_pnl[:1]):
                record = _with_pnl(record, other)
            if any(map(is_outcome, record.columns)):
                joined.append(record)
            elif len(record) > NOT_YET_DUE:
                without_pnl.append(record)
    warnings = []
    if without_forecast:
        desks = some_desks([replace(record, model=REPORTED) for record in without_forecast])
        warnings.append(f"{desks}, P&L has come and no VaR, so it is not tested; check its name")
    if without_pnl:
        desks = some_desks(without_pnl)
        warnings.append(f"{desks}, VaR has come and no P&L, so it is not tested; check its name")
    return joined, warnings


def _with_pnl(record: Record, other: Record) -> Record:
    dates = np.union1d(record.dates, other.dates)
    columns = {name: record.on(dates, name) for name in record.columns}
    for name, values in other.columns.items():
        if is_pnl(name):
            own = record.on(dates, name)
            columns[name] = np.where(np.isnan(own), values_on(dates, other.dates, values), own)
    return Record(record.book, record.model, dates, columns)


def _unpaired_days(records: Sequence[Record]) -> Iterator[str]:
    """Name the rows that found no partner in the other system's file."""
    found: dict[str, list[Record]] = {"P&L and no VaR": [], "VaR and no P&L": []}
    for record in records:
        has_pnl, has_var = np.zeros((2, len(record)), bool)
        for name, values in record.columns.items():
            has_pnl |= is_pnl(name) & ~np.isnan(values)
            has_var |= name.startswith("var_") & ~np.isnan(values)
        if has_pnl.any() and has_var.any():
            for own, rows in zip(
                found.values(), (~has_var & has_pnl, ~has_pnl & has_var), strict=True
            ):
                if rows.any():
                    own.append(record[rows])
    for what, own in found.items():
        if own:
            days = ", ".join(map(str, own[0].dates[:3]))
            count = sum(map(len, own))
            yield f"{some_desks(own)}, {count:,} of the rows have {what}, beginning with {days}"


def _figures(
    records: Sequence[Record],
    source: TableSource,
    options: DeskOptions,
    headings: Mapping[str, str],
) -> Figures:
    """One model's cells, as the reader would have had them from a file."""
    cells = DatedCells.of(sorted(records, key=lambda record: record.book))
    columns = dict(cells.columns) or {"loss": np.full(len(cells), np.nan)}
    positions = np.arange(len(cells))
    raw = RawTable(source, [headings.get(name, name) for name in columns], [], positions + 1)
    is_pit_stated = bool(options.pit or options.p_value)
    assigned = {
        name: Assigned(place, reverse=False, stated=name == "pit" and is_pit_stated)
        for place, name in enumerate(columns)
    }
    desks = [desk for desk, _ in cells.keys]
    return Figures(raw, assigned, columns, cells.series, desks, positions, cells.dates)
