"""Simulated books whose risk changes from day to day, with a correct VaR or a gamed one."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from tailcheck.records import Array
from tailcheck.studies.truths import Shape, Truth

Generator = np.random.Generator
Columns = dict[str, Array]
Scale = Callable[[Array, Generator], Array]

LOW, HIGH = np.array(0.975), np.array(0.99)
BURN_IN = 500
DAYS_A_POSITION = 21
DEFAULTS_A_DAY = 0.3


def garch(shocks: Array, generator: Generator, alpha: float = 0.08, gamma: float = 0.0) -> Array:
    """The volatility of GARCH(1,1) with beta 0.90, or of GJR if losses add `gamma` to `alpha`."""
    growth = (alpha + gamma * (shocks > 0)) * shocks**2 + 0.90
    variance = np.ones(shocks.shape)
    for day in range(1, shocks.shape[1]):
        variance[:, day] = 0.02 + growth[:, day - 1] * variance[:, day - 1]
    return np.sqrt(variance)


def gjr(shocks: Array, generator: Generator) -> Array:
    return garch(shocks, generator, alpha=0.02, gamma=0.12)


def changing_positions(shocks: Array, generator: Generator) -> Array:
    """GARCH volatility times a position whose logarithm is redrawn every month."""
    replications, days = shocks.shape
    sizes = np.exp(0.5 * generator.standard_normal((replications, days // DAYS_A_POSITION + 1)))
    return garch(shocks, generator) * np.repeat(sizes, DAYS_A_POSITION, axis=1)[:, :days]


def correct(scale: Scale, process: Truth, generator: Generator, shape: Shape) -> Columns:
    """The loss, and its true VaR at 99%, VaR at 97.5% and ES at 97.5%."""
    shocks = process.innovations(generator, (shape[0], BURN_IN + shape[1]))
    volatility, standard = scale(shocks, generator)[:, BURN_IN:], process.standard
    return {
        "loss": volatility * shocks[:, BURN_IN:],
        "var_99": volatility * standard.quantile(HIGH),
        "var_975": volatility * standard.quantile(LOW),
        "es_975": volatility * standard.shortfall(LOW),
    }


def one_var(scale: Scale, process: Truth, generator: Generator, shape: Shape) -> Columns:
    figures = correct(scale, process, generator, shape)
    return {"loss": figures["loss"], "var_99": figures["var_99"]}


def es_beside_99(process: Truth, generator: Generator, shape: Shape) -> Columns:
    figures = correct(garch, process, generator, shape)
    return {name: values for name, values in figures.items() if name != "var_975"}


def flat(share: float, process: Truth, generator: Generator, shape: Shape) -> Columns:
    """A correct model of a book with no position on this share of its days."""
    figures = correct(garch, process, generator, shape)
    held = generator.permutation(shape[1]) >= share * shape[1]
    return {name: values * held for name, values in figures.items()}


def defaults(process: Truth, generator: Generator, shape: Shape) -> Columns:
    """The loss is a Poisson number of defaults, less their mean."""
    count = stats.poisson(DEFAULTS_A_DAY)
    var = count.ppf(LOW)
    beyond = count.expect(lambda k: np.maximum(k - var, 0))
    figures = {
        "loss": generator.poisson(DEFAULTS_A_DAY, shape),
        "var_99": count.ppf(HIGH),
        "var_975": var,
        "es_975": var + beyond / (1 - LOW),
    }
    return {name: values - DEFAULTS_A_DAY for name, values in figures.items()}


def rounded(process: Truth, generator: Generator, shape: Shape) -> Columns:
    """P&L and VaR in whole units, of which the VaR is about five."""
    unit = process.standard.quantile(HIGH) / 5
    figures = one_var(garch, process, generator, shape)
    return {name: np.round(values / unit) for name, values in figures.items()}


def low_var(process: Truth, generator: Generator, shape: Shape) -> Columns:
    figures = one_var(garch, process, generator, shape)
    return figures | {"var_99": 0.8 * figures["var_99"]}


def low_es(flat_days: int, process: Truth, generator: Generator, shape: Shape) -> Columns:
    figures = flat(flat_days / shape[1], process, generator, shape)
    return figures | {"es_975": 0.8 * figures["es_975"]}


def low_es_beside_99(process: Truth, generator: Generator, shape: Shape) -> Columns:
    figures = es_beside_99(process, generator, shape)
    return figures | {"es_975": 0.8 * figures["es_975"]}


def quota(process: Truth, generator: Generator, shape: Shape) -> Columns:
    """Half the true VaR, but 1.5 times it while over its quota or within 5 days of an exception."""
    figures = one_var(garch, process, generator, shape)
    loss, var = figures["loss"], figures["var_99"]
    exceptions, latest = np.zeros(shape[0]), np.full(shape[0], -np.inf)
    for day in range(shape[1]):
        is_wide = (exceptions > day * (1 - HIGH)) | (day - latest <= 5)
        var[:, day] *= np.where(is_wide, 1.5, 0.5)
        is_exception = loss[:, day] > var[:, day]
        exceptions += is_exception
        latest[is_exception] = day
    return figures


def adaptive(process: Truth, generator: Generator, shape: Shape) -> Columns:
    """A VaR that ignores volatility. Its logarithm moves by 0.3 (exception - 1%) each day."""
    loss = one_var(garch, process, generator, shape)["loss"]
    var = np.full(shape, np.quantile(loss, HIGH))
    for day in range(1, shape[1]):
        is_exception = loss[:, day - 1] > var[:, day - 1]
        var[:, day] = var[:, day - 1] * np.exp(0.3 * (is_exception - (1 - HIGH)))
    return {"loss": loss, "var_99": var}


def noisy(process: Truth, generator: Generator, shape: Shape) -> Columns:
    """The true VaR times exp(0.3 z), rescaled so that 1% of the losses exceed it."""
    figures = one_var(garch, process, generator, shape)
    var = figures["var_99"] * np.exp(0.3 * generator.standard_normal(shape))
    return figures | {"var_99": var * np.quantile(figures["loss"] / var, HIGH)}
