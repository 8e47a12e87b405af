"""The mean excess, Hill, QQ and quantile plots of one series."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailcheck.records import Array
from tailcheck.reports.figures import Cell, Chart, Table, write_figures
from tailcheck.reports.formats import rows_of
from tailcheck.reports.wording import figure
from tailcheck.tails import plots
from tailcheck.tails.estimates import note_last, quantile_functions

MOST_POINTS = 1500
DASHES = ("solid", "dot", "dash", "longdash", "dashdot")


def write_tail_report(
    path: Path, name: str, values: Array, estimates: pd.DataFrame, notes: list[str]
) -> None:
    descending, estimates = np.sort(values)[::-1], note_last(estimates)
    counts = estimates.loc[estimates["method"].isin(["mep", "pwm", "hill"]), "exceedances"].dropna()
    k = int(counts.iloc[0]) if len(counts) else len(values) // 20
    charts = [_mean_excess(descending, k)]
    if descending[k] > 0:
        charts += [_hill(descending, k), _qq(descending, k)]
    charts.append(_quantiles(descending, estimates))
    rows = [
        [Cell(value if isinstance(value, str) else figure(value)) for value in row]
        for row in rows_of(estimates)
    ]
    caption = (
        "xi is the tail index: moments of order 1/xi and above are infinite. A distance is the "
        "mean squared gap between the empirical and the fitted distribution function."
    )
    table = Table(
        "Estimates", caption, [name.replace("_", " ") for name in estimates.columns], rows
    )
    write_figures(path, f"The tail of {name}", notes, charts, [table])


def _thinned(first: int, last: int) -> Array:
    return np.unique(np.geomspace(first, last, MOST_POINTS).round().astype(int))


def _marker(x: float) -> dict[str, object]:
    line = {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1}
    return {"shapes": [line | {"line": {"dash": "dot", "width": 1}}], "showlegend": False}


def _mean_excess(descending: Array, k: int) -> Chart:
    counts = _thinned(5, len(descending) // 2)
    means = plots.mean_excess(descending)[counts - 1]
    points = {"x": descending[counts].tolist(), "y": means.tolist(), "mode": "markers"}
    caption = "A Pareto tail rises in a straight line beyond the threshold (dotted)."
    return Chart(
        "Mean excess", caption, "threshold", "mean excess", [points], _marker(descending[k])
    )


def _hill(descending: Array, k: int) -> Chart:
    estimates = plots.hill(descending)
    counts = _thinned(5, min(len(estimates), max(4 * k, 100)))
    xi = estimates[counts - 1]
    edge = {"x": counts.tolist(), "mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
    traces = [
        {"x": counts.tolist(), "y": xi.tolist(), "mode": "lines", "name": "Hill"},
        edge | {"y": (xi * (1 - 1.96 / np.sqrt(counts))).tolist()},
        edge
        | {
            "y": (xi * (1 + 1.96 / np.sqrt(counts))).tolist(),
            "fill": "tonexty",
            "fillcolor": "#64748b30",
        },
    ]
    caption = "Read xi where the curve is level. The band is 95% for independent values."
    return Chart("Hill plot", caption, "largest values used", "xi", traces, _marker(k))


def _qq(descending: Array, k: int) -> Chart:
    x, y = plots.qq_points(descending, k)
    shown, ends = _thinned(1, k) - 1, x[[0, -1]]
    traces = [
        {"x": x[shown].tolist(), "y": y[shown].tolist(), "mode": "markers"},
        {"x": ends.tolist(), "y": np.polyval(np.polyfit(x, y, 1), ends).tolist(), "mode": "lines"},
    ]
    caption = f"The {k:,} largest values. A Pareto tail is a line with slope xi."
    return Chart(
        "QQ plot",
        caption,
        "exponential quantile",
        "log of the value",
        traces,
        {"showlegend": False},
    )


def _quantiles(descending: Array, estimates: pd.DataFrame) -> Chart:
    days = len(descending)
    ranks = _thinned(1, max(estimates["exceedances"].fillna(0).max(), days // 20))
    # Midway down the empirical distribution's step at each value.
    beyond = (ranks - 0.5) / days
    data = {"x": beyond.tolist(), "y": descending[ranks - 1].tolist(), "name": "empirical"}
    traces: list[dict[str, Any]] = [
        data | {"mode": "markers", "marker": {"color": "#566174", "size": 4}}
    ]
    curves = quantile_functions(estimates, days, beyond)
    for (method, (shares, values)), dash in zip(curves.items(), DASHES, strict=False):
        line = {"name": method, "mode": "lines", "line": {"dash": dash, "width": 1.5}}
        traces.append({"x": shares.tolist(), "y": values.tolist(), **line})
    caption = "Each fit beyond its threshold, against the data. The last few points are noisy."
    axis = {"type": "log", "autorange": "reversed", "dtick": 1, "tickformat": ".3~%"}
    return Chart(
        "Quantile functions", caption, "share of values beyond", "quantile", traces, {"xaxis": axis}
    )
