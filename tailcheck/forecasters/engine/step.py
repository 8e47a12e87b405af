"""One damped Newton step inside a box."""

import math

from tailcheck.forecasters.engine.lanes import internal
from tailcheck.forecasters.engine.layout import SIZE
from tailcheck.records import Array

# Rows of the scratch array below the Cholesky factor.
FREE, SOLUTION, SCRATCH_ROWS = SIZE, SIZE + 1, SIZE + 2


@internal
def bounded_step(
    point: Array, gradient: Array, hessian: Array, box: Array, step: Array, scratch: Array
) -> float:
    """Fill `step` with an ascent step that stays in the box; return its first-order gain.

    It walks towards the quadratic model's maximum, and holds each parameter that meets a bound.
    Parameters beyond the width of the box are left out.
    """
    size = box.shape[1]
    for i in range(size):
        at_lower, at_upper = point[i] <= box[0, i], point[i] >= box[1, i]
        held = (at_lower and gradient[i] <= 0.0) or (at_upper and gradient[i] >= 0.0)
        scratch[FREE, i] = 0.0 if held else 1.0
        step[i] = 0.0
    damping = 0.0
    while not _factorise(hessian, damping, scratch, size):
        damping = max(3.0 * damping, 1e-4)
        if damping > 1e12:
            return math.nan
    if damping > 0.0:
        # The least damping that works leaves the matrix almost singular and the step huge.
        damping *= 2.0
        _factorise(hessian, damping, scratch, size)
    for _ in range(size):
        _solve(gradient, hessian, step, damping, scratch, size)
        share, blocked, edge = 1.0, -1, 0.0
        for i in range(size):
            move = scratch[SOLUTION, i]
            if move != 0.0:
                limit = box[1 if move > 0.0 else 0, i] - point[i]
                if (limit - step[i]) / move < share:
                    share, blocked, edge = (limit - step[i]) / move, i, limit
        for i in range(size):
            step[i] += share * scratch[SOLUTION, i]
        if blocked < 0:
            break
        step[blocked] = edge
        scratch[FREE, blocked] = 0.0
        _factorise(hessian, damping, scratch, size)
    gain = 0.0
    for i in range(size):
        gain += gradient[i] * step[i]
    return gain


@internal
def _factorise(hessian: Array, damping: float, scratch: Array, size: int) -> bool:
    """Cholesky factor of the damped negative Hessian, with inverted diagonal; held rows are 0."""
    for i in range(size):
        for j in range(i + 1):
            value = -hessian[i, j]
            for k in range(j):
                value -= scratch[i, k] * scratch[j, k]
            if scratch[FREE, i] == 0.0:
                scratch[i, j] = 0.0
            elif j < i:
                scratch[i, j] = value * scratch[j, j]
            else:
                value += damping * (abs(hessian[i, i]) + 1e-6)
                if not value > 0.0:
                    return False
                scratch[i, i] = 1.0 / math.sqrt(value)
    return True


@internal
def _solve(
    gradient: Array, hessian: Array, step: Array, damping: float, scratch: Array, size: int
) -> None:
    """The move from `step` to the model's maximum over the free parameters."""
    for i in range(size):
        value = gradient[i] - damping * (abs(hessian[i, i]) + 1e-6) * step[i]
        for k in range(size):
            value += hessian[i, k] * step[k]
        for k in range(i):
            value -= scratch[i, k] * scratch[SOLUTION, k]
        scratch[SOLUTION, i] = value * scratch[i, i]
    for i in range(size - 1, -1, -1):
        value = scratch[SOLUTION, i]
        for k in range(i + 1, size):
            value -= scratch[k, i] * scratch[SOLUTION, k]
        scratch[SOLUTION, i] = value * scratch[i, i]
