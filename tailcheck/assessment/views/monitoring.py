"""`monitoring`: the e-processes, day by day."""

from dataclasses import replace

from tailcheck.assessment.subject import Terms
from tailcheck.assessment.view import DailyView
from tailcheck.backtests.basis import Tested, uniform_pit
from tailcheck.backtests.monitoring import monitor
from tailcheck.records import Array


def _days(tested: Tested, terms: Terms, first: int) -> dict[str, Array]:
    """A bet on overlapping rows would know most of its outcome in advance."""
    record = tested.record
    if tested.basis.overlap > 1:
        return {}
    if tested.basis.grid:
        record = replace(record, columns=record.columns | {"pit": uniform_pit(record)})
    columns = monitor(record, terms.monitor.threshold, terms.monitor.restart)
    return {name: values[first:] for name, values in columns.items()}


MONITORING = DailyView(
    "monitoring",
    "book, model, date:date, e_var:real, e_es:real, evidence:real, alarm:flag",
    revision=1,
    depends=lambda terms: (terms.monitor, terms.horizon, terms.scenarios, terms.tests.seed),
    produce=_days,
    shown=("e_var", "e_es", "alarm"),
)
