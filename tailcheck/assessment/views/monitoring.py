"""`monitoring`: the e-processes, day by day."""

from tailcheck.assessment.subject import Terms
from tailcheck.assessment.view import DailyView
from tailcheck.backtests.monitoring import monitor
from tailcheck.records import Array, Record


def _days(record: Record, terms: Terms, first: int) -> dict[str, Array]:
    columns = monitor(record, terms.monitor.threshold, terms.monitor.restart)
    return {name: values[first:] for name, values in columns.items()}


MONITORING = DailyView(
    "monitoring",
    "book, model, date:date, e_var:real, e_es:real, evidence:real, alarm:flag",
    revision=1,
    depends=lambda terms: terms.monitor,
    produce=_days,
    shown=("e_var", "e_es", "alarm"),
)
