"""One day's log-density and its derivatives, without the constant, in every lane."""

from typing import NamedTuple

from tailcheck.forecasters.engine.lanes import Lanes, Rows
from tailcheck.forecasters.engine.layout import (
    BY_A,
    BY_B,
    GRADIENT,
    HESSIAN,
    LAMBDA,
    NU,
    SIZE,
    SQUARES,
    A,
    B,
    L,
    N,
)


class Day(NamedTuple):
    """Derivatives in the variance h and the residual e."""

    h: Lanes
    hh: Lanes
    e: Lanes
    ee: Lanes
    eh: Lanes
    # The derivatives in h and in e of the derivative in each shape parameter.
    shapes: dict[int, tuple[Lanes, Lanes]]
    # Further terms to sum, by their row of the state.
    terms: dict[int, Lanes]
    kernel: Lanes | None = None


def normal(state: Rows, e: Lanes, h: Lanes) -> Day:
    inverse = 1.0 / h
    z, l_ee = e * e * inverse, -1.0 * inverse
    l_e = e * l_ee
    l_h, l_hh = (0.5 * z - 0.5) * inverse, (0.5 - z) * inverse * inverse
    return Day(l_h, l_hh, l_e, l_ee, l_e * l_ee, {}, {SQUARES: z})


def student(state: Rows, e: Lanes, h: Lanes) -> Day:
    """The two sums for nu are finished in `likelihood.read_lane`."""
    inverse_k, m = 1.0 / (state[NU] - 2.0), 0.5 * (state[NU] + 1.0)
    inverse, scaled = 1.0 / h, e * e * inverse_k
    # Neither division waits for the other.
    inverse_d = 1.0 / (h + scaled)
    v, w = h * inverse_d, scaled * inverse_d
    pull, bend = inverse_d * (-2.0 * m * inverse_k), w * v + w
    shrink = 0.5 - (m * inverse_k) * v
    return Day(
        h=(m * w - 0.5) * inverse,
        hh=(0.5 - m * bend) * (inverse * inverse),
        e=e * pull,
        ee=(v - w) * pull,
        eh=-1.0 * (e * pull * inverse_d),
        shapes={NU: (w * shrink * inverse, e * inverse_d * shrink * (-2.0 * inverse_k))},
        terms={GRADIENT + NU: w, HESSIAN + SIZE * NU + NU: bend},
        kernel=1.0 + scaled * inverse,
    )


def skewed(state: Rows, e: Lanes, h: Lanes) -> Day:
    """Terms with second derivatives of A and B are added in `likelihood.read_lane`."""
    inverse, m = 1.0 / h, 0.5 * (state[NU] + 1.0)
    root = inverse.sqrt()
    z = e * root
    raw = state[B] * z + state[A]
    turn = raw.if_positive(1.0 / (1.0 + state[LAMBDA]), -1.0 / (1.0 - state[LAMBDA]))
    wanted = turn.if_positive(turn, -1.0 * turn)
    w, w_z = wanted * raw, wanted * state[B]
    w_n = wanted * (state[B + N] * z + state[A + N])
    w_l = wanted * (state[B + L] * z + state[A + L]) - turn * w
    kernel = 1.0 + w * w
    v = 1.0 / kernel
    l_w, l_ww = (-2.0 * m) * (w * v), (2.0 * m - 4.0 * m * v) * v
    by_a, l_z, l_zz = l_w * wanted, l_w * w_z, l_ww * w_z * w_z
    l_wn, l_wl = l_ww * w_n - w * v, l_ww * w_l - l_w * turn
    l_zn, l_zl = l_wn * w_z + by_a * state[B + N], l_wl * w_z + by_a * state[B + L]
    half = -0.5 * inverse
    z_h, bend = z * half, l_z + z * l_zz
    return Day(
        h=half + z_h * l_z,
        hh=(2.0 + z * (2.0 * l_z + bend)) * (half * half),
        e=l_z * root,
        ee=l_zz * inverse,
        eh=bend * root * half,
        shapes={NU: (l_zn * z_h, l_zn * root), LAMBDA: (l_zl * z_h, l_zl * root)},
        terms={
            BY_A: by_a,
            BY_B: by_a * z,
            GRADIENT + NU: l_w * w_n,
            GRADIENT + LAMBDA: l_w * w_l,
            HESSIAN + SIZE * NU + NU: (l_wn - w * v) * w_n,
            HESSIAN + SIZE * NU + LAMBDA: l_wl * w_n - w * v * w_l,
            HESSIAN + SIZE * LAMBDA + LAMBDA: (l_wl - l_w * turn) * w_l,
        },
        kernel=kernel,
    )


DENSITIES = (normal, student, skewed)
