"""`frtb_history`: the FRTB rules, day by day."""

from collections.abc import Iterator

from tailcheck.assessment.view import DailyView, Stretch
from tailcheck.records import Array
from tailcheck.rules import frtb


def _days(stretch: Stretch) -> Iterator[dict[str, Array]]:
    dates = stretch.ledger.record.dates
    if stretch.tested.basis.is_daily and (first := stretch.first_in(dates)) < len(dates):
        yield frtb.history(stretch.ledger, first) | {"date": dates[first:]}


FRTB_HISTORY = DailyView(
    "frtb_history",
    "book, model, date:date, days:short, missing_days:short, exceptions_99:short, "
    "exceptions_975:short, zone, multiplier:real, desk_light, multinomial_light, pla_days:short, "
    "spearman:real, ks:real, spearman_light, ks_light, pla_light",
    revision=1,
    depends=lambda terms: (terms.horizon, terms.rules.counting),
    produce=_days,
    shown=("exceptions_99", "pla_light"),
)
