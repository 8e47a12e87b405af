"""Tests of Expected Shortfall, from the ES figures themselves or from the tail of the PIT."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy.special import ndtri, stdtr

from tailcheck.backtests.outcome import Alternative, Outcome, chi_squared, oriented, z_test
from tailcheck.backtests.samples import Events, Samples
from tailcheck.backtests.statistics.kernels import Beta, KernelSet
from tailcheck.backtests.statistics.probit import censored_ratio
from tailcheck.backtests.statistics.regression import quadratic_form
from tailcheck.backtests.statistics.spectral import spectral, weights
from tailcheck.records import Array, level_tag

BOOTSTRAP_RESAMPLES = 9_999
BOOTSTRAP_UP_TO = 100

# The null of a test on ES figures depends on the shape of the tail, which they do not give.
REFERENCE_XI = 0.25
ASSUMED_TAIL = "p_finite assumes a Pareto tail with index 4"
NOT_POSITIVE = "an ES is zero or negative, so losses cannot be measured against it"


def shortfall_columns(level: float) -> tuple[str, str, str]:
    return "loss", f"var_{level_tag(level)}", f"es_{level_tag(level)}"


def reference_losses(samples: Samples, level: float) -> dict[str, Array]:
    """Loss, VaR and ES columns of a correct model with the reference tail and these PITs."""
    events, pit = samples.tail(level)
    loss = samples.dense(events, ((1 - pit) / (1 - level)) ** -REFERENCE_XI)
    var, es = (np.broadcast_to(value, loss.shape) for value in (1.0, 1 / (1 - REFERENCE_XI)))
    return dict(zip(shortfall_columns(level), (loss, var, es), strict=True))


def _severities(samples: Samples, level: float) -> tuple[Events, Array, Array]:
    """The exceptions, their losses as multiples of ES, and the replications with an ES <= 0."""
    loss, _, es = (samples.columns[name] for name in shortfall_columns(level))
    hits = samples.exceptions(level)
    shortfall = hits.pick(es)
    positive = shortfall > 0
    return hits, hits.pick(loss) / np.where(positive, shortfall, 1.0), hits.total(~positive) > 0


def mcneil_frey(samples: Samples, level: float, alternative: Alternative) -> Outcome:
    """The t-test that (loss - ES) / ES averages zero on exception days."""
    hits, severity, unusable = _severities(samples, level)
    count = hits.total()
    mean = hits.total(severity - 1) / count
    variance = hits.total((severity - 1 - mean[hits.rows]) ** 2) / (count - 1)
    outcome = z_test(mean / np.sqrt(variance / count), alternative, partial(stdtr, count - 1))
    return (
        outcome.undefined(variance < 1e-24, "the exceptions are all the same multiple of ES")
        .undefined(count < 2, "fewer than two exceptions: no spread to test against")
        .undefined(unusable, NOT_POSITIVE)
    )


def mcneil_frey_bootstrap(
    samples: Samples, level: float, alternative: Alternative, seed: int
) -> Outcome:
    """The t-test, with the bootstrap of the centred residuals as its finite-sample p-value."""
    outcome = mcneil_frey(samples, level, alternative)
    assert outcome.extremity is not None
    hits, severity, _ = _severities(samples, level)
    count = hits.total().astype(int)
    first = np.cumsum(count) - count
    defined = ~np.isnan(outcome.p_value)
    p_finite = outcome.p_value.copy()
    for size in np.unique(count[defined & (count <= BOOTSTRAP_UP_TO)]):
        alike = np.flatnonzero(defined & (count == size))
        for rows in np.array_split(alike, -(-len(alike) // 16)):
            residuals = severity[first[rows, None] + np.arange(size)]
            resampled = _resampled_t(residuals, alternative, seed)
            as_extreme = np.sum(resampled >= outcome.extremity[rows, None] - 1e-9, axis=1)
            p_finite[rows] = (1 + as_extreme) / (1 + BOOTSTRAP_RESAMPLES)
    note = f"more than {BOOTSTRAP_UP_TO} exceptions: the t-test stands in for the bootstrap"
    return replace(outcome, p_finite=p_finite).noting(defined & (count > BOOTSTRAP_UP_TO), note)


def _resampled_t(residuals: Array, alternative: Alternative, seed: int) -> Array:
    """Oriented t-ratios; a resample with no spread counts as extreme."""
    size = residuals.shape[1]
    centred = residuals - residuals.mean(axis=1, keepdims=True)
    shares = _resampling_counts(size, seed) / size
    mean, square = centred @ shares, centred**2 @ shares
    variance = square - mean**2
    ratio = oriented(mean * np.sqrt((size - 1) / variance), alternative)
    return np.where(variance > 1e-12 * square, ratio, np.inf)


@lru_cache(maxsize=BOOTSTRAP_UP_TO)
def _resampling_counts(size: int, seed: int) -> Array:
    """How often each residual is drawn, as residuals by resamples."""
    draws = np.random.default_rng([seed, size]).integers(size, size=(size, BOOTSTRAP_RESAMPLES))
    cells = draws * BOOTSTRAP_RESAMPLES + np.arange(BOOTSTRAP_RESAMPLES)
    return np.bincount(cells.ravel(), minlength=cells.size).reshape(cells.shape).astype(np.uint8)


def acerbi_szekely(samples: Samples, level: float, alternative: Alternative) -> Outcome:
    """Their Z2, which is negative when ES is understated."""
    hits, severity, unusable = _severities(samples, level)
    z2 = 1 - hits.total(severity) / (samples.days * (1 - level))
    mean_square = (1 - REFERENCE_XI) ** 2 / (1 - 2 * REFERENCE_XI)
    error = np.sqrt((mean_square / (1 - level) - 1) / samples.days)
    outcome = replace(z_test(-z2 / error, alternative), statistic=z2)
    return outcome.noting(True, ASSUMED_TAIL).undefined(unusable, NOT_POSITIVE)


def nolde_ziegel(samples: Samples, level: float) -> Outcome:
    """The simple conditional calibration test: both identification functions average zero."""
    loss, var, es = (samples.columns[name] for name in shortfall_columns(level))
    hits, rate = samples.exceptions(level), 1 - level
    count, gap = hits.total(), es - var
    # The functions are hit - rate and excess - gap, where excess is zero on most days.
    excess, gap_on_hits = (hits.pick(loss) - hits.pick(var)) / rate, hits.pick(gap)
    sums = np.array([count - samples.days * rate, hits.total(excess) - gap.sum(axis=1)])
    first = count * (1 - 2 * rate) + samples.days * rate**2
    mixed = hits.total(excess - gap_on_hits) - rate * sums[1]
    second = hits.total(excess * (excess - 2 * gap_on_hits)) + np.vecdot(gap, gap)
    outcome = chi_squared(quadratic_form(sums, np.array([[first, mixed], [mixed, second]])), 2)
    return outcome.noting(True, ASSUMED_TAIL).undefined(
        count == 0, "no exceptions: the covariance cannot be estimated"
    )


def _cumulative_violations(level: float) -> KernelSet:
    return KernelSet((Beta(a=1, b=1),), (level, 1.0))


def costanzino_curran(samples: Samples, level: float, alternative: Alternative) -> Outcome:
    return spectral(samples, _cumulative_violations(level), alternative)


def du_escanciano(samples: Samples, level: float, lags: int) -> Outcome:
    """The Box-Pierce test on cumulative violations, centred on their null mean."""
    events, (violations,) = weights(samples, _cumulative_violations(level))
    centred = samples.dense(events, violations)
    centred -= (1 - level) / 2
    days = samples.days
    covariances = np.array(
        [np.vecdot(centred[:, j:], centred[:, : days - j]) / (days - j) for j in range(lags + 1)]
    )
    statistic = days * ((covariances[1:] / covariances[0]) ** 2).sum(axis=0)
    return chi_squared(statistic, lags).undefined(
        events.total(violations) == 0, "no exceptions: no tail losses to correlate"
    )


def berkowitz_tail(samples: Samples, level: float) -> Outcome:
    """The likelihood ratio for the mean and scale of ppf(PIT), censored below the level."""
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
