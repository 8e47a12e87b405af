"""`monitoring`: the e-processes, day by day."""

from collections.abc import Iterator
from dataclasses import replace

from tailcheck.assessment.view import DailyView, Stretch
from tailcheck.backtests.basis import uniform_pit
from tailcheck.backtests.monitoring import monitor
from tailcheck.records import Array


def _days(stretch: Stretch) -> Iterator[dict[str, Array]]:
    """A bet on overlapping rows would know most of its outcome in advance."""
    record, basis = stretch.tested.record, stretch.tested.basis
    if basis.overlap > 1:
        return
    if basis.grid:
        record = replace(record, columns=record.columns | {"pit": uniform_pit(record)})
    settings, first = stretch.subject.terms.monitor, stretch.first_in(record.dates)
    columns = monitor(record, settings.threshold, settings.restart) | {"date": record.dates}
    yield {name: values[first:] for name, values in columns.items()}


MONITORING = DailyView(
    "monitoring",
    "book, model, date:date, e_var:real, e_es:real, evidence:real, alarm:flag",
    revision=1,
    depends=lambda terms: (terms.monitor, terms.horizon, terms.scenarios, terms.tests.seed),
    produce=_days,
    shown=("e_var", "e_es", "alarm"),
)
