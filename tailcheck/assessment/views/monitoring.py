"""`monitoring`: the e-processes, day by day."""

from collections.abc import Iterator
from dataclasses import replace

from tailcheck.assessment.view import DailyView, WantedDays
from tailcheck.backtests.basis import uniform_pit
from tailcheck.backtests.monitoring import monitor
from tailcheck.records import Array


def _days(wanted: WantedDays) -> Iterator[dict[str, Array]]:
    """A bet on overlapping rows would know most of its outcome in advance."""
    record, basis = wanted.tested.record, wanted.tested.basis
    if basis.overlap > 1:
        return
    if basis.grid:
        record = replace(record, columns=record.columns | {"pit": uniform_pit(record)})
    limits, first = wanted.assessed.settings.monitor, wanted.first_in(record.dates)
    columns = monitor(record, limits.threshold, limits.restart) | {"date": record.dates}
    yield {name: values[first:] for name, values in columns.items()}


MONITORING = DailyView(
    "monitoring",
    "book, model, date:date, e_var:real, e_es:real, evidence:real, alarm:flag",
    revision=2,
    depends=lambda settings: (
        settings.monitor,
        settings.horizon,
        settings.scenarios,
        settings.tests.seed,
    ),
    produce=_days,
    shown=("e_var", "e_es", "alarm"),
)
