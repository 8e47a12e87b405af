"""What each part of the verdict reads of the samples."""

from dataclasses import dataclass

import numpy as np

from tailcheck.backtests.samples import Samples
from tailcheck.records import Array, level_tag


@dataclass(frozen=True)
class VerdictInputs:
    """`counted` has the PIT alone if there is one, and else the loss and its VaRs.

    `figures` has the loss and VaR, with `level` the one that is tracked and scaled, or is None.
    `shortfall` has the loss and an ES on every day, with its VaR if that is given, or is None.
    """

    counted: Samples
    levels: list[float]
    figures: Samples | None
    level: float
    shortfall: Samples | None = None

    def part(self, rows: Array) -> "VerdictInputs":
        figures, shortfall = (own and own.part(rows) for own in (self.figures, self.shortfall))
        return VerdictInputs(self.counted.part(rows), self.levels, figures, self.level, shortfall)


def with_every_shortfall(samples: Samples, es_level: float, var_level: float) -> Samples:
    """The columns of a test of ES, in which an ES that is missing or not positive is filled in.

    It takes the sample's usual ratio to the VaR, so the day's loss still counts. A day whose VaR
    is not positive either has no loss.
    """
    es_name, own_var = f"es_{level_tag(es_level)}", f"var_{level_tag(es_level)}"
    columns = {n: samples.columns[n] for n in ("loss", own_var, es_name) if n in samples.columns}
    es, var = columns[es_name], samples.columns[f"var_{level_tag(var_level)}"]
    unusable = ~(es > 0)
    rows = np.flatnonzero(unusable.any(axis=1) & ~unusable.all(axis=1))
    if len(rows):
        columns = {name: values.copy() for name, values in columns.items()}
    for row in rows:
        days, usable = unusable[row], ~unusable[row]
        share = np.clip(np.median(var[row, usable] / es[row, usable]), 0.01, None)
        is_scaled = var[row, days] > 0
        stand_in = np.where(is_scaled, var[row, days], 1.0)
        columns[es_name][row, days] = stand_in / share
        columns["loss"][row, days] *= is_scaled
        if own_var in columns:
            columns[own_var][row, days] = stand_in
    return Samples(columns)
