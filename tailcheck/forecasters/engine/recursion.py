"""The variance recursion, and the sums over days for the likelihood, its gradient and its Hessian.

The recursion is serial in time, so vector instructions work across windows instead. Windows have
unit variance, which is also where the recursion starts. The loops over parameters here run while
compiling: each model gets straight code with its own terms only.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from tailcheck.forecasters.engine.densities import DENSITIES, Day
from tailcheck.forecasters.engine.lanes import Lanes, Rows, Variables
from tailcheck.forecasters.engine.layout import (
    ALPHA,
    BETA,
    GRADIENT,
    H_EXPONENT,
    H_PRODUCT,
    HESSIAN,
    LOSS,
    MU,
    NORMAL,
    OMEGA,
    Q_EXPONENT,
    Q_PRODUCT,
    SIZE,
    SKEWED,
    STATE_ROWS,
    STUDENT,
    SUMS,
)

# A product of this many terms stays inside the range of a double.
PRODUCT_LENGTH = 24
# (density, whether a loss has a reaction of its own)
MODELS = ((NORMAL, False), (STUDENT, False), (NORMAL, True), (STUDENT, True), (SKEWED, True))


@intrinsic
def accumulate(typing: Any, state: Any, data: Any, density: Any, asymmetric: Any) -> Any:
    """Sum every lane's terms over `data` (days by lanes), at the parameters in `state`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        rows, days = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 1)
        )
        for model in MODELS:
            same = [
                builder.icmp_signed("==", given, given.type(int(own)))
                for given, own in zip(arguments[2:], model, strict=True)
            ]
            with builder.if_then(builder.and_(*same)):
                count = builder.extract_value(days.shape, 0)
                _sum_days(Rows(builder, rows.data), Rows(builder, days.data), count, *model)

    return types.void(state, data, types.intp, types.boolean), emit


def _sum_days(state: Rows, data: Rows, count: Any, density: int, asymmetric: bool) -> None:
    builder, reactions = state.builder, (ALPHA, LOSS) if asymmetric else (ALPHA,)
    # h[()] is the variance, h[i,] its derivative in parameter i, and h[i, j] the second.
    h, sums = Variables(builder), Variables(builder)
    h[()] = state[OMEGA] + state[BETA]
    h[OMEGA,] = h[BETA,] = sums[H_PRODUCT] = sums[Q_PRODUCT] = 1.0
    for i in reactions:
        h[()] += state[i] / len(reactions)
        h[i,] = 1 / len(reactions)
    zero, one, length = count.type(0), count.type(1), count.type(PRODUCT_LENGTH)
    with cgutils.for_range_slice(builder, zero, count, length) as (first, _):
        stop = builder.add(first, length)
        stop = builder.select(builder.icmp_signed("<", stop, count), stop, count)
        with cgutils.for_range_slice(builder, first, stop, one) as (t, _):
            e = data[t] - state[MU]
            _add_day(sums, h, DENSITIES[density](state, e, h[()]), reactions)
            _advance(h, state, e, reactions)
        for product, exponent in ((H_PRODUCT, H_EXPONENT), (Q_PRODUCT, Q_EXPONENT)):
            sums[product], carried = sums[product].split()
            sums[exponent] += carried
    for row in range(SUMS, STATE_ROWS):
        state[row] = sums[row]


def _entry(i: int, j: int) -> int:
    return HESSIAN + SIZE * min(i, j) + max(i, j)


def _add_day(sums: Variables, h: Variables, day: Day, reactions: tuple[int, ...]) -> None:
    """The chain rule from the variance and the residual to the parameters."""
    sums[H_PRODUCT] *= h[()]
    if day.kernel is not None:
        sums[Q_PRODUCT] *= day.kernel
    for row, term in day.terms.items():
        sums[row] += term
    sums[GRADIENT + MU] -= day.e
    sums[_entry(MU, MU)] += day.ee - day.eh * h[MU,]
    for shape, (_, by_e) in day.shapes.items():
        sums[_entry(MU, shape)] -= by_e
    moving = (MU, OMEGA, *reactions, BETA)
    for position, i in enumerate(moving):
        sums[GRADIENT + i] += day.h * h[i,]
        for shape, (by_h, _) in day.shapes.items():
            sums[_entry(i, shape)] += by_h * h[i,]
        via = day.hh * h[i,] - day.eh if i == MU else day.hh * h[i,]
        for j in moving[position:]:
            sums[_entry(i, j)] += via * h[j,]
            if j == BETA or (i == MU and j != OMEGA):
                sums[_entry(i, j)] += day.h * h[i, j]


def _advance(h: Variables, state: Rows, e: Lanes, reactions: tuple[int, ...]) -> None:
    beta, reaction, shocks = state[BETA], state[ALPHA], {ALPHA: e}
    if LOSS in reactions:
        reaction = e.if_positive(state[LOSS], reaction)
        shocks = {ALPHA: e.if_positive(0.0, e), LOSS: e.if_positive(e, 0.0)}
    for i in (MU, OMEGA, *reactions):
        h[i, BETA] = beta * h[i, BETA] + h[i,]
    h[BETA, BETA] = beta * h[BETA, BETA] + (h[BETA,] + h[BETA,])
    h[MU, MU] = beta * h[MU, MU] + (reaction + reaction)
    for i, shock in shocks.items():
        h[MU, i] = beta * h[MU, i] - (shock + shock)
        h[i,] = beta * h[i,] + shock * shock
    h[MU,] = beta * h[MU,] - (reaction + reaction) * e
    h[OMEGA,] = beta * h[OMEGA,] + 1.0
    h[BETA,] = beta * h[BETA,] + h[()]
    h[()] = beta * h[()] + (state[OMEGA] + reaction * (e * e))
