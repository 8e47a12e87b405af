"""A book's losses, VaR and exceptions as a Plotly figure, for a notebook."""

from collections.abc import Sequence
from html import escape

import numpy as np
from plotly import graph_objects as go

from tailcheck.records import REPORTED, Array, Record, level_tag

COLOURS = ("#1f5fa8", "#b3261e", "#7a4fa3", "#1d7a46", "#b26a00", "#00798c")
SYMBOLS = ("circle", "diamond", "square", "triangle-up", "x", "star")


def book_figure(records: Sequence[Record]) -> go.Figure:
    """Each model is drawn at 99%, or else at its highest level. With no VaR, its PIT is drawn."""
    figure, longest = go.Figure(), max(records, key=len)
    has_var = any(record.var_levels for record in records)
    if has_var:
        with_loss = max((record for record in records if record.var_levels), key=len)
        x, y = _days(with_loss, longest), with_loss.columns["loss"]
        figure.add_bar(x=x, y=y, name="Loss", marker={"color": "#8a939e", "line_width": 0})
    for number, record in enumerate(records):
        if record.var_levels or (not has_var and "pit" in record.columns):
            _add_model(figure, record, _days(record, longest), number)
    return figure.update_layout(
        title=escape(longest.book, quote=False),
        template="plotly_white",
        xaxis_title=None if longest.is_dated else "Day",
        yaxis_title="Loss" if has_var else "PIT",
        bargap=0,
    )


def _days(record: Record, longest: Record) -> Array:
    """Without dates, a shorter record is one that had a longer warm-up."""
    if record.is_dated:
        return record.dates
    return np.arange(len(longest) - len(record), len(longest)) + 1


def _add_model(figure: go.Figure, record: Record, days: Array, number: int) -> None:
    levels, colour = record.var_levels, COLOURS[number % len(COLOURS)]
    level = 0.99 if 0.99 in levels or not levels else levels[0]
    owner = "" if record.model == REPORTED else f", {escape(record.model, quote=False)}"
    if levels:
        outcome, var = record.columns["loss"], record.columns[f"var_{level_tag(level)}"]
        name = f"VaR {100 * level:g}%{owner}"
        figure.add_scatter(x=days, y=var, name=name, mode="lines", line_color=colour)
    else:
        outcome, dots = record.columns["pit"], {"color": colour, "size": 3}
        figure.add_scatter(x=days, y=outcome, name=f"PIT{owner}", mode="markers", marker=dots)
    beyond = record.exceptions(level) == 1
    marker = {"color": colour, "size": 9, "symbol": SYMBOLS[number % len(SYMBOLS)]}
    name = f"Exceptions{owner}"
    figure.add_scatter(x=days[beyond], y=outcome[beyond], name=name, mode="markers", marker=marker)
