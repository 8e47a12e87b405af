"""A desk file as Records, with an account of how it was read."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain

from tailcheck.records import REPORTED, Finding, Record
from tailcheck.records.makeup import Makeup
from tailcheck.records.next_forecast import NextForecast
from tailcheck.sources.desks import flags
from tailcheck.sources.desks.as_of import cut_at
from tailcheck.sources.desks.cells import flags_of
from tailcheck.sources.desks.column_groups import Reading, read_group
from tailcheck.sources.desks.cross_checks import (
    Given,
    cross_check_warnings,
    grid_notes,
    idle_notes,
    some_desks,
)
from tailcheck.sources.desks.layout import Layout, layout_of
from tailcheck.sources.desks.observations import without_warm_up
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.table import DeskTable, parts_of, table_of
from tailcheck.sources.tables.numbers import is_missing
from tailcheck.sources.tables.raw import RawTable, TableSource
from tailcheck.sources.tables.read import read_table

MOST_GROUPS_TOLD = 12


@dataclass(frozen=True)
class DeskFile:
    """What was read from a table of desks.

    There is a record for each desk and model. `only_actual` are the desks whose actual P&L stands
    in for the hypothetical, and `ahead` the forecasts that each desk gives for its next day.
    With vectors or a tree, each book has its `makeup`, and `problems` are those that they show.
    """

    records: list[Record]
    notes: list[str]
    warnings: list[str]
    only_actual: frozenset[str] = frozenset()
    ahead: Mapping[str, list[NextForecast]] = field(default_factory=dict)
    makeups: Mapping[str, Makeup] = field(default_factory=dict)
    problems: Sequence[Finding] = ()

    def findings(self, name: str) -> list[Finding]:
        return [*(Finding(name, "reading", None, text) for text in self.warnings), *self.problems]


def read_desks(
    source: TableSource, options: DeskOptions, name: str, as_of: date | None = None
) -> DeskFile:
    """Read a table of desks' P&L and forecasts as one record for each desk and model.

    `name` is given to the desk of a table that names none. With `as_of`, the result is that of
    the table without its later rows.
    """
    return desks_in(read_table(source, options), options, name, as_of)


def desks_in(raw: RawTable, options: DeskOptions, name: str, as_of: date | None) -> DeskFile:
    dated = cut_at(raw, options, as_of) if as_of else None
    layout = layout_of(raw, options)
    table = table_of(raw, layout, options, dated)
    by_group = _read_groups(table, layout, options, name)
    readings = [reading for group in by_group for reading in group]
    marks = dict(flag_warnings(raw, layout, by_group))
    notes = [*dict.fromkeys(raw.notes), *column_notes(table, layout, readings, options, set(marks))]
    warnings = [*raw.warnings, *layout.warnings, *chain.from_iterable(marks.values())]
    return desk_file(readings, raw.source, options, notes, warnings)


def desk_file(
    readings: Sequence[Reading],
    source: TableSource,
    options: DeskOptions,
    notes: Sequence[str],
    warnings: Sequence[str],
) -> DeskFile:
    """Put the readings together and cross-check them. What is said of them follows these lines."""
    file, given = _gathered(readings), Given(options, source.setting)
    _require_distinct(file.records, source)
    merged = [reading for reading in readings if not reading.figures.is_as_written]
    notes = [*notes, *_of_each(merged, lambda r: r.notes), *grid_notes(file.records, given)]
    notes += idle_notes(file.records)
    warnings = [
        *warnings,
        *_of_each(readings, lambda reading: reading.figures.warnings),
        *cross_check_warnings(file.records, given),
        *_stand_in_warnings(readings, file.records),
    ]
    return replace(file, notes=notes, warnings=warnings)


def _read_groups(
    table: DeskTable, layout: Layout, options: DeskOptions, name: str
) -> list[list[Reading]]:
    """Read each column group, once for every model that its rows name."""
    is_wide = len({group.desk for group in layout.column_groups}) > 1
    return [
        [
            read_group(figures, model, options, is_wide)
            for model, figures in parts_of(table, group, name)
        ]
        for group in layout.column_groups
    ]


def _gathered(readings: Sequence[Reading]) -> DeskFile:
    """Put the readings together, as yet without notes or warnings."""
    records: list[Record] = []
    only_actual: set[str] = set()
    ahead: dict[str, list[NextForecast]] = {}
    for reading in readings:
        records += map(without_warm_up, reading.records)
        only_actual.update(reading.only_actual)
        for desk, forecast in reading.ahead.items():
            ahead.setdefault(desk, []).append(forecast)
    records.sort(key=lambda record: record.book)
    return DeskFile(records, [], [], frozenset(only_actual), ahead)


def _stand_in_warnings(readings: Sequence[Reading], records: Sequence[Record]) -> Iterator[str]:
    """Warn of desks that leave the column of hypothetical P&L empty."""
    desks = {
        desk
        for reading in readings
        if "actual_loss" in reading.figures.assigned
        for desk in reading.only_actual
    }
    if records := [record for record in records if record.book in desks]:
        yield f"{some_desks(records)}, only actual P&L is given, so that is tested"


def _require_distinct(records: Sequence[Record], source: TableSource) -> None:
    for (book, model), count in Counter((r.book, r.model) for r in records).most_common(1):
        if count > 1:
            raise source.error(
                f"two sets of columns are both desk {book!r}, model {model!r}; rename one"
            )


def _of_each(readings: Sequence[Reading], lines: Callable[[Reading], list[str]]) -> list[str]:
    """Merge the readings' lines. One that does not hold for all says which it is about."""
    counts = Counter(line for reading in readings for line in set(lines(reading)))
    return list(
        dict.fromkeys(
            line if counts[line] == len(readings) else f"{_subject(reading)}: {line}"
            for reading in readings
            for line in lines(reading)
        )
    )


def _subject(reading: Reading) -> str:
    names = reading.figures.desk_names
    if len(names) == 1 and reading.model == REPORTED:
        return f"desk {names[0]!r}"
    return f"model {reading.model!r}"


def flag_warnings(
    raw: RawTable, layout: Layout, readings: Sequence[Sequence[Reading]]
) -> Iterator[tuple[int, list[str]]]:
    parts = [[reading.figures for reading in group] for group in readings]
    tags = [group.tags for group in layout.column_groups]
    for column, meaning in layout.others.items():
        if meaning.role == "flag" and (marks := flags_of(raw, column)) is not None:
            yield column, list(flags.disagreements(meaning, column, marks, parts, tags))


def column_notes(
    table: DeskTable,
    layout: Layout,
    readings: Sequence[Reading],
    options: DeskOptions,
    marks: set[int],
) -> Iterator[str]:
    """Say how each column was read. `marks` are the columns of breach flags."""
    raw, keys = table.raw, table.keys
    for what, column in (("dates", table.date_column), ("levels", table.level_column)):
        if column is not None:
            yield f"{what} from {raw.label(column)}"
    for what, key in (("desks", keys.desk), ("models", keys.model)):
        if key.column is not None:
            yield f"{what} from {raw.label(key.column)}: {len(key.names):,}"
    if options.confidence and options.confidence != options.level:
        yield f"the level {options.level:g} is read as {100 * options.confidence:g}%"
    yield from _of_each(readings[:MOST_GROUPS_TOLD], lambda reading: reading.notes)
    if len(readings) > MOST_GROUPS_TOLD:
        yield (
            f"{len(readings) - MOST_GROUPS_TOLD:,} more desks or models are read by the same rules"
        )
    if options.var_scale != 1:
        yield options.scaling_note
    for column in sorted(marks)[:MOST_GROUPS_TOLD]:
        yield f"{raw.label(column)} marks breaches, and is only held against our count"
    used = {
        *layout.columns,
        *marks,
        table.date_column,
        table.level_column,
        keys.desk.column,
        keys.model.column,
    }
    unused = [
        raw.label(column)
        for column in range(len(raw.names))
        if column not in used and not is_missing(raw.columns[column]).all()
    ]
    if unused:
        yield f"not used: {', '.join(unused[:20])}"
