"""The rows of a book's long tables, as HTML with every text escaped.

They are most of a page's cells, and a template takes five times as long over them.
"""

import html
from collections.abc import Sequence
from functools import lru_cache

from markupsafe import Markup

from tailcheck.assessment.book_results import BookResults, Result
from tailcheck.backtests.blocks import ALL, HEADLINE, RECENT
from tailcheck.backtests.registry import VERDICT
from tailcheck.reports.exception_days import Day
from tailcheck.reports.questions import Answer
from tailcheck.reports.wording import SYMBOLS, figure, probability

BADGES = {
    light: Markup(f'<span class="light {light or "none"}">{symbol} {light or "n/a"}</span>')
    for light, symbol in SYMBOLS.items()
}
UNEXPLAINED = '<span class="mark amber">▲ unexplained</span>'

_escaped = lru_cache(maxsize=10_000)(html.escape)


def distinct_blocks(days: int) -> list[str]:
    """The headline blocks, without those that would only repeat the whole of so short a record."""
    return [block for block in HEADLINE if RECENT.get(block, 0) < days]


def _p(value: float | None) -> str:
    return "&lt;0.0001" if value is not None and value < 0.0001 else probability(value)


# Simulated p-values are multiples of one step, so books share them.
_finite_p = lru_cache(maxsize=50_000)(_p)


@lru_cache(maxsize=10_000)
def _opening(block: str, test: str, n: int) -> str:
    return f"<tr><td>{html.escape(block)}<td>{html.escape(test)}<td>{n}<td>"


@lru_cache(maxsize=10_000)
def _closing(light: str | None, note: str | None) -> str:
    return f"<td>{BADGES[light]}<td>{html.escape(note or '')}\n"


def result_rows(rows: Sequence[Result]) -> Markup:
    return Markup(
        "".join(
            [
                f"{_opening(r.block, r.test, r.n)}{figure(r.statistic)}<td>{_p(r.p_value)}"
                f"<td>{_finite_p(r.p_finite)}{_closing(r.light, r.note)}"
                for r in rows
            ]
        )
    )


def lit(row: Result | None) -> str:
    """A light with its p-value, or with the reason why there is none."""
    if row is None:
        return ""
    if row.light is None:
        return f"{BADGES[None]}<small>{_escaped(row.note or '')}</small>"
    return f'{BADGES[row.light]} <span class="p">{_finite_p(row.p_finite)}</span>'


def answer_rows(answers: Sequence[Answer]) -> Markup:
    return Markup(
        "\n".join(
            f"<tr><th>{_escaped(a.question)} <code>{_escaped(a.test)}</code>"
            + "".join([f"<td>{lit(row)}" for row in a.results])
            for a in answers
        )
    )


def day_rows(days: Sequence[Day], several: bool, with_kinds: bool, with_deadlines: bool) -> Markup:
    """`several` names the models, and `with_kinds` the kinds of P&L."""
    lines = []
    for day in days:
        row, beyond = day.row, []
        for model, kinds in day.beyond:
            name = f'<span class="unbroken">{_escaped(model)}</span>' if several else ""
            kinds = _escaped(kinds) if with_kinds or not several else ""
            beyond.append(f"{name} ({kinds})" if name and kinds else name or kinds)
        notes = [UNEXPLAINED] if day.is_unexplained else []
        notes += map(html.escape, day.causes)
        if day.drivers:
            notes.append(f"<i>Drivers:</i> {html.escape(day.drivers)}.")
        times = f"{row['times_var']:.2f}" if row["times_var"] else ""
        deadline = f"<td class=due>{day.notify_by or ''}" if with_deadlines else ""
        lines.append(
            f"<tr><td>{row['date'] or ''}<td class=n>{figure(row['loss'])}"
            f"<td class=n>{figure(row['var'])}<td class=n>{times}"
            f"<td class=list>{', '.join(beyond)}{deadline}<td class=prose>{'<br>'.join(notes)}"
        )
    return Markup("\n".join(lines))


def block_rows(book: BookResults, count_test: str) -> Markup:
    """The paper's table, with a body for each model."""
    years = sorted({row.block for row in book.results} - set(HEADLINE))
    lines, several = [], len(book.records) > 1
    for record in book.records:
        model, name = record.model, _escaped(record.model)
        lines.append("<tbody>")
        for block in years + distinct_blocks(len(record)):
            count, nass, verdict = (
                book.result(model, block, test) for test in (count_test, "nass_8", VERDICT)
            )
            if not (known := count or verdict or nass):
                continue
            line = '<tr class="total">' if block == ALL else "<tr>"
            line += f"<th>{name}" if several else ""
            line += f"<td>{_escaped(block)}<td class=n>{known.n}"
            line += f"<td class=n>{figure(count.statistic) if count else ''}{_marked(count)}"
            if book.cells:
                cells: Sequence[object] = book.cells.get((model, block)) or [""] * 9
                line += "".join([f"<td class=n>{cell}" for cell in cells]) + _marked(nass)
            lines.append(f"{line}<td>{BADGES[verdict.light if verdict else None]}")
            name = ""
    return Markup("\n".join(lines))


def _marked(row: Result | None) -> str:
    if row and row.light in ("amber", "red"):
        light = row.light
        return f'<td class="n fill {light}" title="{light}">{SYMBOLS[light]} {_p(row.p_value)}'
    return f"<td class=n>{_p(row.p_value) if row else ''}"
