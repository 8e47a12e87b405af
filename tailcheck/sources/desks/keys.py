"""Which desk and model each row of a long file belongs to."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.sources.desks.cells import Cells
from tailcheck.sources.desks.hints import naming
from tailcheck.sources.desks.horizons import horizons_in, several_horizons
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.queries import query_hint, sql_name
from tailcheck.sources.desks.roles import Meanings
from tailcheck.sources.tables.raw import RawTable

MOST_DESKS = 20_000
MOST_SEARCHED = 40


@dataclass(frozen=True)
class Key:
    """A column of names. `codes` are each row's place among the alphabetical `names`."""

    column: int | None
    codes: Array
    names: list[str]


@dataclass(frozen=True)
class Keys:
    desk: Key
    model: Key

    @property
    def groups(self) -> Array:
        return self.model.codes * len(self.desk.names) + self.desk.codes


@dataclass(frozen=True)
class Known:
    """The figures by column, the first P&L and VaR of them, and the date and level columns."""

    figures: Mapping[int, Array]
    outcome: Array | None
    var: Array | None
    slot_columns: list[int]


def keys_of(
    raw: RawTable, others: Meanings, slots: Array | None, known: Known, options: DeskOptions
) -> Keys:
    """Find the columns that name each row's desk and model.

    `slots` number what one desk and model may have only once: a date, or a date and a level.
    """
    nothing = Key(None, np.zeros(len(raw.rows), dtype=np.int64), [""])
    desk_column, model_column = (_named(raw, others, role) for role in ("desk", "model"))
    if desk_column is None and "desk" in raw.conventions:
        desk_column = raw.find(raw.conventions["desk"])
    if model_column is None and "model" in raw.conventions:
        model_column = raw.find(raw.conventions["model"])
    keys = Keys(nothing if desk_column is None else _key(raw, desk_column, "desk"), nothing)
    # A model that takes over from another on later days continues the same record.
    if model_column is not None and (
        raw.is_delivery
        or others[model_column].rank == 0
        or slots is None
        or _repeats(keys.groups, slots).any()
    ):
        keys = Keys(keys.desk, _key(raw, model_column, "model"))
    if slots is None or not _has_clash(keys.groups, slots, known.figures):
        return keys
    taken = {*known.figures, *known.slot_columns}
    free = [c for c in range(len(raw.names)) if c not in (*taken, desk_column, model_column)]
    simple = [c for c in free if not pa.types.is_nested(raw.columns[c].type)][:MOST_SEARCHED]
    encoded = [key for column in simple if len((key := _encoded(raw, column)).names) > 1]
    _refuse_horizons(raw, keys, slots, encoded, known, options)
    cells = Cells(raw, options.decimal)
    dated = {
        key.column for key in encoded if key.column is not None and cells.holds_dates(key.column)
    }
    # A column of figures or row numbers also makes rows unique, but is seldom the same twice.
    candidates = [k for k in encoded if k.column not in dated and len(k.names) <= len(slots) / 2]
    found = _searched(raw, keys, slots, candidates, known.outcome)
    if found is keys:
        for key in encoded:
            if key.column in dated and _tell_apart(keys, slots, key):
                raise _versions(raw, keys, key, known, options)
    return found


def _refuse_horizons(
    raw: RawTable, keys: Keys, slots: Array, encoded: list[Key], known: Known, options: DeskOptions
) -> None:
    """Raise if the rows of one date are for different horizons."""
    for key in encoded:
        assert key.column is not None
        if days := horizons_in(raw.names[key.column], key.names, key.codes, known.var):
            first, second = _neighbours(keys.groups, slots)
            # A horizon that only goes with each desk, as its liquidity's does, tells no rows apart.
            is_of_desks = any(
                len(np.unique(other.codes * len(key.names) + key.codes)) == len(other.names)
                and not other.names[-1][:1].isdigit()
                and _tell_apart(keys, slots, other)
                for other in encoded
                if other is not key
            )
            if np.any(key.codes[first] != key.codes[second]) and not is_of_desks:
                is_shared = known.outcome is not None and _is_shared(known.outcome, first, second)
                written = dict(zip(days, key.names, strict=True))
                raise several_horizons(raw, options, key.column, written, is_shared)


def _versions(
    raw: RawTable, keys: Keys, key: Key, known: Known, options: DeskOptions
) -> InputError:
    assert key.column is not None
    name, columns = (
        sql_name(raw, key.column),
        [*known.slot_columns, keys.desk.column, keys.model.column],
    )
    same = ", ".join(sql_name(raw, column) for column in columns if column is not None)
    clause = f"QUALIFY {name} = max({name}) OVER (PARTITION BY {same})"
    return raw.source.error(
        f"dates repeat, and the dates in {raw.label(key.column)} tell such rows apart; if they "
        "mark versions of one figure, keep the latest with "
        f"{query_hint(raw, options, '*', clause)}"
    )


def _named(raw: RawTable, others: Meanings, role: str) -> int | None:
    ranked = sorted((m.rank, column) for column, m in others.items() if m.role == role)
    if role == "desk" and len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
        first, second = ranked[0][1], ranked[1][1]
        raise raw.source.error(
            f"the columns {raw.label(first)} and {raw.label(second)} both look like the desk; "
            f"choose one with {naming(raw, 'desk', first)} or {naming(raw, 'desk', second)}"
        )
    return ranked[0][1] if ranked else None


def plain_name(name: str) -> str:
    """Normalise white space, so that names that differ only in it are one."""
    return " ".join(re.sub("[\u200b-\u200d\u2060\ufeff]", "", name).split())


def _encoded(raw: RawTable, column: int) -> Key:
    encoded = raw.columns[column].cast(pa.string()).fill_null("").dictionary_encode()
    # A frame is in memory already, and may hold any number of simulated samples.
    most = MOST_DESKS if raw.source.frame is None else len(raw.rows)
    written = encoded.dictionary[: 2 * most].to_pylist()
    plain = list(map(plain_name, written))
    names = sorted(set(plain))
    if len(encoded.dictionary) > len(written) or len(names) > most:
        return Key(column, np.empty(0, np.int64), [])
    numbers = pc.index_in(pa.array(plain), pa.array(names)).to_numpy().astype(np.int64)
    return Key(column, numbers[encoded.indices.to_numpy()], names)


def _key(raw: RawTable, column: int, what: str) -> Key:
    key = _encoded(raw, column)
    if not key.names:
        raise raw.source.too_large(f"{what}s", MOST_DESKS)
    if not key.names[0]:
        raise raw.cell_error(column, key.codes.argmin(), f"names no {what}; fill in every row")
    return key


def _neighbours(groups: Array, slots: Array) -> tuple[Array, Array]:
    """Pairs of rows with the same group and slot; a negative slot is a row with no date."""
    combined = groups * (int(slots.max()) + 1) + slots
    if np.all(combined[1:] > combined[:-1]):
        return combined[:0], combined[:0]
    order = np.flatnonzero(slots >= 0)
    order = order[np.argsort(combined[order], kind="stable")]
    same = combined[order[1:]] == combined[order[:-1]]
    return order[:-1][same], order[1:][same]


def _repeats(groups: Array, slots: Array) -> Array:
    repeated = np.full(len(slots), False)
    repeated[np.concatenate(_neighbours(groups, slots))] = True
    return repeated


def _differs(values: Array, first: Array, second: Array) -> Array:
    a, b = values[first], values[second]
    return (a != b) & ~(np.isnan(a) & np.isnan(b))


def _has_clash(groups: Array, slots: Array, figures: Mapping[int, Array]) -> bool:
    pairs = _neighbours(groups, slots)
    return any(_differs(values, *pairs).any() for values in figures.values())


def _searched(
    raw: RawTable, keys: Keys, slots: Array, candidates: list[Key], outcome: Array | None
) -> Keys:
    """Add the column that tells apart the rows of one date, whatever its heading."""
    fitting = [key for key in candidates if _tell_apart(keys, slots, key)]
    if not fitting:
        if keys.desk.column is None:
            _refuse_pairs(raw, keys, slots, candidates)
        return keys
    key = min(fitting, key=lambda key: (len(key.names), key.names[-1][:1].isdigit()))
    assert key.column is not None
    pairs = _neighbours(keys.groups, slots)
    # The rows of two models repeat one P&L, while two desks each have their own.
    if outcome is not None and _is_shared(outcome, *pairs):
        role, is_vacant = "model", keys.model.column is None
    else:
        role, is_vacant = "desk", keys.desk.column is None
    dates_mostly_repeat = _repeats(keys.groups, slots).mean() >= 0.5
    if not (is_vacant and dates_mostly_repeat) or _has_rival(key, fitting):
        first, second = (raw.rows[side[0]] for side in pairs)
        raise raw.source.error(
            f"rows {first} and {second} have the same date, and column {raw.label(key.column)} "
            f"tells such rows apart; if it names the {role}, say so with "
            f"{naming(raw, role, key.column)}; "
            "if it marks versions of one figure, export only the final ones"
        )
    raw.notes.append(f"only {raw.label(key.column)} makes the dates unique, so it names the {role}")
    key = _key(raw, key.column, role)
    return Keys(keys.desk, key) if role == "model" else Keys(key, keys.model)


def _tell_apart(keys: Keys, slots: Array, *further: Key) -> bool:
    """Whether no slot repeats once the `further` keys are added to those that are known."""
    groups = keys.groups
    for key in further:
        groups = groups * len(key.names) + key.codes
    return not _repeats(groups, slots).any()


def _is_shared(outcome: Array, first: Array, second: Array) -> bool:
    """Whether each pair of rows has the same outcome, wherever both have one."""
    known = ~np.isnan(outcome[first] + outcome[second])
    return not np.any(_differs(outcome, first, second) & known)


def _has_rival(key: Key, fitting: list[Key]) -> bool:
    """Whether a column with not many more names would group the rows in another way."""
    return any(
        len(np.unique(key.codes * len(other.names) + other.codes)) > len(key.names)
        for other in fitting
        if len(other.names) <= 2 * len(key.names)
    )


def _refuse_pairs(raw: RawTable, keys: Keys, slots: Array, candidates: list[Key]) -> None:
    """Raise if two columns of words tell the rows apart together, as either may be the desk."""
    words = [key for key in candidates if not key.names[-1].lstrip("-")[:1].isdigit()]
    for first, second in combinations(words, 2):
        if _tell_apart(keys, slots, first, second):
            raise _ambiguous(raw, first, second)


def _ambiguous(raw: RawTable, first: Key, second: Key) -> InputError:
    assert first.column is not None and second.column is not None
    a, b = first.column, second.column
    return raw.source.error(
        f"dates repeat, and the columns {raw.label(a)} and {raw.label(b)} together tell the rows "
        f"apart; say which is which with {naming(raw, 'desk', a)} and "
        f"{naming(raw, 'model', b)}, or "
        f"with {naming(raw, 'desk', b)} and {naming(raw, 'model', a)}"
    )
