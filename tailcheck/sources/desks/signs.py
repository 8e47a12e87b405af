"""Turn VaR and ES into positive losses, and hold the PIT against them. No absolute values."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from tailcheck.records import (
    Array,
    level_tag,
    levels_of,
    mostly_contradicted,
    pit_against_var,
    tag_level,
)
from tailcheck.sources.desks.hints import naming
from tailcheck.sources.desks.layout import Assigned
from tailcheck.sources.desks.symptoms import other_tail
from tailcheck.sources.symptoms import looks_like_closes
from tailcheck.sources.tables.raw import RawTable

FEWEST_DAYS_AS_EVIDENCE = 5


@dataclass
class Figures:
    """The figures of one column group and model, with the rows of all desks together.

    `desk` numbers each row's desk, and `positions` are the rows' places in the raw table.
    `columns` are changed in place.
    """

    raw: RawTable
    assigned: dict[str, Assigned]
    columns: dict[str, Array]
    desk: Array
    desk_names: list[str]
    positions: Array
    dates: Array
    warnings: list[str] = field(default_factory=list)

    @property
    def rows(self) -> Array:
        return self.raw.rows[self.positions]

    def only(self, kept: Array) -> "Figures":
        columns = {name: values[kept] for name, values in self.columns.items()}
        own = {name: getattr(self, name)[kept] for name in ("desk", "positions", "dates")}
        return replace(self, columns=columns, **own)

    def label(self, name: str) -> str:
        return self.raw.label(self.assigned[name].column)

    def count(self, where: Array) -> Array:
        """Each desk's number of marked rows, or its sum of these weights."""
        if where.dtype != bool:
            return np.bincount(self.desk, where, len(self.desk_names))
        in_runs = np.add.reduceat(where, self._runs, dtype=np.int32)
        return np.bincount(self.desk[self._runs], in_runs, len(self.desk_names))

    @cached_property
    def _runs(self) -> Array:
        """The rows at which another desk begins."""
        return np.flatnonzero(np.diff(self.desk, prepend=-1))

    def place(self, desks: Array) -> str:
        """Name the first of the marked desks for a message, if the table has several."""
        if len(self.desk_names) > 1:
            return f" for desk {self.desk_names[desks.argmax()]!r}"
        return ""

    def some_rows(self, where: Array) -> str:
        return f"{where.sum():,} of the rows, first in {self.first_of(where)}"

    def first_of(self, where: Array) -> str:
        """Name the earliest of the marked rows, by its date and desk if it has them."""
        row = np.flatnonzero(where)[self.dates[where].argmin()]
        if np.isnat(self.dates[row]):
            return f"row {self.rows[where].min()}"
        desk = f" for {self.desk_names[self.desk[row]]!r}" if len(self.desk_names) > 1 else ""
        return f"the row of {self.dates[row]}{desk}"

    @property
    def is_as_written(self) -> bool:
        """False for figures that were merged from deliveries, whose rows are in no file."""
        return bool(self.raw.columns)


def orient_measures(
    figures: Figures, stated: str | None, has_evidence: bool = True
) -> dict[str, int]:
    """Make each VaR and ES column a positive loss, and return the signs that were applied.

    A delivery of a few rows has no evidence against the sign that most of them have.
    """
    columns, signs = figures.columns, {}
    for name in (f"var_{level_tag(level)}" for level in levels_of(columns, "var")):
        if stated:
            signs[name] = 1 if stated == "positive" else -1
        elif has_evidence:
            signs[name] = _var_sign(figures, name)
        else:
            signs[name] = _usual_sign(columns[name])
        columns[name] = signs[name] * columns[name]
        if np.any(negative := columns[name] < 0):
            figures.warnings.append(
                f"{figures.label(name)} forecasts a gain in {figures.some_rows(negative)}; "
                "the sign is kept"
            )
    for name in (f"es_{level_tag(level)}" for level in levels_of(columns, "es")):
        signs[name] = _es_sign(figures, name, signs.get(f"var{name[2:]}"))
        columns[name] = signs[name] * columns[name]
    if has_evidence:
        _check_order(figures)
        _check_units(figures)
    return signs


def _usual_sign(values: Array) -> int:
    return 1 if np.sum(values > 0) >= np.sum(values < 0) else -1


def _var_sign(figures: Figures, name: str) -> int:
    """The sign that makes most VaRs positive, where the data rule out a book that only gains."""
    var, loss = figures.columns[name], figures.columns.get("loss")
    usual = _usual_sign(var)
    if loss is None or looks_like_closes(loss[figures.desk == figures.desk[0]]):
        return usual
    setting = figures.raw.source.setting
    choices = " or ".join(setting("var_sign", sign) for sign in ("positive", "negative"))
    remedy = f"say how a loss is shown with {choices}"
    known = ~np.isnan(loss + var) & (var != 0)
    other = known & (usual * var < 0)
    # Days that have the other sign and are mostly exceptions were written the other way round.
    flipped = figures.count(other & (loss > usual * var)) > figures.count(other) / 4
    flipped &= figures.count(other) >= np.minimum(FEWEST_DAYS_AS_EVIDENCE, figures.count(known))
    if flipped.any():
        raise figures.raw.source.error(
            f"column {figures.label(name)} has the opposite of its usual sign in rows"
            f"{figures.place(flipped)}; use one sign throughout or, if those rows forecast "
            f"a gain, {remedy}"
        )
    as_usual, reversed_ = (np.sum(known & (loss > sign * var)) for sign in (usual, -usual))
    if max(as_usual, reversed_) < known.sum() / 4:
        raise figures.raw.source.error(
            f"the book gains on most days, so either sign of {figures.label(name)} "
            f"could be meant; {remedy}"
        )
    return usual


def _es_sign(figures: Figures, name: str, var_sign: int | None) -> int:
    es, var = figures.columns[name], figures.columns.get(f"var{name[2:]}")
    if var is None or var_sign is None:
        return _usual_sign(es)
    known = ~np.isnan(es + var)
    if not known.any():
        return _usual_sign(es)
    for sign in (var_sign, -var_sign):
        below = sign * es < var
        if not np.any(figures.count(below) > figures.count(known) / 2):
            _note_order(figures, name, below, "below")
            equal = (sign * es == var) & (var != 0)
            if np.any(figures.count(equal) > figures.count(known) / 2):
                _note_order(figures, name, equal, "equal to")
            return sign
    sign = _usual_sign(es)
    _note_order(figures, name, sign * es < var, "below")
    return sign


def _note_order(figures: Figures, name: str, rows: Array, relation: str) -> None:
    if rows.any():
        figures.warnings.append(
            f"{figures.label(name)} is {relation} its VaR {figures.label(f'var{name[2:]}')} in "
            f"{figures.some_rows(rows)}; an ES should be larger, so check the columns and levels"
        )


def _check_order(figures: Figures) -> None:
    names = [f"var_{level_tag(level)}" for level in levels_of(figures.columns, "var")]
    for higher, lower in pairwise(names):
        crossed = figures.columns[higher] < figures.columns[lower]
        problem = f"{figures.label(higher)} is below {figures.label(lower)}"
        if crossed.sum() > np.sum(figures.columns[higher] >= figures.columns[lower]):
            swapped = (
                naming(figures.raw, "var", figures.assigned[own].column, tag_level(other[4:]))
                for own, other in ((higher, lower), (lower, higher))
            )
            raise figures.raw.source.error(
                f"{problem} on most days, though its level is higher; if they are swapped, give "
                f"{' and '.join(swapped)}"
            )
        if crossed.any():
            figures.warnings.append(f"{problem} in {figures.some_rows(crossed)}")


def _check_units(figures: Figures) -> None:
    levels, loss = levels_of(figures.columns, "var"), figures.columns.get("loss")
    if not levels or loss is None:
        return
    name = f"var_{level_tag(levels[0])}"
    var, size = figures.columns[name], np.abs(loss)
    days = figures.count((size > 0) & (var > 0))
    for odd, word in ((size * 100 < var, "100 times"), (size > 10 * var, "a tenth of")):
        desks = (figures.count(odd & (size > 0) & (var > 0)) > days / 2) & (days >= 20)
        if desks.any():
            bound = "over" if word == "100 times" else "under"
            figures.warnings.append(
                f"{figures.label(name)} is {bound} {word} the usual P&L{figures.place(desks)}; "
                "check that both are in one unit"
            )


def check_pit(figures: Figures) -> None:
    """Stop if the PIT contradicts the losses, unless the user has said which way it runs."""
    pit, loss = figures.columns.get("pit"), figures.columns.get("loss")
    if pit is None:
        return
    if loss is None:
        _check_lone_pit(figures, pit)
        return
    contradicted, extreme = pit_against_var(figures.columns)
    suspect = mostly_contradicted(figures.count(contradicted), figures.count(extreme))
    backwards = _correlation(figures, pit, loss) < -0.5
    if (suspect | backwards).any() and not figures.assigned["pit"].stated:
        setting, heading = (
            figures.raw.source.setting,
            figures.raw.names[figures.assigned["pit"].column],
        )
        place = figures.place(backwards if backwards.any() else suspect)
        cause = "runs against the P&L" if backwards.any() else "contradicts the VaR exceptions"
        raise figures.raw.source.error(
            f"column {figures.label('pit')} {cause}{place}; use "
            f"{setting('pit', heading)} if it is high for a large loss, or "
            f"{setting('p_value', heading)} if it is low, and check the P&L's sign"
        )
    if backwards.any():
        figures.warnings.append(f"the PIT falls as the loss rises{figures.place(backwards)}")
    if contradicted.any():
        figures.warnings.append(f"the PIT contradicts the VaR in {figures.some_rows(contradicted)}")


def _check_lone_pit(figures: Figures, pit: Array) -> None:
    role = figures.assigned["pit"]
    if not role.stated and (text := other_tail(pit)):
        remedy = naming(figures.raw, "pit" if role.reverse else "p_value", role.column)
        high, low = ("low", "high") if role.reverse else ("high", "low")
        figures.warnings.append(
            f"{figures.label('pit')} is assumed to be {high} for a large loss, with no P&L to "
            "hold it "
            f"against, but {text}; if it is {low} for a large loss, give {remedy}"
        )


def _correlation(figures: Figures, pit: Array, loss: Array) -> Array:
    """Each desk's correlation of the PIT with the sign of the loss, or zero if it has few days."""
    known = ~np.isnan(pit + loss)
    x, y = np.where(known, pit, 0.0), np.where(known, np.sign(loss), 0.0)
    days, sum_x, sum_y = figures.count(known), figures.count(x), figures.count(y)
    spread = (days * figures.count(x * x) - sum_x**2) * (days * figures.count(y * y) - sum_y**2)
    usable = (days >= 2 * FEWEST_DAYS_AS_EVIDENCE) & (spread > 0)
    moment = days * figures.count(x * y) - sum_x * sum_y
    return np.where(usable, moment / np.sqrt(np.where(usable, spread, 1.0)), 0.0)
