"""Which desk and model each row of a long file belongs to."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.sources.desks.hints import naming
from tailcheck.sources.desks.roles import Meanings
from tailcheck.sources.tables.raw import RawTable

MOST_DESKS = 20_000
MOST_SEARCHED = 40


@dataclass(frozen=True)
class Key:
    """Each row's number among the `names`, which are in alphabetical order."""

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


def keys_of(
    raw: RawTable,
    others: Meanings,
    slots: Array | None,
    figures: Mapping[int, Array],
    outcome: Array | None,
    taken: Collection[int | None],
) -> Keys:
    """`slots` number the rows that one desk and model may have once: its dates, and any levels."""
    nothing = Key(None, np.zeros(len(raw.rows), dtype=np.int64), [""])
    desk_column, model_column = (_named(raw, others, role) for role in ("desk", "model"))
    keys = Keys(nothing if desk_column is None else _key(raw, desk_column, "desk"), nothing)
    # A model that takes over from another on later days continues the same record.
    if model_column is not None and (
        others[model_column].rank == 0 or slots is None or _repeats(keys.groups, slots).any()
    ):
        keys = Keys(keys.desk, _key(raw, model_column, "model"))
    if slots is None or not _has_clash(keys.groups, slots, figures):
        return keys
    free = [c for c in range(len(raw.names)) if c not in (*taken, desk_column, model_column)]
    return _searched(raw, keys, slots, free, outcome)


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
    """Names that differ only in their white space are one."""
    return " ".join(re.sub("[\u200b-\u200d\u2060\ufeff]", "", name).split())


def _encoded(raw: RawTable, column: int) -> Key:
    encoded = raw.columns[column].cast(pa.string()).fill_null("").dictionary_encode()
    written = encoded.dictionary[: 2 * MOST_DESKS].to_pylist()
    plain = list(map(plain_name, written))
    names = sorted(set(plain))
    if len(encoded.dictionary) > len(written) or len(names) > MOST_DESKS:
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
    raw: RawTable, keys: Keys, slots: Array, free: list[int], outcome: Array | None
) -> Keys:
    """The column that tells apart the rows of one date, whatever its name."""
    simple = [c for c in free if not pa.types.is_nested(raw.columns[c].type)][:MOST_SEARCHED]
    candidates = [_encoded(raw, column) for column in simple]
    # A column of figures or row numbers also makes rows unique, but is seldom the same twice.
    candidates = [key for key in candidates if 1 < len(key.names) <= len(slots) / 2]

    def tells_apart(*own: Key) -> bool:
        groups = keys.groups
        for key in own:
            groups = groups * len(key.names) + key.codes
        return not _repeats(groups, slots).any()

    fitting = [key for key in candidates if tells_apart(key)]
    fitting.sort(key=lambda key: (len(key.names), key.names[-1][:1].isdigit()))
    fitting = [key for key in fitting if len(key.names) <= 2 * len(fitting[0].names)]
    if not fitting:
        words = [key for key in candidates if not key.names[-1].lstrip("-")[:1].isdigit()]
        for first, second in combinations(words, 2) if keys.desk.column is None else ():
            if tells_apart(first, second):
                raise _ambiguous(raw, first, second)
        return keys
    key, pairs = fitting[0], _neighbours(keys.groups, slots)
    assert key.column is not None
    same_outcome = outcome is not None and not np.any(
        _differs(outcome, *pairs) & ~np.isnan(outcome[pairs[0]] + outcome[pairs[1]])
    )
    role = "model" if same_outcome or keys.desk.column is not None else "desk"
    rivals = [
        k for k in fitting if len(np.unique(key.codes * len(k.names) + k.codes)) > len(key.names)
    ]
    if (
        rivals
        or _repeats(keys.groups, slots).mean() < 0.5
        or (role == "model" and (keys.model.column is not None or not same_outcome))
    ):
        role = "desk" if role == "model" and not same_outcome else role
        row, label = raw.rows[pairs[1][0]], raw.label(key.column)
        raise raw.source.error(
            f"rows {raw.rows[pairs[0][0]]} and {row} have the same date, and column {label} tells "
            f"such rows apart; if it names the {role}, say so with "
            f"{naming(raw, role, key.column)}; "
            "if it marks versions of one figure, export only the final ones"
        )
    raw.notes.append(f"only {raw.label(key.column)} makes the dates unique, so it names the {role}")
    key = _key(raw, key.column, role)
    return Keys(keys.desk, key) if role == "model" else Keys(key, keys.model)


def _ambiguous(raw: RawTable, first: Key, second: Key) -> InputError:
    assert first.column is not None and second.column is not None
    a, b = first.column, second.column
    return raw.source.error(
        f"dates repeat, and the columns {raw.label(a)} and {raw.label(b)} together tell the rows "
        f"apart; say which is which with {naming(raw, 'desk', a)} and "
        f"{naming(raw, 'model', b)}, or "
        f"with {naming(raw, 'desk', b)} and {naming(raw, 'model', a)}"
    )
