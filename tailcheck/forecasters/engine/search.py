"""Newton's method from several starts, with each lane working through its own queue of windows.

The search runs on (mu, omega, alpha, share, 1 / nu), where beta = (1 - alpha) * share. That turns
alpha + beta <= 1 into a box.
"""

import math

import numpy as np

from tailcheck.forecasters.engine.likelihood import (
    ALPHA,
    BETA,
    LANES,
    MU,
    NU,
    OMEGA,
    STATE_SIZE,
    accumulate,
    compiled,
    read_lane,
)
from tailcheck.forecasters.engine.step import SCRATCH_ROWS, SIZE, bounded_step
from tailcheck.records import Array

TOLERANCE = 1e-9
MOST_PASSES = 200
# Columns of a result after the five parameters.
LOGLIK, CONVERGED, RESULT_SIZE = SIZE, SIZE + 1, SIZE + 2


@compiled
def search(windows: Array, starts: Array, box: Array, student: bool, results: Array) -> None:
    """Write the best optimum of each window into its row of `results`, whose LOGLIK is -inf."""
    count, days = windows.shape
    state, data = np.zeros(STATE_SIZE), np.zeros((days, LANES))
    point, step, trial = np.zeros((LANES, SIZE)), np.zeros((LANES, SIZE)), np.zeros((LANES, SIZE))
    value, gain = np.zeros(LANES), np.zeros(LANES)
    window = np.full(LANES, -1)
    start, passes = np.full(LANES, len(starts)), np.full(LANES, 0)
    gradient, hessian = np.zeros(SIZE), np.zeros((SIZE, SIZE))
    scratch = np.zeros((SCRATCH_ROWS, SIZE))
    queued = 0
    while True:
        busy = False
        for j in range(LANES):
            if start[j] == len(starts):
                window[j] = -1
                if queued < count:
                    window[j], start[j] = queued, 0
                    for t in range(days):
                        data[t, j] = windows[queued, t]
                    queued += 1
            busy |= window[j] >= 0
            for i in range(SIZE):
                if passes[j] == 0:
                    trial[j, i] = starts[start[j] % len(starts), i]
                else:
                    trial[j, i] = _inside(point[j, i] + step[j, i], box[0, i], box[1, i])
            state[MU + j], state[OMEGA + j], state[ALPHA + j] = (
                trial[j, 0],
                trial[j, 1],
                trial[j, 2],
            )
            state[BETA + j], state[NU + j] = (1.0 - trial[j, 2]) * trial[j, 3], 1.0 / trial[j, 4]
        if not busy:
            return
        accumulate(state, data, student)
        for j in range(LANES):
            if window[j] < 0:
                continue
            tried = read_lane(state, j, days, student, gradient, hessian)
            if passes[j] == 0 or (math.isfinite(tried) and tried > value[j]):
                value[j] = tried
                for i in range(SIZE):
                    point[j, i] = trial[j, i]
                _to_search_coordinates(point[j], gradient, hessian)
                gain[j] = bounded_step(point[j], gradient, hessian, box, step[j], scratch)
            else:
                gain[j] *= 0.4
                for i in range(SIZE):
                    step[j, i] *= 0.4
            passes[j] += 1
            best = results[window[j]]
            converged = gain[j] < TOLERANCE
            if converged or passes[j] == MOST_PASSES or math.isnan(gain[j]):
                if value[j] > best[LOGLIK] + 1e-7:
                    for i in range(SIZE):
                        best[i] = point[j, i]
                    best[LOGLIK], best[CONVERGED] = value[j], converged
            elif not _heads_for(best, point[j], step[j], value[j]):
                continue
            start[j] += 1
            passes[j] = 0


@compiled
def _inside(value: float, lower: float, upper: float) -> float:
    """Clip to the box, and land exactly on a bound that rounding just misses."""
    if value < lower + 1e-14:
        return lower
    return upper if value > upper - 1e-14 else value


@compiled
def _heads_for(best: Array, point: Array, step: Array, value: float) -> bool:
    """Whether the next step lands beside the optimum that an earlier start found."""
    if best[CONVERGED] == 0.0 or not best[LOGLIK] - 0.5 < value <= best[LOGLIK]:
        return False
    near_alpha = abs(point[2] + step[2] - best[2]) <= 0.05 * best[2]
    return near_alpha and abs(point[3] + step[3] - best[3]) <= 0.1 * (1.0 - best[3])


@compiled
def _to_search_coordinates(point: Array, gradient: Array, hessian: Array) -> None:
    """The chain rule from (beta, nu) to (share, 1 / nu), in place."""
    share, rest, nu = point[3], 1.0 - point[2], 1.0 / point[4]
    for i in range(SIZE):
        hessian[2, i] -= share * hessian[3, i]
        hessian[3, i] *= rest
        hessian[4, i] *= -nu * nu
    for i in range(SIZE):
        hessian[i, 2] -= share * hessian[i, 3]
        hessian[i, 3] *= rest
        hessian[i, 4] *= -nu * nu
    hessian[2, 3] -= gradient[3]
    hessian[3, 2] -= gradient[3]
    hessian[4, 4] += 2.0 * nu**3 * gradient[4]
    gradient[2] -= share * gradient[3]
    gradient[3] *= rest
    gradient[4] *= -nu * nu
