"""Kratz's (2017) Monte Carlo check of the hybrid estimator, on samples from a known hybrid."""

from dataclasses import fields

import numpy as np
import pandas as pd
from scipy.special import ndtr

from tailcheck.errors import InputError
from tailcheck.numerics.parallel import thread_map
from tailcheck.records import Array
from tailcheck.studies.design import Design
from tailcheck.studies.simulation import Progress
from tailcheck.tails.estimates import FEWEST_VALUES
from tailcheck.tails.hybrid import Hybrid, fit_hybrid

HYBRID = "hybrid"
TRUE = Hybrid(*map(np.array, (2.0, 1.0, 5.0, 0.5)))
PARAMETERS = [field.name for field in fields(Hybrid)]
SIZES, REPLICATIONS, TEST_VALUES, AT_ONCE = (1000, 10_000, 100_000), 100, 1000, 10


def hybrid_study(design: Design, progress: Progress) -> pd.DataFrame:
    """A row for each size and parameter. `replications` counts the fits that converged."""
    sizes, count = design.n or SIZES, design.replications or REPLICATIONS
    if min(sizes) < FEWEST_VALUES:
        raise InputError(f"--n {min(sizes)} cannot show a tail; give at least {FEWEST_VALUES}")
    rows = []
    with progress(HYBRID, count * len(sizes)) as advance:
        for size in sizes:
            chunks = [
                (
                    np.random.default_rng([design.seed, size, first]),
                    min(AT_ONCE, count - first),
                    size,
                )
                for first in range(0, count, AT_ONCE)
            ]
            parts = []
            for chunk, part in zip(chunks, thread_map(_replicate, chunks), strict=True):
                parts.append(part)
                advance(chunk[1])
            *estimates, divergence = np.vstack(parts).T
            rows += [
                {"n": size, **_summary(name, own), "divergence": divergence.mean()}
                for name, own in zip(PARAMETERS, estimates, strict=True)
            ]
    return pd.DataFrame(rows)


def _replicate(chunk: tuple[np.random.Generator, int, int]) -> Array:
    """Each converged fit's parameters, and its mean log-likelihood ratio on new data."""
    generator, count, size = chunk
    training, test = (TRUE.quantile(generator.random((count, n))) for n in (size, TEST_VALUES))
    fitted, converged = fit_hybrid(training)
    with np.errstate(divide="ignore"):
        divergence = np.log(TRUE.density(test) / fitted.density(test)).mean(axis=1, keepdims=True)
    return np.hstack([*(getattr(fitted, name) for name in PARAMETERS), divergence])[converged]


def _summary(parameter: str, estimates: Array) -> dict[str, object]:
    true, variance = getattr(TRUE, parameter).item(), estimates.var(ddof=1)
    z = (estimates.mean() - true) / np.sqrt(variance / len(estimates))
    return {
        "parameter": parameter,
        "replications": len(estimates),
        "true": true,
        "mean": estimates.mean(),
        "variance": variance,
        "mse": np.mean((estimates - true) ** 2),
        "z": z,
        "p_value": 2 * ndtr(-abs(z)),
    }
