"""What each part adds to its parent's risk and loss."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from tailcheck.records import Array, Record
from tailcheck.records.makeup import Split

VAR, ES = "var_99", "es_975"
# The part that makes the others add up to a total that is reported otherwise.
REST = "(in no part)"
ROUNDING = 1e-6


def exception_days(record: Record) -> Array:
    """Those on which the model is exceeded at 99%, by either kind of P&L."""
    beyond = record.exceptions(0.99) == 1
    if VAR in record.columns and "actual_loss" in record.columns:
        beyond |= record.columns["actual_loss"] > record.columns[VAR]
    return record.dates[beyond]


def split_of(
    model: str,
    day: date,
    parts: Sequence[str],
    in_es: Array,
    es: float,
    losses: Array | None = None,
    loss: float = np.nan,
    own_vars: Array | None = None,
) -> Split | None:
    """`in_es` is what each part adds to the ES of the scenarios, and `es` is the model's own.

    Without scenarios, a part's share of the risk is that of its own VaR, and it has no ES.
    """
    present = ~np.isnan(in_es) if losses is None else ~(np.isnan(in_es) & np.isnan(losses))
    if not present.any():
        return None
    names, in_es = [part for part, kept in zip(parts, present, strict=True) if kept], in_es[present]
    if np.isnan(in_es).all():
        risk = in_es if own_vars is None else own_vars[present]
    else:
        risk = in_es = np.nan_to_num(in_es)
    shares = risk / risk.sum() if risk.sum() > 0 else np.full(len(names), np.nan)
    if in_es.sum() > 0 and not np.isnan(es):
        in_es = shares * es
    if losses is not None:
        losses = losses[present]
        if abs(rest := loss - np.nansum(losses)) > ROUNDING * np.nansum(np.abs(losses)):
            names, losses = [*names, REST], np.append(losses, rest)
            shares, in_es = np.append(shares, 0.0), np.append(in_es, 0 * in_es[0])
    return Split(model, day, names, shares, in_es, losses)
