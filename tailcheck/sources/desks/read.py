"""A desk file as Records, with an account of how it was read."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from tailcheck.records import REPORTED, Finding, Record
from tailcheck.records.next_forecast import NextForecast
from tailcheck.sources.desks import flags
from tailcheck.sources.desks.cells import flags_of
from tailcheck.sources.desks.column_groups import Reading, read_group
from tailcheck.sources.desks.cross_checks import Given, cross_check_warnings, grid_notes, some_desks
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
    """`exports` has a record for each desk and model, with any warm-up still in it.

    `only_actual` are the desks whose actual P&L stands in for the hypothetical, and `ahead`
    the forecasts that each desk gives for its next day.
    """

    exports: list[Record]
    notes: list[str]
    warnings: list[str]
    only_actual: frozenset[str] = frozenset()
    ahead: Mapping[str, list[NextForecast]] = field(default_factory=dict)

    @cached_property
    def records(self) -> list[Record]:
        return [without_warm_up(record) for record in self.exports]

    def findings(self, name: str) -> list[Finding]:
        return [Finding(name, "reading", None, warning) for warning in self.warnings]


def read_desks(
    source: TableSource, options: DeskOptions, name: str, as_of: date | None = None
) -> DeskFile:
    """`name` is the desk of a file that names none."""
    raw = read_table(source, options)
    layout = layout_of(raw, options)
    table = table_of(raw, layout, options)
    is_wide = len({group.desk for group in layout.column_groups}) > 1
    readings = [
        [
            read_group(figures, model, options, is_wide)
            for model, figures in parts_of(table, group, name)
        ]
        for group in layout.column_groups
    ]
    every = [reading for group in readings for reading in group]
    exports = sorted((r for reading in every for r in reading.records), key=lambda r: r.book)
    _require_distinct(exports, source)
    only_actual = frozenset(desk for reading in every for desk in reading.only_actual)
    ahead: dict[str, list[NextForecast]] = {}
    for book, found in (pair for reading in every for pair in reading.ahead.items()):
        ahead.setdefault(book, []).append(found)
    file, given = DeskFile(exports, [], [], only_actual, ahead), Given(options, source.setting)
    warnings = [*raw.warnings, *layout.warnings, *_of_each(every, lambda r: r.figures.warnings)]
    flagged = list(_flag_warnings(raw, layout, readings))
    warnings += [text for _, texts in flagged for text in texts] + list(
        cross_check_warnings(file.records, given)
    )
    mixed = {d for r in every if "actual_loss" in r.figures.assigned for d in r.only_actual}
    if alone := [record for record in exports if record.book in mixed]:
        warnings.append(f"{some_desks(alone)}, only actual P&L is given, so that is tested")
    notes = [
        *dict.fromkeys(raw.notes),
        *_account(table, layout, every, options, {c for c, _ in flagged}),
    ]
    return replace(file, notes=notes + grid_notes(file.records, given), warnings=warnings)


def _require_distinct(records: Sequence[Record], source: TableSource) -> None:
    [((book, model), count)] = Counter((r.book, r.model) for r in records).most_common(1)
    if count > 1:
        raise source.error(
            f"two sets of columns are both desk {book!r}, model {model!r}; rename one"
        )


def _of_each(readings: Sequence[Reading], lines: Callable[[Reading], list[str]]) -> list[str]:
    """A line that does not hold for all the models says which it is about."""
    counts = Counter(line for reading in readings for line in set(lines(reading)))
    return list(
        dict.fromkeys(
            line if counts[line] == len(readings) else f"{_subject(reading)}: {line}"
            for reading in readings
            for line in lines(reading)
        )
    )


def _subject(reading: Reading) -> str:
    first, names = reading.records[0], reading.figures.desk_names
    parts = [f"desk {first.book!r}"] * (len(names) == 1 and first.model == REPORTED)
    return ", ".join(parts or [f"model {first.model!r}"])


def _flag_warnings(
    raw: RawTable, layout: Layout, readings: Sequence[Sequence[Reading]]
) -> Iterator[tuple[int, list[str]]]:
    parts = [[reading.figures for reading in group] for group in readings]
    tags = [group.tags for group in layout.column_groups]
    for column, meaning in layout.others.items():
        if meaning.role == "flag" and (marks := flags_of(raw, column)) is not None:
            yield column, list(flags.disagreements(meaning, column, marks, parts, tags))


def _account(
    table: DeskTable,
    layout: Layout,
    readings: Sequence[Reading],
    options: DeskOptions,
    marks: set[int],
) -> Iterator[str]:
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
