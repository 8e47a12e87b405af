"""VaR, ES and the PIT of vectors of scenario P&Ls. Each row is one vector."""

import math
from typing import Literal, get_args

import numpy as np

from tailcheck.records import Array

QuantileRule = Literal["weibull", "hazen", "inverted_cdf", "linear"]
QUANTILE_RULES: tuple[QuantileRule, ...] = get_args(QuantileRule)
ES_LEVEL = 0.975


def var_rank(rule: QuantileRule, level: float, scenarios: int) -> float:
    """The rank of the VaR, counted from the worst scenario, which is 1. NumPy names the rules."""
    tail = round(1 - level, 12)
    ranks = {
        "weibull": tail * (scenarios + 1),
        "hazen": tail * scenarios + 0.5,
        "inverted_cdf": math.ceil(round(tail * scenarios, 9)),
        "linear": 1 + tail * (scenarios - 1),
    }
    return min(max(ranks[rule], 1), scenarios)


def built_in_rate(rule: QuantileRule, level: float, scenarios: int) -> float:
    """About how often independent days from the scenarios' own distribution exceed that VaR."""
    return var_rank(rule, level, scenarios) / (scenarios + 1)


def value_at_risk(ordered: Array, level: float, rule: QuantileRule) -> Array:
    """`ordered` has the worst P&L first. A rank that is not whole is interpolated."""
    rank = var_rank(rule, level, ordered.shape[1])
    worse, better = ordered[:, math.floor(rank) - 1], ordered[:, math.ceil(rank) - 1]
    return -(worse + (rank % 1) * (better - worse))


def tail_weights(level: float, scenarios: int) -> Array:
    """The weight in ES of each of the worst scenarios. The last may count in part."""
    size = round((1 - level) * scenarios, 9)
    return np.minimum(size - np.arange(math.ceil(size)), 1) / size


def expected_shortfall(ordered: Array, level: float) -> Array:
    weights = tail_weights(level, ordered.shape[1])
    return -np.sum(ordered[:, : len(weights)] * weights, axis=1)


def pit(pnl: Array, losses: Array) -> Array:
    """k/m, where k of the m scenarios lose less than the day did. Half of any ties count."""
    outcome = -losses[:, None]
    ranks = np.count_nonzero(pnl > outcome, axis=1) + np.count_nonzero(pnl == outcome, axis=1) // 2
    return np.where(np.isnan(losses), np.nan, ranks / pnl.shape[1])


def es_contributions(parent: Array, parts: Array, level: float) -> Array:
    """Each part's mean loss in the parent's worst scenarios. They add up to the parent's ES."""
    weights = tail_weights(level, len(parent))
    worst = np.argsort(parent, kind="stable")[: len(weights)]
    return -np.sum(parts[:, worst] * weights, axis=1)
