"""Actual P&L stands in for hypothetical P&L on a desk that has only that."""

import numpy as np

from tailcheck.records import Array, Record


def stand_in(columns: dict[str, Array], desk: Array) -> tuple[dict[str, Array], Array]:
    """Move actual P&L into `loss` on the desks that have no other, and return their numbers too."""
    if "actual_loss" not in columns:
        return columns, desk[:0]
    actual = columns["actual_loss"]
    loss = columns.get("loss", np.full(len(desk), np.nan))
    has_loss, has_actual = (np.bincount(desk, ~np.isnan(v)) > 0 for v in (loss, actual))
    alone = has_actual & ~has_loss
    if not alone.any():
        return columns, desk[:0]
    moved = {
        "loss": np.where(alone[desk], actual, loss),
        "actual_loss": np.where(alone[desk], np.nan, actual),
    }
    return columns | moved, np.flatnonzero(alone)


def stood_down(record: Record) -> Record:
    """Undo the stand-in on a desk that turns out to have had both, so that `loss` has a gap."""
    moved = {"actual_loss": record.columns["loss"], "loss": np.full(len(record), np.nan)}
    return Record(record.book, record.model, record.dates, record.columns | moved)
