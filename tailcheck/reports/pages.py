"""Render a book's section and the overview. Jinja escapes every value."""

import hashlib
import html
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from importlib.resources import files
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from tailcheck.assessment.actions import (
    challenges_of,
    is_explained,
    recommended,
    register_of,
)
from tailcheck.assessment.book_results import BookResults, Result
from tailcheck.assessment.nodes import SuspectDependence
from tailcheck.assessment.standings import Standing, standings_of
from tailcheck.backtests.blocks import HEADLINE, RECENT
from tailcheck.backtests.registry import VERDICT
from tailcheck.records import Row, tag_level
from tailcheck.records.lights import severity
from tailcheck.reports import wording
from tailcheck.reports.content import Context
from tailcheck.reports.daily_series import Piece, daily_series
from tailcheck.reports.diagnostics import diagnostics
from tailcheck.reports.summary import (
    advice_sentence,
    challenge_sentence,
    dependence_sentence,
    exceptions_sentence,
    headline,
    zones_sentence,
)
from tailcheck.reports.warnings import warning_sentences

_BADGES = {
    light: Markup(f'<span class="light {light or "none"}">{symbol} {light or "n/a"}</span>')
    for light, symbol in wording.SYMBOLS.items()
}


@dataclass(frozen=True)
class Section:
    """A section is a book's part of a report, with the data that its charts need."""

    html: Markup
    pieces: list[Piece]
    standings: list[Standing]


class _RowsFirst(Environment):
    """Jinja looks for `row.loss` among a dict's attributes first, and that failure is slow."""

    def getattr(self, obj: Any, attribute: str) -> Any:
        if type(obj) is dict and attribute in obj:
            return obj[attribute]
        return super().getattr(obj, attribute)


@cache
def _environment() -> Environment:
    environment = _RowsFirst(
        loader=PackageLoader("tailcheck.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {
        "badge": _BADGES.__getitem__,
        "p": wording.probability,
        "figure": wording.figure,
        "counted": wording.counted,
        "span": wording.span,
        "change": wording.change_sentence,
        "severity": severity,
        "slug": slug,
        "advised": advice_sentence,
        "challenged": challenge_sentence,
        "dependence": dependence_sentence,
        "exceptions_sentence": exceptions_sentence,
        "zones_sentence": zones_sentence,
        "limit": wording.limit_sentence,
        "regime": wording.regime_title,
        "outlooks": _outlooks,
        "explained": is_explained,
        "warnings": warning_sentences,
        "origin": wording.origin,
        "faults": wording.faults,
        "test_rows": _test_rows,
    }
    environment.globals |= {"asset": asset, "plotly": plotly, "symbols": wording.SYMBOLS}
    return environment


def _outlooks(zones: Sequence[Row]) -> list[tuple[str, list[Row]]]:
    """Regimes that count alike share one."""
    return [(text, list(rows)) for text, rows in groupby(zones, wording.zone_outlook) if text]


def _test_rows(rows: Sequence[Result]) -> Markup:
    """These are most of a page's cells, and a template takes five times as long over them."""
    figure, p = wording.figure, wording.probability
    return Markup(
        "\n".join(
            f"<tr><td>{_escaped(r.block)}<td>{_escaped(r.test)}<td>{r.n}<td>{figure(r.statistic)}"
            f"<td>{_escaped(p(r.p_value))}<td>{_escaped(p(r.p_finite))}<td>{_BADGES[r.light]}"
            f"<td>{_escaped(r.note or '')}"
            for r in rows
        )
    )


_escaped = lru_cache(maxsize=10_000)(html.escape)


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def asset(name: str) -> Markup:
    return Markup((files("tailcheck.reports") / "assets" / name).read_text("utf-8"))


@cache
def plotly() -> Markup:
    """The chart library as the plotly package ships it."""
    package = find_spec("plotly")
    assert package is not None and package.origin is not None
    return Markup((Path(package.origin).parent / "package_data/plotly.min.js").read_text("utf-8"))


def slug(name: str) -> str:
    """A safe file name and anchor; the hash keeps apart names that differ only in what is cut."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower())[:40].strip("-") or "book"
    return f"{plain}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:10]}"


def book_section(
    book: BookResults,
    context: Context,
    suspects: Sequence[SuspectDependence] = (),
    standings: list[Standing] | None = None,
) -> Section:
    """`suspects` may be those of all the books. `standings` are the book's, if already known."""
    standings = standings or standings_of(book, context.block, context.monitor.restart)
    names, pieces = daily_series(book)
    # In a shorter record they would only repeat the whole.
    longest = max(map(len, book.records))
    headline_blocks = [block for block in HEADLINE if RECENT.get(block, 0) < longest]
    counts = {row.test for row in book.results if row.test.startswith("basel_")}
    count_test = "basel_99" if "basel_99" in counts else max(counts, default="basel_99")
    text = render(
        "book.html",
        book=book,
        context=context,
        standings=standings,
        data=_chart_data(book, context, names, pieces),
        headline_blocks=headline_blocks,
        advice=recommended(standings),
        suspects=[suspect for suspect in suspects if suspect.node.book == book.name],
        challenges=challenges_of(standings),
        contributions=_contributions(book, standings),
        register=register_of([replace(s, is_desk=True) for s in standings]),
        ranking=sorted(
            book.rows("comparisons"),
            key=lambda row: (row["block"] != context.block, row["rank"] or 0, row["model"]),
        ),
        count_level=100 * tag_level(count_test.removeprefix("basel_")),
        block_rows=_block_rows(book, count_test, headline_blocks),
        tests={
            r.model: [t for t in book.results if t.block in headline_blocks and t.model == r.model]
            for r in book.records
        },
    )
    return Section(Markup(text), pieces, standings)


def _contributions(book: BookResults, standings: Sequence[Standing]) -> list[Row]:
    """Those to the next forecasts, and then to the window's exceptions from the latest back."""
    ahead = {(s.model, s.ahead["as_of"]) for s in standings if s.ahead}
    shown = {(s.model, row["date"]) for s in standings for row in s.exceptions}
    rows = [
        row | {"is_next": row["loss"] is None and (row["model"], row["date"]) in ahead}
        for row in book.rows("contributions")
    ]

    def place(row: Row) -> tuple[bool, int, str, float, float, str]:
        sizes = -(row["loss"] or 0), -(row["es_975"] or 0)
        return not row["is_next"], -row["date"].toordinal(), row["model"], *sizes, row["part"]

    return sorted((r for r in rows if r["is_next"] or (r["model"], r["date"]) in shown), key=place)


def _chart_data(
    book: BookResults, context: Context, names: list[str], pieces: Sequence[Piece]
) -> dict[str, Any]:
    """What the page's script needs to draw a book's charts."""
    days = slice(-RECENT.get(context.block, 0), None)
    edges = context.kernels["edges"] if context.kernels else ()
    return {
        "series": names,
        "pieces": [piece.name for piece in pieces],
        "dated": bool(book.records[0].is_dated),
        "threshold": context.monitor.threshold,
        "models": [
            diagnostics(r[days], book.cells.get((r.model, context.block)), edges)
            for r in book.records
        ],
    }


def _block_rows(book: BookResults, count_test: str, last: list[str]) -> dict[str, list[Row]]:
    """The paper's table for each model."""
    blocks = sorted({row.block for row in book.results} - set(HEADLINE)) + last
    tables: dict[str, list[Row]] = {}
    for model in (record.model for record in book.records):
        rows: list[Row] = []
        for block in blocks:
            count, cells, verdict = (
                book.result(model, block, t) for t in (count_test, "nass_8", VERDICT)
            )
            if known := count or verdict or cells:
                observed = book.cells.get((model, block))
                rows.append(
                    {
                        "block": block,
                        "n": known.n,
                        "count": count,
                        "cells": observed,
                        "nass": cells,
                        "verdict": verdict,
                    }
                )
        tables[model] = rows
    return tables


def notebook_summary(standings: Sequence[Standing], warnings: Sequence[str]) -> str:
    """The gravest models and the data's problems, as a piece of a notebook's page."""
    gravest = sorted(standings, key=lambda standing: standing.urgency)
    return render("notebook.html", headline=headline(standings), gravest=gravest, warnings=warnings)
