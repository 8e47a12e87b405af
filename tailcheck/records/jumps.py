"""Moves of a close that no market explains."""

import numpy as np

from tailcheck.records.series import Array

# A true move may hide part of a change from pence to pounds.
JUMP = 50
# A smaller jump must also be this many times the series' typical move.
UNUSUAL = 15
# How far the log move of a split may be from that of 2 for 1.
NEAR_A_HALF = 0.06
SMALLEST_JUMP = np.log(2) - NEAR_A_HALF


def find_jumps(moves: Array, decimal: str) -> list[tuple[int, str]]:
    """The log moves that no market explains, each with what to check. `decimal` is that option."""
    sizes, found = np.abs(moves), []
    typical = np.median(sizes[sizes > 0]) if sizes.any() else 0.0
    # Volatility indices have truly more than doubled in a day, so only a near-exact 2 counts.
    split_like = (np.abs(sizes - np.log(2)) < NEAR_A_HALF) | (sizes > np.log(2.5))
    jumps = (sizes > np.log(JUMP)) | (split_like & (sizes > UNUSUAL * typical))
    for i in np.flatnonzero(jumps).tolist():
        if abs(sizes[i] - np.log(1000)) < 0.3:
            cause = f"that is a thousandfold, so check its unit, or set the mark with {decimal}"
        elif sizes[i] > np.log(JUMP):
            cause = "check its unit"
        else:
            cause = "check for a wrong value or a split, which adjusted closes would remove"
        found.append((i, cause))
    return found
