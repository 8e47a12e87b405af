"""`challenges`: the exceptions and capital that a desk would have with the challenger."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from tailcheck.assessment.book import AssessedBook
from tailcheck.assessment.view import Produced, Scope, TableView
from tailcheck.assessment.views.rules import ZONES, regime_zones
from tailcheck.records import Record, Row
from tailcheck.records.record import RULE_FIGURES
from tailcheck.rules.ledger import Ledger

COLUMNS = ("date", "days", "exceptions", "zone", "multiplier", "capital")
# The challenger replaces the VaR alone, so these stay those of the desk.
KEPT = ("actual_loss", *RULE_FIGURES)


def _ledgers(assessed: AssessedBook) -> list[Ledger]:
    """Those of the model under the rules and of the challenger, on the days that both have."""
    settings, ledgers = assessed.settings, assessed.ledgers
    ruled = [own for model, own in ledgers.items() if settings.is_ruled(model) and len(own)]
    if not (ruled and len(rival := ledgers.get(settings.challenger or "", ()))):
        return []
    assert isinstance(rival, Ledger)
    own, record = ruled[0].record, rival.record
    # The challenger has no ten-day VaR, so both are scaled from one day, to compare like with like.
    own = replace(own, columns={n: v for n, v in own.columns.items() if n != "ten_day_var"})
    if own.is_dated:
        first = max(own.dates[0], record.dates[0]).item()
        own = own.between(first, min(own.dates[-1], record.dates[-1]).item())
        columns = {name: record.on(own.dates, name) for name in record.columns}
    else:
        own, columns = own[-len(record) :], record.columns
    kept = {name: own.columns[name] for name in KEPT if name in own.columns}
    record = Record(record.book, record.model, own.dates, columns | kept)
    return [replace(ruled[0], record=own), replace(rival, record=record)] if len(own) else []


def _rows_of(assessed: AssessedBook) -> Iterator[Row]:
    for ledger in _ledgers(assessed) if assessed.settings.challenger else ():
        basis = assessed.tested[0].basis
        for columns in regime_zones(ledger, assessed.settings, basis, len(ledger) - 1):
            names = [name for name in ("regime", *COLUMNS) if name in columns]
            row = {name: columns[name].tolist()[-1] for name in names}
            if "exceptions" in row:  # or the regime does not apply
                yield {"book": assessed.book, "model": ledger.record.model, **row}


def _rows(view: TableView, books: Sequence[AssessedBook]) -> Produced:
    outdated = [b for b in books if not (view.is_current(b) and b.is_unchanged)]
    rows = [row for assessed in outdated for row in _rows_of(assessed)]
    return Produced([pd.DataFrame(rows)], [Scope(assessed.book) for assessed in outdated])


CHALLENGES = TableView(
    "challenges",
    "book, model, regime, date:date, days:short, exceptions:short, zone, multiplier:real, "
    "capital:real",
    revision=1,
    depends=lambda settings: (ZONES.signature(settings), settings.challenger),
    produce=_rows,
)
