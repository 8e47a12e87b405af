"""The kinds of data that banks have, simulated: PITs on grids, ES with no PIT, overlapping P&L."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from tailcheck.records import Array
from tailcheck.studies import moving_books as books
from tailcheck.studies.moving_books import HIGH, LOW, Columns, Generator
from tailcheck.studies.truths import Shape, Truth, truth

HORIZON = 10


class Case(NamedTuple):
    """A case with its own `truths` is a faulty model."""

    simulate: Callable[[Truth, Generator, Shape], Columns]
    test: str = "verdict"
    horizon: int = 1
    truths: tuple[str, ...] = ()


def _pits(process: Truth, generator: Generator, shape: Shape) -> Columns:
    return {"pit": process.standard.cdf(process.innovations(generator, shape))}


def _ranks(
    scenarios: int,
    process: Truth,
    generator: Generator,
    shape: Shape,
    offset: int = 0,
    extra: int = 0,
) -> Columns:
    """Each day has its own scenarios, so the number below the loss is binomial."""
    ranks = generator.binomial(scenarios, _pits(process, generator, shape)["pit"])
    return {"pit": (ranks + offset) / (scenarios + extra)}


def _rounded(decimals: int, source: Callable[..., Columns], *given: object) -> Columns:
    return {"pit": source(*given)["pit"].round(decimals)}


def _among_normal(process: Truth, generator: Generator, shape: Shape) -> Columns:
    return {"pit": generator.binomial(500, ndtr(process.innovations(generator, shape))) / 500}


def _figures(process: Truth, generator: Generator, shape: Shape) -> Columns:
    standard = process.standard
    return {
        "loss": process.innovations(generator, shape),
        "var_99": standard.quantile(HIGH),
        "var_975": standard.quantile(LOW),
        "es_975": standard.shortfall(LOW),
    }


def _with_pit(process: Truth, generator: Generator, shape: Shape) -> Columns:
    figures, standard = books.one_var(books.garch, process, generator, shape), process.standard
    shocks = figures["loss"] / figures["var_99"] * standard.quantile(HIGH)
    return figures | {"pit": standard.cdf(shocks)}


def _normal_ratio(process: Truth, generator: Generator, shape: Shape) -> Columns:
    figures, normal = _figures(process, generator, shape), truth("normal").standard
    return figures | {"es_975": figures["var_975"] * normal.shortfall(LOW) / normal.quantile(LOW)}


def _sums(process: Truth, generator: Generator, shape: Shape) -> Array:
    total = np.cumsum(process.innovations(generator, (shape[0], shape[1] + HORIZON)), axis=1)
    return total[:, HORIZON:] - total[:, :-HORIZON]


def _reference(process: Truth, generator: Generator) -> Array:
    """Sums of heavy-tailed days have no formula for their distribution."""
    return np.sort(_sums(process, generator, (100, 40_000)), axis=None)


def _overlapping_var(share: float, process: Truth, generator: Generator, shape: Shape) -> Columns:
    var = share * np.quantile(_reference(process, generator), HIGH)
    return {"loss": _sums(process, generator, shape), "var_99": var}


def _overlapping_pits(process: Truth, generator: Generator, shape: Shape) -> Columns:
    reference = _reference(process, generator)
    points, levels = reference[::40], (np.arange(0, len(reference), 40) + 0.5) / len(reference)
    return {"pit": np.interp(_sums(process, generator, shape), points, levels)}


CASES = {
    "continuous PIT": Case(_pits),
    **{f"k/{m}": Case(partial(_ranks, m)) for m in (100, 250, 500, 1000, 10_000)},
    "k/251": Case(partial(_ranks, 250, extra=1)),
    "(k+1)/251": Case(partial(_ranks, 250, offset=1, extra=1)),
    "2 decimals": Case(partial(_rounded, 2, _pits)),
    "k/250 in 2 decimals": Case(partial(_rounded, 2, partial(_ranks, 250))),
    "k/260 in 4 decimals": Case(partial(_rounded, 4, partial(_ranks, 260))),
    "VaR and ES": Case(_figures),
    "ridge": Case(_figures, "ridge"),
    "mcneil_frey": Case(_figures, "mcneil_frey"),
    "10-day VaR": Case(partial(_overlapping_var, 1.0), horizon=HORIZON),
    "10-day PIT": Case(_overlapping_pits, horizon=HORIZON),
    "GARCH": Case(partial(books.one_var, books.garch)),
    "GJR": Case(partial(books.one_var, books.gjr)),
    "changing positions": Case(partial(books.one_var, books.changing_positions)),
    "GARCH with ES": Case(partial(books.correct, books.garch)),
    "GARCH with a PIT": Case(_with_pit),
    "ES beside 99%": Case(books.es_beside_99),
    "20% of days flat": Case(partial(books.flat, 0.2)),
    "50% of days flat": Case(partial(books.flat, 0.5)),
    "defaults": Case(books.defaults),
    "rounded P&L": Case(books.rounded),
    "among 500 normal scenarios": Case(_among_normal, truths=("t5",)),
    "normal ES ratio": Case(_normal_ratio, truths=("t3",)),
    "10-day VaR 30% low": Case(partial(_overlapping_var, 0.7), horizon=HORIZON, truths=("normal",)),
    "quota VaR": Case(books.quota, truths=("t6",)),
    "adaptive VaR": Case(books.adaptive, truths=("t6",)),
    "noisy VaR": Case(books.noisy, truths=("t6",)),
    "VaR 20% low": Case(books.low_var, truths=("t6",)),
    "ES 20% low": Case(partial(books.low_es, 0), truths=("t6",)),
    "ES 20% low with a flat day": Case(partial(books.low_es, 1), truths=("t6",)),
    "ES 20% low beside 99%": Case(books.low_es_beside_99, truths=("t6",)),
}
