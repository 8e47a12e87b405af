"""Newton's method from several starts, with each lane taking the next window when it is free."""

import math

import numpy as np

from tailcheck.forecasters.engine.coordinates import chain_rule, set_parameters
from tailcheck.forecasters.engine.lanes import LANES, compiled, internal
from tailcheck.forecasters.engine.layout import ALPHA, BETA, LOSS, SIZE, STATE_ROWS
from tailcheck.forecasters.engine.likelihood import read_lane, set_constants
from tailcheck.forecasters.engine.recursion import accumulate
from tailcheck.forecasters.engine.step import SCRATCH_ROWS, bounded_step
from tailcheck.records import Array

TOLERANCE = 1e-9
MOST_PASSES = 200
# Columns of a result after the coordinates.
LOGLIK, CONVERGED, PASSES, RESULT_SIZE = range(SIZE, SIZE + 4)


@compiled
def search(
    windows: Array, starts: Array, box: Array, density: int, asymmetric: bool, results: Array
) -> None:
    """Write the best optimum of each window into its row of `results`, whose LOGLIK is -inf."""
    count, days = windows.shape
    state, data = np.zeros((STATE_ROWS, LANES)), np.zeros((days, LANES))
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
                if queued == count:
                    continue
                window[j], start[j] = queued, 0
                for t in range(days):
                    data[t, j] = windows[queued, t]
                queued += 1
            busy = True
            if passes[j] == 0:
                for i in range(SIZE):
                    trial[j, i] = starts[start[j], i]
            else:
                for i in range(box.shape[1]):
                    trial[j, i] = _inside(point[j, i] + step[j, i], box[0, i], box[1, i])
            set_parameters(state, j, trial[j], asymmetric)
            set_constants(state, j, density)
        if not busy:
            return
        accumulate(state, data, density, asymmetric)  # type: ignore[call-arg]
        for j in range(LANES):
            if window[j] < 0:
                continue
            tried = read_lane(state, j, days, density, gradient, hessian)
            if passes[j] == 0 or (math.isfinite(tried) and tried > value[j]):
                value[j] = tried
                for i in range(SIZE):
                    point[j, i] = trial[j, i]
                chain_rule(point[j], asymmetric, gradient, hessian)
                gain[j] = bounded_step(point[j], gradient, hessian, box, step[j], scratch)
            else:
                gain[j] *= 0.4
                for i in range(SIZE):
                    step[j, i] *= 0.4
            passes[j] += 1
            best = results[window[j]]
            best[PASSES] += 1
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


@internal
def _inside(value: float, lower: float, upper: float) -> float:
    """Clip to the box, and land exactly on a bound that rounding just misses."""
    if value < lower + 1e-14:
        return lower
    return upper if value > upper - 1e-14 else value


@internal
def _heads_for(best: Array, point: Array, step: Array, value: float) -> bool:
    """Whether the next step lands beside the optimum that an earlier start found."""
    if best[CONVERGED] == 0.0 or not best[LOGLIK] - 0.5 < value <= best[LOGLIK]:
        return False
    apart = abs(point[ALPHA] + step[ALPHA] - best[ALPHA]) + abs(
        point[LOSS] + step[LOSS] - best[LOSS]
    )
    near = apart <= 0.05 * (best[ALPHA] + best[LOSS])
    return near and abs(point[BETA] + step[BETA] - best[BETA]) <= 0.1 * (1.0 - best[BETA])
