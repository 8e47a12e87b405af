"""Many small maximisations at once, each independent of the others."""

from collections.abc import Callable

import numpy as np

from tailcheck.records import Array

# (row numbers, parameters) -> (value, gradient, information); -inf outside the domain.
Objective = Callable[[Array, Array], tuple[Array, Array, Array]]


def maximise(
    objective: Objective,
    start: Array,
    bounds: tuple[Array, Array] | None = None,
    tolerance: float = 1e-11,
    iterations: int = 200,
) -> tuple[Array, Array, Array]:
    """Newton's method with step halving on each row of `start`.

    The information is the negative Hessian or any positive semi-definite stand-in for it.
    Returns the parameters, the maxima and whether each row converged.
    """
    point = start.astype(float)
    lower, upper = bounds or (np.full(start.shape[1], -np.inf), np.full(start.shape[1], np.inf))
    active = np.arange(len(point))
    with np.errstate(all="ignore"):
        value, gradient, information = objective(active, point)
        step, gain = _newton_step(point, gradient, information, lower, upper)
        for _ in range(iterations):
            active = active[gain[active] > tolerance]
            if not active.size:
                break
            trial = np.clip(point[active] + step[active], lower, upper)
            tried, gradient, information = objective(active, trial)
            better = tried > value[active]
            moved, stuck = active[better], active[~better]
            point[moved], value[moved] = trial[better], tried[better]
            step[moved], gain[moved] = _newton_step(
                trial[better], gradient[better], information[better], lower, upper
            )
            step[stuck] /= 2
            gain[stuck] /= 2
    return point, value, np.isfinite(value) & (gain <= tolerance)


def _newton_step(
    point: Array, gradient: Array, information: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """The step, with parameters held that press against a bound, and its first-order gain."""
    free = ~(((point <= lower) & (gradient < 0)) | ((point >= upper) & (gradient > 0)))
    gradient = gradient * free
    matrix = information * (free[:, :, None] & free[:, None, :])
    diagonal = np.einsum("rii->ri", matrix)
    diagonal += ~free + 1e-12 * diagonal + 1e-100
    step = _solved(matrix, gradient)
    return step, np.einsum("ri,ri->r", step, gradient)


def _solved(matrix: Array, vector: Array) -> Array:
    """LAPACK takes far longer to be called for each row than these small systems do to solve."""
    if vector.shape[1] == 1:
        return vector / matrix[:, 0]
    if vector.shape[1] > 2:
        return np.linalg.solve(matrix, vector[:, :, None])[:, :, 0]
    factor = matrix[:, 1, 0] / matrix[:, 0, 0]
    second = (vector[:, 1] - factor * vector[:, 0]) / (matrix[:, 1, 1] - factor * matrix[:, 0, 1])
    return np.stack([(vector[:, 0] - matrix[:, 0, 1] * second) / matrix[:, 0, 0], second], axis=1)
