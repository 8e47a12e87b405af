"""The tables of the terminal summary, as lines of at most its width."""

from collections.abc import Mapping, Sequence

from tailcheck.assessment.actions import NewException
from tailcheck.assessment.standings import Standing
from tailcheck.records import REPORTED, Row
from tailcheck.reports.columns import widest
from tailcheck.reports.terminal import SUMMARY_WIDTH, summary_table
from tailcheck.reports.wording import figure, percent, probability


def _table(columns: Mapping[str, Sequence[object]], spare: Sequence[str]) -> list[str]:
    """Empty columns go, and then the `spare` ones in turn until the rest fit."""
    shown = {name: values for name, values in columns.items() if any(values)}
    if set(columns["model"]) == {REPORTED}:
        del shown["model"]
    for name in spare:
        if widest(list(shown), list(zip(*shown.values(), strict=True))) > SUMMARY_WIDTH:
            shown.pop(name, None)
    return summary_table(shown, keys=1 + ("model" in shown)) if shown else []


def exception_table(days: Sequence[NewException], with_level: bool) -> list[str]:
    columns: dict[str, list[object]] = {
        "book": [day.book for day in days],
        "model": [day.model for day in days],
        "date": [new.day for new in days],
        "P&L": [day.kinds if day.is_desk else None for day in days],
        "level": [percent(day.level) if with_level else None for day in days],
        "x VaR": [day.times_var and f"{day.times_var:.2f}" for day in days],
        "notify by": [day.notify_by for day in days],
        "cause": [("given" if d.is_explained else "open") if d.is_desk else None for d in days],
    }
    return _table(columns, ["P&L"])


def zone_table(rows: Sequence[Row]) -> list[str]:
    columns: dict[str, list[object]] = {
        **{name: [row[name] for row in rows] for name in ("book", "model", "regime")},
        "zone": [zone_cell(row) for row in rows],
        "capital": [figure(row.get("capital")) for row in rows],
        "for exceptions": [figure(row.get("capital_from_exceptions") or None) for row in rows],
    }
    return _table(columns, ["for exceptions"])


def zone_cell(row: Row | None, with_multiplier: bool = True) -> str | None:
    if not (row and row["zone"]):
        return None
    multiplier = f" {row['multiplier']:.2f}" if with_multiplier and row.get("multiplier") else ""
    return f"{row['zone']} ({row['exceptions']:.0f}){multiplier}"


def _adjusted(standing: Standing) -> str:
    text = "(node)" if standing.is_node else probability(standing.p_adjusted)
    return f"{text} !" if standing.is_flagged else text


def standing_table(standings: Sequence[Standing], is_bank: bool) -> list[str]:
    columns: dict[str, list[object]] = {
        "book": [s.book for s in standings],
        "model": [s.model for s in standings],
        "last day": [s.last for s in standings],
        "verdict": ["closed" if s.closed else s.verdict or "n/a" for s in standings],
        "p": [probability(s.p_value) for s in standings],
        "adjusted": [_adjusted(s) if is_bank else None for s in standings],
        "zone": [zone_cell(s.worst_zone, with_multiplier=False) for s in standings],
        "desk": [s.desk if s.is_desk else None for s in standings],
        "attribution": [s.attribution for s in standings],
    }
    return _table(columns, ["last day", "desk", "attribution"])


def verdict_table(standings: Sequence[Standing], books: Sequence[str]) -> list[str]:
    """A row for each of these books, and a column for each of their models."""
    lights = {(s.book, s.model): s.verdict or "n/a" for s in standings if s.book in books}
    models = dict.fromkeys(model for _, model in lights)
    columns = {model: [lights.get((book, model)) for book in books] for model in models}
    return summary_table({"verdicts of": books, **columns})
