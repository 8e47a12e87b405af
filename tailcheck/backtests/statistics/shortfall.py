"""Tests of Expected Shortfall, from the ES figures themselves or from the tail of the PIT."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri, stdtr

from tailcheck.backtests.outcome import Alternative, Outcome, chi_squared, z_test
from tailcheck.backtests.samples import Events, Samples
from tailcheck.backtests.statistics.kernels import Beta, KernelSet
from tailcheck.backtests.statistics.probit import censored_ratio
from tailcheck.backtests.statistics.regression import quadratic_form
from tailcheck.backtests.statistics.spectral import spectral, weights
from tailcheck.records import Array, level_tag

# The textbook p-values that need the shape of the tail take this one.
REFERENCE_XI = 0.25
SMALLEST_GAP = 0.001
# With no VaR at its level, the test of ES takes the quantile from the losses, and needs a few.
FEWEST_DAYS_ALONE = 100
NOT_POSITIVE = "an ES is zero or negative, so losses cannot be measured against it"


def shortfall_columns(level: float) -> tuple[str, str, str]:
    """The names of the loss, VaR and ES columns that a test of ES reads."""
    return "loss", f"var_{level_tag(level)}", f"es_{level_tag(level)}"


class Exceedances(NamedTuple):
    """The exceptions of a VaR, with the loss, VaR and ES on each."""

    hits: Events
    loss: Array
    var: Array
    es: Array


def exceedances(samples: Samples, level: float) -> Exceedances:
    def pick() -> Exceedances:
        hits = samples.exceptions(level)
        return Exceedances(hits, *(hits.pick(samples.columns[n]) for n in shortfall_columns(level)))

    return samples.shared(("exceedances", level), pick)


def _distinct_figures(samples: Samples, level: float) -> tuple[Array, Array]:
    """VaR and ES by day, or on one day where they are constant, as a simulated null's are."""
    var, es = (samples.columns[name] for name in shortfall_columns(level)[1:])
    return (var[:, :1], es[:, :1]) if var.strides[1] == es.strides[1] == 0 else (var, es)


def var_share(samples: Samples, level: float) -> Array:
    """The mean of VaR / ES, which is 1 - xi for a Pareto tail; NaN if an ES is not positive.

    An ES below its VaR counts as equal to it.
    """

    def compute() -> Array:
        var, es = _distinct_figures(samples, level)
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.mean(var / np.maximum(es, var), axis=1)
        return np.where(np.all(es > 0, axis=1), share, np.nan)

    return samples.shared(("share", level), compute)


def _severities(samples: Samples, level: float) -> tuple[Events, Array, Array]:
    """The exceptions, their losses as multiples of ES, and the replications with an ES <= 0."""

    def compute() -> tuple[Events, Array, Array]:
        hits, loss, _, es = exceedances(samples, level)
        return hits, loss / np.where(es > 0, es, 1.0), hits.total(~(es > 0)) > 0

    return samples.shared(("severities", level), compute)


def mcneil_frey(samples: Samples, level: float, alternative: Alternative) -> Outcome:
    """McNeil and Frey's test: on exception days, does the loss equal ES on average?

    Args:
        samples: Replications by days of the loss, VaR and ES.
        level: The level of that VaR and ES, such as 0.975.
        alternative: "greater" looks for understated risk, "less" for overstated, "two-sided" for
            both.

    Returns:
        The t-ratio of (loss - ES) / ES over the B exceptions, with B - 1 degrees of freedom. It
        needs two exceptions that differ, each with a positive ES.
    """
    hits, severity, unusable = _severities(samples, level)
    count = hits.total()
    mean = hits.total(severity - 1) / count
    variance = hits.total((severity - 1 - mean[hits.rows]) ** 2) / (count - 1)
    outcome = z_test(mean / np.sqrt(variance / count), alternative, partial(stdtr, count - 1))
    # Its two sides are so unlike that each is ranked on its own.
    outcome = replace(outcome, extremity=outcome.statistic)
    return (
        outcome.undefined(variance < 1e-24, "the exceptions are all the same multiple of ES")
        .undefined(count < 2, "fewer than two exceptions: no spread to test against")
        .undefined(unusable, NOT_POSITIVE)
    )


def ridge(samples: Samples, level: float, alternative: Alternative) -> Outcome:
    """Acerbi and Szekely's ridge test (2017): by what factor should ES have been larger?

    Args:
        samples: Replications by days of the loss, VaR and ES.
        level: The level of that VaR and ES, such as 0.975.
        alternative: "greater" looks for understated risk, "less" for overstated, "two-sided" for
            both.

    Returns:
        The factor mean(VaR / ES) + mean(max(loss - VaR, 0) / ES) / (1 - level), which is near 1 for
        a correct model. The textbook p-value takes a Pareto tail with `REFERENCE_XI`. It needs a
        positive ES on every day.
    """
    (hits, loss, var, es), share = exceedances(samples, level), var_share(samples, level)
    excess = hits.total((loss - var) / np.maximum(es, var))
    excess /= samples.days * (1 - level)
    ratio = excess / np.maximum(1 - share, SMALLEST_GAP)
    # Where ties stand in for exceptions, the same excess comes from fewer days, and varies more.
    tied = hits.total(np.abs(loss - var) <= np.spacing(np.abs(var)))
    days = samples.days * (1 - tied / np.maximum(hits.total(), tied + 1))
    outcome = z_test(np.sqrt(days) * (ratio - 1) / ridge_deviation(level), alternative)
    return replace(outcome, statistic=share + excess).undefined(np.isnan(share), NOT_POSITIVE)


def ridge_alone(samples: Samples, level: float, alternative: Alternative) -> Outcome:
    """The ridge test of an ES with no VaR at its level: by what factor should it have been larger?

    It takes VaR as c times ES, where c is the level's quantile of loss / ES.

    Args:
        samples: Replications by days of the loss and ES.
        level: The level of that ES, such as 0.975.
        alternative: "greater" looks for understated risk, "less" for overstated, "two-sided" for
            both.

    Returns:
        The factor x = c + S, where S = mean(max(loss / ES - c, 0)) / (1 - level). The test is of
        (x - 1) / S, which ranks samples as the ridge test does, and goes on where c passes 1.
    """
    quantile, excess = sample_shortfall(samples, level)
    expected = samples.days * (1 - level)
    outcome = z_test((quantile + excess - 1) / excess * np.sqrt(expected / 2), alternative)
    return replace(outcome, statistic=quantile + excess).undefined(
        ~(excess > 0), "the largest losses are all the same multiple of ES"
    )


def sample_shortfall(samples: Samples, level: float) -> tuple[Array, Array]:
    """The level's quantile of loss / ES, and the mean excess over it in the tail."""
    ratios = samples.columns["loss"] / samples.columns[f"es_{level_tag(level)}"]
    expected = samples.days * (1 - level)
    place = samples.days - 1 - int(expected + 1e-9)
    largest = np.partition(ratios, place, axis=1)[:, place:]
    return largest[:, 0], np.sum(largest - largest[:, :1], axis=1) / expected


def ridge_deviation(level: float) -> float:
    """The standard deviation of one day's excess over VaR, as a multiple of its mean."""
    return float(np.sqrt(2 * (1 - REFERENCE_XI) / (1 - 2 * REFERENCE_XI) / (1 - level) - 1))


def acerbi_szekely_z1(samples: Samples, level: float, alternative: Alternative) -> Outcome:
    """Acerbi and Szekely's Z1: given the exceptions, is their size what ES says?

    Args:
        samples: Replications by days of the loss, VaR and ES.
        level: The level of that VaR and ES, such as 0.975.
        alternative: "greater" looks for understated risk, "less" for overstated, "two-sided" for
            both.

    Returns:
        Z1 = 1 - mean(loss / ES) on exception days, which is negative if ES is understated. The
        textbook p-value takes a Pareto tail with `REFERENCE_XI`. It needs an exception.
    """
    hits, severity, unusable = _severities(samples, level)
    count = hits.total()
    z1 = 1 - hits.total(severity) / count
    deviation = REFERENCE_XI / np.sqrt(1 - 2 * REFERENCE_XI)
    outcome = replace(z_test(-z1 * np.sqrt(count) / deviation, alternative), statistic=z1)
    return outcome.undefined(count == 0, "no exceptions: none to measure").undefined(
        unusable, NOT_POSITIVE
    )


def acerbi_szekely(samples: Samples, level: float, alternative: Alternative) -> Outcome:
    """Acerbi and Szekely's Z2: do the number and size of the exceptions together agree with ES?

    Args:
        samples: Replications by days of the loss, VaR and ES.
        level: The level of that VaR and ES, such as 0.975.
        alternative: "greater" looks for understated risk, "less" for overstated, "two-sided" for
            both.

    Returns:
        Z2 = 1 - (the sum of loss / ES on exception days) / (days (1 - level)), which is negative if
        ES is understated. The textbook p-value takes a Pareto tail with `REFERENCE_XI`.
    """
    hits, severity, unusable = _severities(samples, level)
    z2 = 1 - hits.total(severity) / (samples.days * (1 - level))
    mean_square = (1 - REFERENCE_XI) ** 2 / (1 - 2 * REFERENCE_XI)
    error = np.sqrt((mean_square / (1 - level) - 1) / samples.days)
    outcome = replace(z_test(-z2 / error, alternative), statistic=z2)
    return outcome.undefined(unusable, NOT_POSITIVE)


def _identification(samples: Samples, level: float) -> tuple[Array, Array]:
    """The sums of the two identification functions of VaR and ES, and of their products."""

    def compute() -> tuple[Array, Array]:
        (hits, loss, var, es), rate = exceedances(samples, level), 1 - level
        count, (lower, upper) = hits.total(), _distinct_figures(samples, level)
        gap, repeats = upper - lower, samples.days / upper.shape[1]
        # The functions are hit - rate and excess - gap, where excess is zero on most days.
        excess, gap_on_hits = (loss - var) / rate, es - var
        sums = np.array(
            [count - samples.days * rate, hits.total(excess) - repeats * gap.sum(axis=1)]
        )
        first = count * (1 - 2 * rate) + samples.days * rate**2
        mixed = hits.total(excess - gap_on_hits) - rate * sums[1]
        second = hits.total(excess * (excess - 2 * gap_on_hits)) + repeats * np.vecdot(gap, gap)
        return sums, np.array([[first, mixed], [mixed, second]])

    return samples.shared(("identification", level), compute)


def nolde_ziegel(samples: Samples, level: float) -> Outcome:
    """Nolde and Ziegel's simple conditional calibration test: are VaR and ES right as a pair?

    If so, both identification functions average zero: exception - (1 - level), and max(loss - VaR,
    0) / (1 - level) - (ES - VaR).

    Args:
        samples: Replications by days of the loss, VaR and ES.
        level: The level of that VaR and ES, such as 0.975.

    Returns:
        The Wald statistic of the two means, chi-squared(2). It needs an exception.
    """
    return chi_squared(quadratic_form(*_identification(samples, level)), 2).undefined(
        samples.exceptions(level).total() == 0, "no exceptions: the covariance cannot be estimated"
    )


def nolde_ziegel_one_sided(samples: Samples, level: float) -> Outcome:
    """Nolde and Ziegel's one-sided calibration test: is VaR or ES understated?

    Args:
        samples: Replications by days of the loss, VaR and ES.
        level: The level of that VaR and ES, such as 0.975.

    Returns:
        The larger z-ratio of the two means of `nolde_ziegel`. The p-value joins the tests that each
        is positive by Hommel's rule.
    """
    sums, products = _identification(samples, level)
    z = np.sort(np.nan_to_num(sums / np.sqrt(np.einsum("iir->ir", products))), axis=0)
    log_p = np.minimum(np.log(3) + log_ndtr(-z[1]), np.log(1.5) + log_ndtr(-z[0]))
    return Outcome(z[1], np.minimum(np.exp(log_p), 1.0), extremity=-log_p)


def _cumulative_violations(level: float) -> KernelSet:
    """The kernel max(PIT - level, 0) / (1 - level): how deep a loss is in the tail."""
    return KernelSet((Beta(a=1, b=1),), (level, 1.0))


def costanzino_curran(samples: Samples, level: float, alternative: Alternative) -> Outcome:
    """Costanzino and Curran's test: do losses reach as deep into the tail as they should?

    Args:
        samples: Replications by days of the PIT.
        level: The PIT at which the tail begins, such as 0.975.
        alternative: "greater" looks for understated risk, "less" for overstated, "two-sided" for
            both.

    Returns:
        The z-ratio of the mean cumulative violation, max(PIT - level, 0) / (1 - level), against (1
        - level) / 2.
    """
    return spectral(samples, _cumulative_violations(level), alternative)


def du_escanciano(samples: Samples, level: float, lags: int) -> Outcome:
    """Du and Escanciano's conditional test: do tail losses cluster?

    Args:
        samples: Replications by days of the PIT.
        level: The PIT at which the tail begins, such as 0.975.
        lags: The number of autocorrelations.

    Returns:
        The Box-Pierce statistic of the cumulative violations, centred on their null mean,
        chi-squared(lags). It needs a PIT beyond the level.
    """
    events, (violations,) = weights(samples, _cumulative_violations(level))
    days, mean, size = samples.days, (1 - level) / 2, samples.replications
    first, second = events.close_pairs(lags)
    apart, total = events.days[second] - events.days[first], events.total(violations)
    edge = np.flatnonzero((events.days < lags) | (events.days >= days - lags))
    covariances = np.empty((lags + 1, size))
    for lag in range(lags + 1):
        # The sum of (H[t] - mean) (H[t - lag] - mean), where H is zero on most days.
        pairs = first[apart == lag], second[apart == lag]
        products = np.bincount(
            events.rows[pairs[0]], violations[pairs[0]] * violations[pairs[1]], size
        )
        unpaired = 1.0 * (events.days[edge] < lag) + (events.days[edge] >= days - lag)
        linear = 2 * total - np.bincount(events.rows[edge], violations[edge] * unpaired, size)
        squares = 0 if lag else events.total(violations**2)
        covariances[lag] = (squares + products - mean * linear) / (days - lag) + mean**2
    statistic = days * ((covariances[1:] / covariances[0]) ** 2).sum(axis=0)
    return chi_squared(statistic, lags).undefined(
        total == 0, "no exceptions: no tail losses to correlate"
    )


def berkowitz_tail(samples: Samples, level: float) -> Outcome:
    """Berkowitz's tail test: beyond the level, is ppf(PIT) the tail of a standard normal?

    Args:
        samples: Replications by days of the PIT.
        level: The PIT at which the tail begins, such as 0.975.

    Returns:
        The likelihood ratio for its mean and scale, censored below the level, chi-squared(2).
    """
    events, pit = samples.tail(level)
    z = ndtri(np.minimum(pit, np.nextafter(1.0, 0.0)))
    count, total, squares = events.total(), events.total(z), events.total(z * z)
    # With no exception the likelihood approaches 1.
    statistic = np.full(samples.replications, -2 * samples.days * np.log(level))
    centre = np.where(count == samples.days, total / count, ndtri(level))
    degenerate = (count > 0) & (events.total((z - centre[events.rows]) ** 2) < 1e-16)
    fit = (count > 0) & ~degenerate
    statistic[fit] = censored_ratio(samples.days, level, count[fit], total[fit], squares[fit])
    return (
        chi_squared(statistic, 2)
        .noting(
            events.total(pit == 1) > 0,
            "a PIT of 1 is a loss that the model ruled out, so the statistic is a lower bound",
        )
        .undefined(degenerate, "the tail PITs do not vary, so the likelihood has no maximum")
    )
