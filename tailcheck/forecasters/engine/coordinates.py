"""The coordinates of the search, in which the constraints are a box.

NU holds 1 / nu. LOSS and BETA hold shares of the room that alpha + gamma / 2 + beta <= 1 leaves:
alpha + gamma = (2 - alpha) * LOSS, and beta = (1 - alpha / 2) * (1 - LOSS) * BETA.
Without asymmetry LOSS is 0, and beta = (1 - alpha) * BETA.
"""

from tailcheck.forecasters.engine.lanes import internal
from tailcheck.forecasters.engine.layout import ALPHA, BETA, LOSS, NU, SIZE
from tailcheck.records import Array


@internal
def set_parameters(state: Array, lane: int, point: Array, asymmetric: bool) -> None:
    for i in range(SIZE):
        state[i, lane] = point[i]
    weight = 0.5 if asymmetric else 1.0
    state[BETA, lane] *= (1.0 - weight * point[ALPHA]) * (1.0 - point[LOSS])
    state[LOSS, lane] *= 2.0 - point[ALPHA]
    state[NU, lane] = 1.0 / point[NU]


@internal
def chain_rule(point: Array, asymmetric: bool, gradient: Array, hessian: Array) -> None:
    """Turn derivatives in the parameters into derivatives in the coordinates, in place."""
    weight = 0.5 if asymmetric else 1.0
    alpha, loss, share, nu = point[ALPHA], point[LOSS], point[BETA], 1.0 / point[NU]
    room, rest = 1.0 - weight * alpha, 1.0 - loss

    def turned(a: float, b: float, n: float, c: float) -> tuple[float, float, float, float]:
        by_alpha = a - loss * c - weight * rest * share * b
        return by_alpha, room * rest * b, -nu * nu * n, (2.0 - alpha) * c - room * share * b

    g, h = gradient, hessian
    for i in range(SIZE):
        h[ALPHA, i], h[BETA, i], h[NU, i], h[LOSS, i] = turned(
            h[ALPHA, i], h[BETA, i], h[NU, i], h[LOSS, i]
        )
    for i in range(SIZE):
        h[i, ALPHA], h[i, BETA], h[i, NU], h[i, LOSS] = turned(
            h[i, ALPHA], h[i, BETA], h[i, NU], h[i, LOSS]
        )
    h[ALPHA, BETA] = h[BETA, ALPHA] = h[ALPHA, BETA] - weight * rest * g[BETA]
    h[ALPHA, LOSS] = h[LOSS, ALPHA] = h[ALPHA, LOSS] + weight * share * g[BETA] - g[LOSS]
    h[BETA, LOSS] = h[LOSS, BETA] = h[BETA, LOSS] - room * g[BETA]
    h[NU, NU] += 2.0 * nu * nu * nu * g[NU]
    g[ALPHA], g[BETA], g[NU], g[LOSS] = turned(g[ALPHA], g[BETA], g[NU], g[LOSS])
