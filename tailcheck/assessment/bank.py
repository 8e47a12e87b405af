"""What follows from the desks of one file taken together."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.assessment.assess import Assessment
from tailcheck.assessment.book import AssessedBook, AssessmentSettings
from tailcheck.assessment.view import View
from tailcheck.assessment.views.backtests import BACKTESTS
from tailcheck.backtests.basis import TestedRecord, uniform_pit
from tailcheck.backtests.blocks import HEADLINE, every_block
from tailcheck.backtests.nulls.calibration import NOT_FOR_OVERLAP
from tailcheck.backtests.registry import VERDICT
from tailcheck.backtests.statistics import many_desks
from tailcheck.records import Array, Record
from tailcheck.records.lights import light_of

BANK_WIDE = View(
    "bank_wide",
    "block, test, desks:int, statistic:real, p_value:real, light, note, origin, model, n:int, "
    "p_finite:real",
)
FEWEST_DAYS = 30


def adjusted_p_values(rows: pa.Table, nodes: Collection[str] = ()) -> Array:
    """For rows of `backtests` from one file; NaN but for the verdict of a desk.

    The `nodes` of a tree repeat their desks' days, so they are no further tests.
    """
    judged = pc.and_(pc.equal(rows["test"], VERDICT), rows["p_finite"].is_valid())
    judged = pc.and_not(judged, pc.is_in(rows["book"], pa.array(nodes, pa.string())))
    verdicts = rows.select(["model", "block", "p_finite"]).filter(judged).to_pandas()
    families = verdicts.groupby(["model", "block"]).ngroup().to_numpy(int)
    adjusted = np.full(len(rows), np.nan)
    adjusted[judged.to_numpy()] = many_desks.benjamini_hochberg(
        verdicts["p_finite"].to_numpy(), families
    )
    return adjusted


def with_adjusted(assessment: Assessment, nodes: Collection[str]) -> Assessment:
    """For the assessment of a whole file."""
    if BACKTESTS not in assessment.tables:
        return assessment
    rows = assessment.tables[BACKTESTS]
    adjusted = pa.array(adjusted_p_values(rows, nodes), from_pandas=True)
    rows = rows.set_column(rows.column_names.index("p_adjusted"), "p_adjusted", adjusted)
    return replace(assessment, tables={**assessment.tables, BACKTESTS: rows})


def bank_wide_rows(
    origin: str, books: Sequence[AssessedBook], settings: AssessmentSettings
) -> pa.Table:
    """For each model that several desks have. The nodes of a tree are no desks."""
    by_model: dict[str, list[TestedRecord]] = defaultdict(list)
    for assessed in (own for own in books if not own.settings.makeup.is_node):
        for tested in assessed.tested:
            if len(tested.record) and tested.record.model != assessed.settings.challenger:
                by_model[tested.record.model].append(tested)
    rows = [
        row | {"test": "multi_desk", "origin": origin, "model": model}
        for model, desks in by_model.items()
        if len(desks) > 1
        for row in _by_block(desks, settings)
    ]
    return BANK_WIDE.table([pd.DataFrame(rows)])


def _by_block(
    desks: Sequence[TestedRecord], settings: AssessmentSettings
) -> Iterator[dict[str, Any]]:
    records = [desk.record for desk in desks]
    level, values, days = _aligned(records)
    numbered = Record("", "", days, {"day": np.arange(len(days))})
    for block in every_block(numbered, settings.block_years, settings.first_year):
        part = values[:, block.record.columns["day"]]
        present = ~np.isnan(part)
        part = part[np.ix_(present.any(axis=1), present.any(axis=0))]
        if len(part) < 2 and block.name not in HEADLINE:
            continue
        row = {"block": block.name, "desks": len(part), "n": part.shape[1]}
        if any(desk.basis.overlap > 1 for desk in desks):
            yield row | {"note": NOT_FOR_OVERLAP}
        elif len(part) < 2 or part.shape[1] < FEWEST_DAYS:
            yield row | {"note": f"the test needs two desks and {FEWEST_DAYS} days"}
        else:
            yield row | _result(part, level)


def _result(values: Array, level: float | None) -> dict[str, Any]:
    found = many_desks.from_exceptions(values, level) if level else many_desks.from_pits(values)
    basis = f"{100 * level:g}% exceptions" if level else "PITs"
    note = f"on the {basis} of {np.sum(~np.isnan(values)):,} desk-days"
    return found._asdict() | {"light": light_of(np.array([found.p_finite]))[0], "note": note}


def _aligned(records: Sequence[Record]) -> tuple[float | None, Array, Array]:
    """Desks by days: their PITs if all have one, else exceptions at the level that is returned.

    A day on which a desk has no row, or no position, is NaN.
    """
    level = None
    if not all("pit" in record.columns for record in records):
        shared = [set(r.var_levels) for r in records if "pit" not in r.columns]
        levels = set.intersection(*shared) or {0.99}
        level = 0.99 if 0.99 in levels else max(levels)
    is_dated = records[0].is_dated
    days = np.unique(np.concatenate([r.dates for r in records])) if is_dated else None
    days = max((record.dates for record in records), key=len) if days is None else days
    values = np.full((len(records), len(days)), np.nan)
    for row, record in zip(values, records, strict=True):
        # Without dates, only records of one length can be taken to share their days.
        if is_dated or len(record) == len(days):
            places = np.searchsorted(days, record.dates) if is_dated else slice(None)
            own = record.exceptions(level) if level else uniform_pit(record)
            row[places] = np.where(record.is_idle, np.nan, own)
    return level, values, days
