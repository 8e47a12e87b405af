"""Whether VaR keeps up with the volatility of its own P&L."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from tailcheck.backtests.outcome import Outcome, z_test
from tailcheck.backtests.samples import Samples
from tailcheck.records import Array, level_tag

DECAY = 0.94
DAYS_REMEMBERED = 1 / (1 - DECAY)
# The first days only start the volatility.
WARM_UP = 20
FEWEST_DAYS = 2 * WARM_UP
# Over this many days the powers of the decay stay well within a double's precision.
DAYS_AT_ONCE = 100


def tracking(samples: Samples, level: float) -> Outcome:
    """The tracking test: do exceptions fall on the days when VaR is low against recent volatility?

    Each of the m days after the first 20 is ranked by the EWMA volatility of earlier P&L over its
    VaR, and has the score s = -log(1 - rank / (m + 1)), centred.

    Args:
        samples: Replications by days of the loss and VaR. For a correct model the order of the
            scores plays no part, so a simulated null needs only the PIT.
        level: The VaR level, such as 0.99.

    Returns:
        z = (the sum of s on exception days) / sqrt(level (1 - level) sum(s^2)), which is large if
        VaR is too low just when volatility is high. The test is one-sided.
    """
    hits = samples.exceptions(level)
    hits = hits[hits.days >= WARM_UP]
    places, allowance = hits.days - WARM_UP, 1.0
    if f"var_{level_tag(level)}" in samples.columns:
        places = ranks(samples, level)[hits.rows, places]
        # An exception moves the ranks of the days that remember it, which the null leaves out.
        # That widens z for a correct VaR that reacts to a loss faster than the EWMA does.
        allowance += DAYS_REMEMBERED / (samples.days - WARM_UP)
    scores = _scores(samples.days - WARM_UP)
    z = hits.total(scores[places]) / np.sqrt(level * (1 - level) * (scores @ scores))
    return replace(z_test(z, "greater"), extremity=z / allowance)


def ranks(samples: Samples, level: float) -> Array:
    """For each day after the warm-up, the rank from 0 of its volatility over its VaR."""

    def compute() -> Array:
        var = samples.columns[f"var_{level_tag(level)}"][:, WARM_UP:]
        volatility = samples.shared("volatility", lambda: _volatility(samples.columns["loss"]))
        # Minus the inverse ratio has the same order, and also places a VaR of zero or less.
        with np.errstate(divide="ignore", invalid="ignore"):
            order = np.argsort(np.nan_to_num(-var / volatility), axis=1)
        found = np.empty_like(order)
        np.put_along_axis(found, order, np.arange(order.shape[1]), axis=1)
        return found

    return samples.shared(("tracking", level), compute)


@lru_cache(maxsize=64)
def _scores(days: int) -> Array:
    scores = -np.log1p(-np.arange(1, days + 1) / (days + 1))
    return scores - scores.mean()


def _volatility(loss: Array) -> Array:
    """The EWMA volatility on the eve of each day after the warm-up."""
    squares = np.square(loss)
    variance = [squares[:, :WARM_UP].mean(axis=1, keepdims=True)]
    for first in range(WARM_UP, loss.shape[1] - 1, DAYS_AT_ONCE):
        news = squares[:, first : min(first + DAYS_AT_ONCE, loss.shape[1] - 1)]
        decay = DECAY ** np.arange(1, news.shape[1] + 1)
        variance.append(decay * (variance[-1][:, -1:] + np.cumsum((1 - DECAY) * news / decay, 1)))
    return np.sqrt(np.concatenate(variance, axis=1))
