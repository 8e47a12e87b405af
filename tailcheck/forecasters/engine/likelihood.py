"""The parts of the log-likelihood and its derivatives that are not sums over days."""

import math

from tailcheck.forecasters.engine.lanes import internal
from tailcheck.forecasters.engine.layout import (
    BY_A,
    BY_B,
    GRADIENT,
    H_EXPONENT,
    H_PRODUCT,
    HESSIAN,
    LAMBDA,
    LL,
    NL,
    NN,
    NORMAL,
    NU,
    Q_EXPONENT,
    Q_PRODUCT,
    SIZE,
    SKEWED,
    SQUARES,
    A,
    B,
    C,
    L,
    N,
)
from tailcheck.records import Array


@internal
def set_constants(state: Array, lane: int, density: int) -> None:
    """Fill A, B and C from the lane's shape. Student's t needs C alone."""
    if density == NORMAL:
        return
    s = state[:, lane]
    nu, lam, k = s[NU], s[LAMBDA], 1.0 / (s[NU] - 2.0)
    psi_m, trigamma_m = _polygammas(0.5 * (nu + 1.0))
    psi_half, trigamma_half = _polygammas(0.5 * nu)
    g = math.lgamma(0.5 * (nu + 1.0)) - math.lgamma(0.5 * nu) - 0.5 * math.log(math.pi)
    g_n, g_nn = 0.5 * (psi_m - psi_half), 0.25 * (trigamma_m - trigamma_half)
    # A = lambda d, and B^2 = k + lambda^2 f.
    r = 1.0 / (nu - 1.0)
    d = 4.0 * r * math.exp(g) if density == SKEWED else 0.0
    d_n, d_nn = d * (g_n - r), d * ((g_n - r) * (g_n - r) + g_nn + r * r)
    f, f_n = 3.0 * k - d * d, -3.0 * k * k - 2.0 * d * d_n
    f_nn = 6.0 * k * k * k - 2.0 * (d_n * d_n + d * d_nn)
    s[A], s[A + N], s[A + L], s[A + NN], s[A + NL] = lam * d, lam * d_n, d, lam * d_nn, d_n
    square = k + lam * lam * f
    b = math.sqrt(square)
    # The derivatives of log B.
    b_n, b_l = 0.5 * (lam * lam * f_n - k * k) / square, lam * f / square
    b_nn = (k * k * k + 0.5 * lam * lam * f_nn) / square - 2.0 * b_n * b_n
    b_nl, b_ll = lam * f_n / square - 2.0 * b_n * b_l, f / square - 2.0 * b_l * b_l
    s[B], s[B + N], s[B + L] = b, b * b_n, b * b_l
    s[B + NN], s[B + NL] = b * (b_nn + b_n * b_n), b * (b_nl + b_n * b_l)
    s[B + LL] = b * (b_ll + b_l * b_l)
    s[C], s[C + N], s[C + L] = g + math.log(b), g_n + b_n, b_l
    s[C + NN], s[C + NL], s[C + LL] = g_nn + b_nn, b_nl, b_ll


@internal
def read_lane(
    state: Array, lane: int, days: int, density: int, gradient: Array, hessian: Array
) -> float:
    """Return the lane's log-likelihood after `accumulate`, and fill its derivatives."""
    s = state[:, lane]
    for i in range(SIZE):
        gradient[i] = s[GRADIENT + i]
        for j in range(i, SIZE):
            hessian[i, j] = hessian[j, i] = s[HESSIAN + SIZE * i + j]
    log_h = math.log(s[H_PRODUCT]) + math.log(2.0) * s[H_EXPONENT]
    if density == NORMAL:
        return -0.5 * (days * math.log(2 * math.pi) + log_h + s[SQUARES])
    log_q = math.log(s[Q_PRODUCT]) + math.log(2.0) * s[Q_EXPONENT]
    m = 0.5 * (s[NU] + 1.0)
    if density == SKEWED:
        gradient[LAMBDA] += days * s[C + L]
        hessian[NU, NU] += s[BY_A] * s[A + NN] + s[BY_B] * s[B + NN]
        hessian[NU, LAMBDA] += s[BY_A] * s[A + NL] + s[BY_B] * s[B + NL] + days * s[C + NL]
        hessian[LAMBDA, NU] = hessian[NU, LAMBDA]
        hessian[LAMBDA, LAMBDA] += s[BY_B] * s[B + LL] + days * s[C + LL]
    else:
        k = s[NU] - 2.0
        hessian[NU, NU] = (gradient[NU] - m * hessian[NU, NU] / k) / k
        gradient[NU] *= m / k
    gradient[NU] += days * s[C + N] - 0.5 * log_q
    hessian[NU, NU] += days * s[C + NN]
    return days * s[C] - 0.5 * log_h - m * log_q


@internal
def _polygammas(x: float) -> tuple[float, float]:
    """Digamma and trigamma by recurrence and the asymptotic series; numba has neither."""
    digamma = trigamma = 0.0
    while x < 12.0:
        digamma -= 1.0 / x
        trigamma += 1.0 / (x * x)
        x += 1.0
    r = 1.0 / (x * x)
    digamma += math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))
    trigamma += 0.5 * r + (1.0 + r * (1 / 6 - r * (1 / 30 - r * (1 / 42 - r / 30)))) / x
    return digamma, trigamma
