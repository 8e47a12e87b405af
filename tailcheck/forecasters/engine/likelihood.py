"""The GARCH(1,1) log-likelihood with its gradient and Hessian, for LANES windows at once.

The recursion is serial in time, so vector instructions work across windows instead. All state
lives in one flat array at constant offsets: that lets the compiler prove that nothing overlaps.
A lane never reads another, and every lane runs the same instructions, so a window's result is
the same to the last bit in any company.

Windows have unit variance, which is also where the recursion starts.
"""

import math

from numba import njit

from tailcheck.records import Array

LANES = 32
# Logarithms are taken of products of this many terms, which stay inside the range of a double.
PRODUCT_LENGTH = 24

# fmt: off
(
    MU, OMEGA, ALPHA, BETA, NU, INVERSE_K,  # k = nu - 2
    H, H_M, H_O, H_A, H_B, H_MM, H_MA, H_MB, H_OB, H_AB, H_BB,  # the variance and its derivatives
    H_PRODUCT, Q_PRODUCT,  # q = 1 + e^2 / (k h)
    LOG_H, LOG_Q,
    G_M, G_O, G_A, G_B, G_N,  # the gradient
    MM, MO, MA, MB, MN, OO, OA, OB, ON, AA, AB, AN, BB, BN, NN,  # the Hessian's upper triangle
    STATE_SIZE,
) = range(0, 42 * LANES, LANES)
# fmt: on

compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
inlined = njit(inline="always", error_model="numpy", fastmath={"contract"})


@inlined
def _add_day(s: Array, j: int, x: float, student: bool) -> None:
    alpha, beta, h = s[ALPHA + j], s[BETA + j], s[H + j]
    h_m, h_o, h_a, h_b = s[H_M + j], s[H_O + j], s[H_A + j], s[H_B + j]
    e = x - s[MU + j]
    square, inverse = e * e, 1.0 / h
    s[H_PRODUCT + j] *= h
    # l_h, l_e and so on are derivatives of the day's log-density in the variance and residual.
    if student:
        inverse_k, m = s[INVERSE_K + j], 0.5 * (s[NU + j] + 1.0)
        u = square * inverse * inverse_k
        s[Q_PRODUCT + j] *= 1.0 + u
        v = 1.0 / (1.0 + u)
        w = u * v
        inverse_d = v * inverse * inverse_k
        l_h = (m * w - 0.5) * inverse
        l_hh = (0.5 - m * w * (1.0 + v)) * inverse * inverse
        l_e = -2.0 * m * e * inverse_d
        l_ee = -2.0 * m * (v - w) * inverse_d
        l_eh = -l_e * v * inverse
        shrink = 0.5 - m * v * inverse_k
        l_nh = w * shrink * inverse
        s[G_N + j] += w
        s[NN + j] += w * (1.0 + v)
        s[MN + j] += l_nh * h_m + 2.0 * e * inverse_d * shrink
        s[ON + j] += l_nh * h_o
        s[AN + j] += l_nh * h_a
        s[BN + j] += l_nh * h_b
    else:
        z = square * inverse
        s[LOG_Q + j] += z
        l_h = 0.5 * (z - 1.0) * inverse
        l_hh = (0.5 - z) * inverse * inverse
        l_e = -e * inverse
        l_ee = -inverse
        l_eh = -l_e * inverse
    s[G_M + j] += l_h * h_m - l_e
    s[G_O + j] += l_h * h_o
    s[G_A + j] += l_h * h_a
    s[G_B + j] += l_h * h_b
    via_m, via_o, via_a = l_hh * h_m - l_eh, l_hh * h_o, l_hh * h_a
    s[MM + j] += (via_m - l_eh) * h_m + l_ee + l_h * s[H_MM + j]
    s[MO + j] += via_m * h_o
    s[MA + j] += via_m * h_a + l_h * s[H_MA + j]
    s[MB + j] += via_m * h_b + l_h * s[H_MB + j]
    s[OO + j] += via_o * h_o
    s[OA + j] += via_o * h_a
    s[OB + j] += via_o * h_b + l_h * s[H_OB + j]
    s[AA + j] += via_a * h_a
    s[AB + j] += via_a * h_b + l_h * s[H_AB + j]
    s[BB + j] += l_hh * h_b * h_b + l_h * s[H_BB + j]

    s[H_MM + j] = beta * s[H_MM + j] + 2.0 * alpha
    s[H_MA + j] = beta * s[H_MA + j] - 2.0 * e
    s[H_MB + j] = beta * s[H_MB + j] + h_m
    s[H_OB + j] = beta * s[H_OB + j] + h_o
    s[H_AB + j] = beta * s[H_AB + j] + h_a
    s[H_BB + j] = beta * s[H_BB + j] + 2.0 * h_b
    s[H_M + j] = beta * h_m - 2.0 * alpha * e
    s[H_O + j] = beta * h_o + 1.0
    s[H_A + j] = beta * h_a + square
    s[H_B + j] = beta * h_b + h
    s[H + j] = beta * h + (s[OMEGA + j] + alpha * square)


@compiled
def accumulate(s: Array, data: Array, student: bool) -> None:
    """Sum every lane's terms over `data` (days by lanes) at the parameters in `s`."""
    s[H:STATE_SIZE] = 0.0
    for j in range(LANES):
        s[H + j] = s[OMEGA + j] + s[ALPHA + j] + s[BETA + j]
        s[H_O + j] = s[H_A + j] = s[H_B + j] = 1.0
        s[INVERSE_K + j] = 1.0 / (s[NU + j] - 2.0)
    for first in range(0, len(data), PRODUCT_LENGTH):
        s[H_PRODUCT:LOG_H] = 1.0
        for t in range(first, min(first + PRODUCT_LENGTH, len(data))):
            if student:
                for j in range(LANES):
                    _add_day(s, j, data[t, j], True)
            else:
                for j in range(LANES):
                    _add_day(s, j, data[t, j], False)
        for j in range(LANES):
            s[LOG_H + j] += math.log(s[H_PRODUCT + j])
            if student:
                s[LOG_Q + j] += math.log(s[Q_PRODUCT + j])


@compiled
def read_lane(s: Array, j: int, days: int, student: bool, gradient: Array, hessian: Array) -> float:
    """Return the lane's log-likelihood; fill its derivatives in (mu, omega, alpha, beta, nu)."""
    offset = MM
    for row in range(5):
        gradient[row] = s[G_M + row * LANES + j]
        for column in range(row, 5):
            hessian[row, column] = hessian[column, row] = s[offset + j]
            offset += LANES
    if not student:
        return -0.5 * (days * math.log(2 * math.pi) + s[LOG_H + j] + s[LOG_Q + j])
    nu = s[NU + j]
    k, m, sum_w = nu - 2.0, 0.5 * (nu + 1.0), s[G_N + j]
    psi_m, trigamma_m = _polygammas(m)
    psi_half, trigamma_half = _polygammas(0.5 * nu)
    gradient[4] = 0.5 * (days * (psi_m - psi_half - 1.0 / k) - s[LOG_Q + j]) + m * sum_w / k
    hessian[4, 4] = (
        days * (0.25 * (trigamma_m - trigamma_half) + 0.5 / k**2) + (sum_w - m * s[NN + j] / k) / k
    )
    constant = math.lgamma(m) - math.lgamma(0.5 * nu) - 0.5 * math.log(math.pi * k)
    return days * constant - 0.5 * s[LOG_H + j] - m * s[LOG_Q + j]


@compiled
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
