"""The stress window of a history of scenario P&Ls, and FRTB's adjustment for liquidity."""

from collections.abc import Sequence

import numpy as np

from tailcheck.numerics.compiling import cached_njit
from tailcheck.records import Array
from tailcheck.scenarios.figures import ES_LEVEL, tail_weights

STRESS_DAYS = 250
LIQUIDITY_HORIZONS = (10, 20, 40, 60, 120)


def stress_window(pnl: Array) -> tuple[int, float]:
    """The start of the 250 consecutive scenarios with the greatest ES, and that ES.

    It is the latest if several tie.
    """
    shortfalls = _rolling_shortfalls(-pnl, STRESS_DAYS, tail_weights(ES_LEVEL, STRESS_DAYS))
    start = len(shortfalls) - 1 - int(np.argmax(shortfalls[::-1]))
    return start, float(shortfalls[start])


@cached_njit(nogil=True)
def _rolling_shortfalls(losses: Array, days: int, weights: Array) -> Array:
    found, worst = np.empty(len(losses) - days + 1), np.empty(len(weights))
    for start in range(len(found)):
        # On most days neither the loss that leaves nor the one that enters is among the worst.
        if start and max(losses[start - 1], losses[start + days - 1]) < worst[-1]:
            found[start] = found[start - 1]
            continue
        worst[:] = -np.inf
        for loss in losses[start : start + days]:
            if loss > worst[-1]:
                place = len(worst) - 1
                while place and loss > worst[place - 1]:
                    worst[place] = worst[place - 1]
                    place -= 1
                worst[place] = loss
        total = 0.0
        for place in range(len(worst)):
            total += worst[place] * weights[place]
        found[start] = total
    return found


def liquidity_adjusted(shortfalls: Sequence[Array | float]) -> Array:
    """CRR 325bc. Each ten-day ES moves the factors whose liquidity horizon is at least its own."""
    steps = np.diff(LIQUIDITY_HORIZONS, prepend=0) / LIQUIDITY_HORIZONS[0]
    return np.sqrt(sum(step * np.square(es) for step, es in zip(steps, shortfalls, strict=True)))
