"""`frtb_history`: the FRTB rules, day by day."""

from tailcheck.assessment.subject import Terms
from tailcheck.assessment.view import DailyView
from tailcheck.backtests.basis import Tested
from tailcheck.records import Array
from tailcheck.rules import frtb


def _days(tested: Tested, terms: Terms, first: int) -> dict[str, Array]:
    return frtb.history(tested.record, first) if tested.basis.is_daily else {}


FRTB_HISTORY = DailyView(
    "frtb_history",
    "book, model, date:date, days:short, missing_days:short, exceptions_99:short, "
    "exceptions_975:short, zone, multiplier:real, desk_light, multinomial_light, pla_days:short, "
    "spearman:real, ks:real, spearman_light, ks_light, pla_light",
    revision=1,
    depends=lambda terms: terms.horizon,
    produce=_days,
    shown=("exceptions_99", "pla_light"),
)
