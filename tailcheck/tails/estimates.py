"""Every tail estimate of one series, side by side."""

import numpy as np
import pandas as pd

from tailcheck.errors import InputError
from tailcheck.records import Array, Row
from tailcheck.tails import gpd, plots
from tailcheck.tails.gev import fit_gev
from tailcheck.tails.hybrid import XI_BOUNDS, fit_hybrid

FEWEST_VALUES = 100
FEWEST_EXCEEDANCES = 10
FEWEST_BLOCKS = 20
LEAST_SHARE = 0.03
# The hybrid's own mass beyond its threshold, which is not the data's share there.
TAIL_MASS = "hybrid_tail_mass"
COLUMNS = [
    "method", "xi", "xi_se", "threshold", "exceedances", "scale", "scale_se",
    "var_975", "var_99", "var_999", "es_975", "note", "tail_distance", "full_distance",
]  # fmt: skip
VAR_LEVELS = {"var_975": 0.975, "var_99": 0.99, "var_999": 0.999}


def estimate_tail(values: Array, k: int | None = None, block: int = 21) -> pd.DataFrame:
    """Every estimator of the right tail: how heavy is it, and what VaR and ES does it imply?

    Args:
        values: The series, with no missing value.
        k: How many of the largest values the threshold methods use. By default it is the number
            beyond the hybrid's threshold, kept between 3% and a quarter of the values, and at least
            25.
        block: The number of days in a block, for block maxima.

    Returns:
        A row with `COLUMNS` for each method: maximum likelihood (mep), probability-weighted moments
        (pwm), hill, qq, hybrid and block maxima (gev). One that cannot be used has a note.
    """
    if len(values) < FEWEST_VALUES or np.ptp(values) == 0:
        raise InputError(
            f"{len(values)} values, {len(np.unique(values))} of them distinct, cannot show a tail; "
            f"give at least {FEWEST_VALUES} that vary"
        )
    if k is not None and not FEWEST_EXCEEDANCES <= k < len(values):
        raise InputError(f"k is {k}; choose one from {FEWEST_EXCEEDANCES} to {len(values) - 1}")
    descending = np.sort(values)[::-1]
    hybrid = _hybrid(values)
    if k is None:
        # The hybrid may leave all or none of a light tail above its threshold, and the 97.5%
        # figures need a threshold below them.
        fewest = max(25, int(LEAST_SHARE * len(values)))
        k = int(np.clip(hybrid.get("exceedances", 0), fewest, len(values) // 4))
    rows = [*_threshold_methods(descending, k), hybrid, _block_maxima(values, block)]
    for row in rows:
        if row.get("xi", 0) >= 1:
            row |= {"es_975": np.nan, "note": "xi >= 1: the mean is infinite, so ES does not exist"}
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"exceedances": "Int64"})
    table.attrs[TAIL_MASS] = hybrid.get(TAIL_MASS)
    return table


def note_last(estimates: pd.DataFrame) -> pd.DataFrame:
    """The table with its notes in the last column, for display.

    CSV and the API keep the order of `COLUMNS`, on which programs rely.
    """
    return estimates[[*(name for name in COLUMNS if name != "note"), "note"]]


def quantile_functions(
    estimates: pd.DataFrame, count: int, beyond: Array
) -> dict[str, tuple[Array, Array]]:
    """For each threshold method, the tail shares in `beyond` that it covers, and its quantiles."""
    found = {}
    for row in estimates.dropna(subset=["threshold", "xi"]).itertuples():
        share = estimates.attrs[TAIL_MASS] if row.method == "hybrid" else row.exceedances / count
        if len(own := beyond[beyond <= share]):
            tail = gpd.Pareto(np.array(row.xi), np.array(row.scale))
            found[row.method] = own, row.threshold + tail.quantile(1 - own / share)
    return found


def _distance(rising: Array, points: Array, fitted: Array) -> float:
    """Kratz's mean squared gap between the empirical and a fitted distribution function."""
    empirical = np.searchsorted(rising, points, "right") / len(rising)
    return float(np.mean((empirical - fitted) ** 2)) if len(points) else np.nan


def _threshold_methods(descending: Array, k: int) -> list[Row]:
    threshold = descending[k]
    excesses = descending[None, :k] - threshold
    if np.median(excesses) == 0:
        tied = "most of the largest values are equal; choose another k"
        return [{"method": method, "note": tied} for method in ("mep", "pwm", "hill", "qq")]

    def row(method: str, xi: float, scale: float, errors: tuple[float, float]) -> Row:
        tail, share = gpd.Pareto(np.array(xi), np.array(scale)), k / len(descending)
        figures: Row = {
            name: threshold + float(tail.quantile(np.array(1 - (1 - level) / share)))
            for name, level in VAR_LEVELS.items()
            if 1 - level <= share + 1e-12
        }
        if "var_975" in figures:
            figures["es_975"] = threshold + float(tail.shortfall(np.array(1 - 0.025 / share)))
        else:
            figures["note"] = "levels below the threshold are left empty"
        estimate = {"xi": xi, "xi_se": errors[0], "scale": scale, "scale_se": errors[1]}
        top = descending[:k]
        fitted = 1 - share * (1 - tail.cdf(top - threshold))
        figures["tail_distance"] = _distance(descending[::-1], top, fitted)
        return {"method": method, "threshold": threshold, "exceedances": k, **estimate, **figures}

    likelihood, converged = gpd.fit_likelihood(excesses)
    xi, scale = likelihood.xi[0], likelihood.scale[0]
    rows = [row("mep", xi, scale, gpd.likelihood_errors(xi, scale, k))]
    if not converged[0]:
        rows = [{"method": "mep", "note": "the likelihood has no maximum; choose another k"}]
    moments = gpd.fit_moments(excesses)
    xi, scale = moments.xi[0], moments.scale[0]
    rows.append(row("pwm", xi, scale, gpd.moment_errors(xi, scale, k)))
    if xi >= 0.5:
        rows[-1]["note"] = "unreliable: moments need xi < 1/2 and never estimate it above 1"
    if threshold <= 0:
        negative = "the threshold is not positive; choose a smaller k"
        return [*rows, *({"method": method, "note": negative} for method in ("hill", "qq"))]
    hill = plots.hill(descending)[k - 1]
    slope = np.polyfit(*plots.qq_points(descending, k), 1)[0]
    return [
        *rows,
        row("hill", hill, hill * threshold, (hill / np.sqrt(k), np.nan)),
        row("qq", slope, slope * threshold, (slope * np.sqrt(2 / k), np.nan)),
    ]


def _hybrid(values: Array) -> Row:
    """Data with a left tail as well, such as losses, are fitted above their median."""
    low, median, high = np.quantile(values, [0.01, 0.5, 0.99])
    two_sided = low < 0 and high - median < 3 * (median - low)
    origin = median if two_sided else 0.0
    side = values[values > median] - origin if two_sided else values
    if len(side) < FEWEST_VALUES // 4 or np.quantile(side, 0.9) <= 0:
        return {"method": "hybrid", "note": "too few positive values to fit"}
    fitted, converged = fit_hybrid(side[None])
    if not converged[0]:
        return {"method": "hybrid", "note": "the fit did not converge"}

    def within(level: float) -> Array:
        return np.array(1 - (1 - level) * len(values) / len(side))

    xi, threshold = fitted.xi.item(), fitted.threshold.item()
    rising, points = np.sort(values), values[values > median] if two_sided else values
    levels = 1 - (1 - fitted.cdf(side[None])[0]) * len(side) / len(values)
    beyond = side > threshold
    note = "fitted above the median" if two_sided else None
    if np.sum(side > threshold) < FEWEST_EXCEEDANCES:
        note = "no heavy tail found: hardly a value is beyond the threshold, so xi says little"
    return {
        "method": "hybrid",
        "xi": xi,
        "threshold": origin + threshold,
        "exceedances": int(np.sum(side > threshold)),
        "scale": xi * threshold,
        TAIL_MASS: fitted.tail_mass.item() * len(side) / len(values),
        **{name: origin + fitted.quantile(within(a)).item() for name, a in VAR_LEVELS.items()},
        "es_975": origin + fitted.shortfall(within(0.975)).item(),
        "tail_distance": _distance(rising, points[beyond], levels[beyond]),
        "full_distance": _distance(rising, points, levels),
        "note": "no heavy tail found: xi is at its bound" if xi < 1.01 * XI_BOUNDS[0] else note,
    }


def _block_maxima(values: Array, block: int) -> Row:
    blocks = len(values) // block
    maxima = values[len(values) % block :].reshape(-1, block).max(axis=1)
    if blocks < FEWEST_BLOCKS or np.ptp(maxima) == 0:
        return {
            "method": "gev",
            "note": f"needs {FEWEST_BLOCKS} blocks of {block} whose maxima vary",
        }
    fitted, error = fit_gev(maxima, block)
    return {
        "method": "gev",
        "xi": fitted.xi,
        "xi_se": error,
        "scale": fitted.scale,
        **{name: fitted.quantile(level) for name, level in VAR_LEVELS.items()},
        "es_975": fitted.shortfall(0.975),
        "note": f"{blocks} maxima of {block} days; VaR and ES take the days as independent",
    }
