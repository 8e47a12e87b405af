"""`frtb_history`: the FRTB rules, day by day."""

from tailcheck.assessment.view import DailyView
from tailcheck.rules import frtb

FRTB_HISTORY = DailyView(
    "frtb_history",
    "book, model, date:date, days:short, missing_days:short, exceptions_99:short, "
    "exceptions_975:short, zone, multiplier:real, desk_light, multinomial_light, pla_days:short, "
    "spearman:real, ks:real, spearman_light, ks_light, pla_light",
    revision=1,
    depends=lambda terms: terms.horizon,
    produce=lambda record, terms, first: frtb.history(record, first) if terms.horizon == 1 else {},
    shown=("exceptions_99", "pla_light"),
)
