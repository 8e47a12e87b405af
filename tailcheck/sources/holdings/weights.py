"""Whether weights are fractions or percentages. What each file's books add up to must agree."""

from dataclasses import replace

import numpy as np

from tailcheck.records import Array
from tailcheck.sources.tables.raw import RawTable

# A whole book adds up to one, within this much of cash that is not listed.
NEAR = 0.15
# No book of fractions is taken to be more leveraged than this, unless the user says so.
MOST_GROSS = 5.0


def as_fractions(
    raw: RawTable,
    weights: Array,
    has_sign: Array,
    books: tuple[Array, Array],
    is_headed_percent: bool,
    stated: str | None,
) -> tuple[Array, list[str]]:
    """The weights, and warnings. Those that have a percent sign are fractions already.

    `books` has each row's book, and each book's file as its place among `raw.parts`.
    """
    book, part_of_book = books
    bare = np.where(has_sign, 0, np.nan_to_num(weights))
    net, gross, signs = (np.bincount(book, own) for own in (bare, np.abs(bare), has_sign))
    scales, warnings = np.ones(len(raw.parts)), []
    edges = np.searchsorted(part_of_book, np.arange(len(raw.parts) + 1))
    for part, path in enumerate(raw.parts):
        own = np.arange(edges[part], edges[part + 1])
        if not (filled := own[gross[own] > 0]).size:
            continue
        source = replace(raw.source, path=path)
        if signs[own].any() and not stated:
            raise source.error("only some of its weights have a percent sign; give all of them one")
        unit = stated or _unit(raw, net[filled], gross[filled], is_headed_percent)
        remedy = " or ".join(source.setting("weight_unit", u) for u in ("fraction", "percent"))
        if not unit:
            low, high = (f"{total:.4g}" for total in (net[filled].min(), net[filled].max()))
            raise source.error(
                f"its weights add up to {low if low == high else f'between {low} and {high}'}, "
                f"and could be fractions or percentages; use {remedy}"
            )
        scales[part] = 100 if unit == "percent" else 1
        reading = f"weights are read as {'percentages' if unit == 'percent' else 'fractions'}"
        is_whole = np.any(np.abs(net[filled] / scales[part] - 1) <= NEAR)
        if stated or is_headed_percent or is_whole:
            raw.notes.append(reading)
        else:
            warnings.append(f"{reading}, though they are no whole book; to settle it use {remedy}")
        if is_whole:
            raw.conventions["weight_unit"] = unit
    return np.where(has_sign, weights, weights / scales[part_of_book][book]), warnings


def _unit(raw: RawTable, net: Array, gross: Array, is_headed_percent: bool) -> str | None:
    """None if the evidence is too weak, or at odds with the heading or with earlier files."""
    known = "percent" if is_headed_percent else raw.conventions.get("weight_unit")
    near_one, near_hundred = (np.abs(net / whole - 1) <= NEAR for whole in (1, 100))
    if known == "percent":
        return None if near_one.any() else known
    if gross.max() <= MOST_GROSS:
        return "fraction"
    return "percent" if not known and near_hundred.any() and gross.min() > MOST_GROSS else None
