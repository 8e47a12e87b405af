"""A fixed tanh-sinh rule. Importing scipy.integrate would take a fifth of a small `check`."""

import numpy as np

from tailcheck.records import Array

STEP, REACH = 1 / 128, 3.2


def tanh_sinh(starts: Array, ends: Array) -> tuple[Array, Array]:
    """Nodes and weights over adjoining intervals, for a function that is smooth inside each."""
    t = np.arange(-REACH, REACH + STEP / 2, STEP)
    share = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
    density = np.pi / 4 * np.cosh(t) / np.cosh(np.pi / 2 * np.sinh(t)) ** 2
    low, high = starts[:, None], ends[:, None]
    # A node that rounds onto an end would take the value from beyond a jump.
    nodes = np.clip(low + (high - low) * share, np.nextafter(low, high), np.nextafter(high, low))
    return nodes.ravel(), ((high - low) * STEP * density).ravel()
