"""Render a book's section and the overview. Jinja escapes every value."""

import hashlib
import html
import re
from collections.abc import Sequence
from dataclasses import dataclass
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
)
from tailcheck.assessment.book_results import BookResults, Result
from tailcheck.assessment.nodes import SuspectDependence
from tailcheck.assessment.standings import Standing, standings_of
from tailcheck.backtests.blocks import ALL, RECENT
from tailcheck.records import Row, level_tag, tag_level
from tailcheck.records.lights import severity
from tailcheck.reports import book_rows, wording
from tailcheck.reports.content import Context
from tailcheck.reports.contribution_bars import contribution_rows, panels
from tailcheck.reports.counting import book_level, zone_starts
from tailcheck.reports.daily_series import Piece, daily_series
from tailcheck.reports.diagnostics import diagnostics
from tailcheck.reports.exception_days import exception_days
from tailcheck.reports.model_finding import finding_of
from tailcheck.reports.questions import answers
from tailcheck.reports.summary import (
    advice_sentence,
    challenge_sentence,
    dependence_sentence,
    exceptions_sentence,
    headline,
    zones_sentence,
)
from tailcheck.reports.supervision import lead_first, supervised_models
from tailcheck.reports.warnings import warning_sentences
from tailcheck.rules.regimes import FRTB_RULES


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
        "badge": book_rows.BADGES.__getitem__,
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
        "outlook": wording.zone_outlook,
        "alike": _alike,
        "explained": is_explained,
        "warnings": warning_sentences,
        "origin": wording.origin,
        "faults": wording.faults,
        "percent": wording.percent,
        "sentences": _sentences,
        "lit": lambda row: Markup(book_rows.lit(row)),
        "result_rows": book_rows.result_rows,
        "answer_rows": book_rows.answer_rows,
        "day_rows": book_rows.day_rows,
    }
    environment.globals |= {"asset": asset, "plotly": plotly, "symbols": wording.SYMBOLS}
    return environment


def _outlooks(zones: Sequence[Row]) -> list[tuple[str, list[Row]]]:
    """Regimes that count alike share one."""
    return [(text, list(rows)) for text, rows in groupby(zones, wording.zone_outlook) if text]


def _alike(zones: Sequence[Row]) -> list[list[Row]]:
    """The rows of the regimes that come to the same count and zone, together."""
    groups = groupby(zones, lambda row: (row["zone"], row["exceptions"], row.get("level")))
    return [list(rows) for _, rows in groups]


def _sentences(clauses: Sequence[str]) -> Markup:
    """As the items of a list."""
    return Markup("".join(f"<li>{html.escape(c[0].upper() + c[1:], False)}." for c in clauses if c))


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


def compile_templates() -> None:
    for name in _environment().list_templates():
        _environment().get_template(name)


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
    supervised = supervised_models(standings)
    ordered = lead_first(standings, supervised)
    models, level = [s.model for s in ordered], book_level(book.records, ordered)
    names, pieces = daily_series(book, level)
    shortest, longest = min(map(len, book.records)), max(map(len, book.records))
    recent = wording.span(context.block, book.about.horizon, longest)
    if recent != wording.span(context.block, book.about.horizon, shortest):
        recent += ", or the whole of a shorter record"
    counting = {"order": models, "level": level, "zones": zone_starts(ordered[0], level)}
    tested = _tested_level(book, level)
    days = exception_days(ordered, supervised, level)
    contributions, size = contribution_rows(book, standings), _latest_holdings(book)
    text = render(
        "book.html",
        book=book,
        id=slug(book.name),
        standings=ordered,
        supervised=supervised,
        level=level,
        recent=recent,
        findings=[finding_of(s, s.model in supervised) for s in ordered],
        data=_chart_data(book, context, names, pieces) | counting,
        diagnostics=_diagnostic_figures(recent, level, len(ordered) > 1),
        headline_blocks=book_rows.distinct_blocks(longest),
        longest=longest,
        advice=recommended(standings),
        suspects=[suspect for suspect in suspects if suspect.node.book == book.name],
        challenges=challenges_of(standings),
        size=size,
        contributions=contributions,
        panels=panels(contributions, models, "position" if size else "part"),
        days=days,
        listed_levels=sorted({row["level"] for s in ordered for row in s.exceptions}, reverse=True),
        with_kinds=len({kinds for day in days for _, kinds in day.beyond}) > 1,
        with_notes=any(day.is_unexplained or day.causes or day.drivers for day in days),
        with_deadlines=any(day.notify_by for day in days),
        ranking=_ranking(book, context.block, longest),
        answers=answers(book, models, context.block, tested),
        tested_level=tested,
        block_rows=book_rows.block_rows(book, f"basel_{level_tag(tested)}"),
        tests={s.model: _headline_results(book, s, s.model in supervised) for s in ordered},
    )
    return Section(Markup(text), pieces, standings)


def _tested_level(book: BookResults, counted: float) -> float:
    """The counted level, unless the tests of one level were run only at others."""
    tests = {row.test for row in book.results}
    of_counts = (t for t in tests if t.startswith(("basel_", "binomial_", "kupiec_")))
    levels = {tag_level(test.partition("_")[2]) for test in of_counts}
    return counted if counted in levels else max(levels, default=counted)


def _headline_results(book: BookResults, standing: Standing, is_supervised: bool) -> list[Result]:
    """FRTB's rules speak of capital, which a model on trial does not have."""
    blocks, model = book_rows.distinct_blocks(standing.days), standing.model
    rows = [row for row in book.results if row.model == model and row.block in blocks]
    return rows if is_supervised else [row for row in rows if row.test not in FRTB_RULES]


def _ranking(book: BookResults, leading: str, days: int) -> list[Row]:
    """The leading block first. One that is longer than the record would repeat the whole."""
    rows = book.rows("comparisons")
    if any(row["block"] == ALL for row in rows):
        rows = [row for row in rows if RECENT.get(row["block"], 0) < days]
    return sorted(
        rows, key=lambda r: (r["block"] != leading, r["block"], r["rank"] or 0, r["model"])
    )


def _latest_holdings(book: BookResults) -> Row | None:
    table = book.tables.get("holdings")
    if table is None or not len(table):
        return None
    latest: Row = table.sort_by("date")[-1:].to_pylist()[0]
    return latest


@lru_cache(maxsize=100)
def _diagnostic_figures(recent: str, level: float, several: bool) -> Markup:
    """Most books of a report have the same captions."""
    return Markup(render("book_charts.html", recent=recent, level=level, several=several))


def _chart_data(
    book: BookResults, context: Context, names: list[str], pieces: Sequence[Piece]
) -> dict[str, Any]:
    """What the page's script needs to draw a book's charts."""
    days = slice(-RECENT.get(context.block, 0), None)
    edges = context.kernels["edges"] if context.kernels else ()
    return {
        "series": names,
        "names": [record.model for record in book.records],
        "pieces": [piece.name for piece in pieces],
        "dated": bool(book.records[0].is_dated),
        "threshold": context.monitor.threshold,
        "models": [
            diagnostics(r[days], book.cells.get((r.model, context.block)), edges)
            for r in book.records
        ],
    }


def notebook_summary(standings: Sequence[Standing], warnings: Sequence[str]) -> str:
    """The gravest models and the data's problems, as a piece of a notebook's page."""
    gravest = sorted(standings, key=lambda standing: standing.urgency)
    return render("notebook.html", headline=headline(standings), gravest=gravest, warnings=warnings)
