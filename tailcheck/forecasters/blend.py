"""The volatility of `auto`: the fitted GJR variance, averaged with one that is not fitted.

Fitted weights suit the window but are noisy, and one crash can distort them for years. The fixed
recursion has no such error: it caps each shock, and reverts to a level that itself moves slowly.
"""

import numpy as np

from tailcheck.numerics.compiling import cached_njit
from tailcheck.records import Array

FITTED_SHARE = 0.3
# The fixed recursion's weights on the last shock and on its own last value; the level has the rest.
REACTION, MEMORY = 0.09, 0.85
# The level's weights on the last shock and on the window's variance.
LEVEL_REACTION, LEVEL_ANCHOR = 0.02, 0.002
# A squared shock counts for at most this many variances.
CAP = 9.0
# A fit that hardly reacts to shocks says little about which sign matters more.
ASYMMETRY_DAMPING = 0.02

# The fitted variance, the fixed recursion's, and the level of the latter.
State = tuple[float, float, float]
Weights = tuple[float, float, float, float, float, float]


def deviations(losses: Array, window: int, coefficients: Array) -> Array:
    """Each day's standard deviation from the days before it, starting at the window's variance."""
    anchors = losses[:, :window].var(axis=1)
    return np.sqrt(_variances(losses - coefficients[:, :1], anchors, coefficients))


def path_totals(innovations: Array, past: Array, window: int, coefficients: Array) -> Array:
    """The total loss along each path of `innovations` (days by paths) after the `past` losses."""
    mu, anchor = coefficients[0], past[:window].var()
    paths = np.ascontiguousarray(innovations)
    return len(paths) * mu + _totals(paths, past - mu, anchor, coefficients)


@cached_njit(nogil=True)
def _start(anchor: float, coefficients: Array) -> tuple[State, Weights]:
    _, omega, alpha, gamma, beta = coefficients
    # The sign is the fit's, since a short book is shaken by the days on which it gains.
    asymmetry = gamma / (2 * alpha + gamma + ASYMMETRY_DAMPING)
    state = omega + (alpha + gamma / 2 + beta) * anchor, anchor, anchor
    return state, (omega, alpha, gamma, beta, asymmetry, anchor)


@cached_njit(nogil=True)
def _variance(state: State) -> float:
    return FITTED_SHARE * state[0] + (1 - FITTED_SHARE) * state[1]


@cached_njit(nogil=True)
def _after(state: State, shock: float, weights: Weights) -> State:
    (fitted, fixed, level), (omega, alpha, gamma, beta, asymmetry, anchor) = state, weights
    square, is_loss = shock * shock, shock > 0
    capped = min(square, CAP * fixed)
    level += LEVEL_REACTION * (capped - level) + LEVEL_ANCHOR * (anchor - level)
    reaction = REACTION * (1 + asymmetry * (2 * is_loss - 1))
    return (
        omega + (alpha + gamma * is_loss) * square + beta * fitted,
        (1 - REACTION - MEMORY) * level + reaction * capped + MEMORY * fixed,
        level,
    )


@cached_njit(nogil=True)
def _variances(shocks: Array, anchors: Array, coefficients: Array) -> Array:
    result = np.empty_like(shocks)
    for row in range(len(shocks)):
        state, weights = _start(anchors[row], coefficients[row])
        for day in range(shocks.shape[1]):
            result[row, day] = _variance(state)
            state = _after(state, shocks[row, day], weights)
    return result


@cached_njit(nogil=True)
def _totals(innovations: Array, shocks: Array, anchor: float, coefficients: Array) -> Array:
    eve, weights = _start(anchor, coefficients)
    for shock in shocks:
        eve = _after(eve, shock, weights)
    totals = np.zeros(innovations.shape[1])
    for path in range(len(totals)):
        state = eve
        for day in range(len(innovations)):
            shock = np.sqrt(_variance(state)) * innovations[day, path]
            totals[path] += shock
            state = _after(state, shock, weights)
    return totals
