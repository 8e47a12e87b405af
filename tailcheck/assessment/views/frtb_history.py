"""`frtb_history`: the FRTB rules, day by day."""

from collections.abc import Iterator

import numpy as np

from tailcheck.assessment.view import DailyView, WantedDays
from tailcheck.records import Array
from tailcheck.rules import frtb


def _days(wanted: WantedDays) -> Iterator[dict[str, Array]]:
    dates = wanted.ledger.record.dates
    if wanted.tested.basis.is_daily and (first := wanted.first_in(dates)) < len(dates):
        columns, makeup = frtb.history(wanted.ledger, first), wanted.assessed.settings.makeup
        if makeup.parent:  # capital is held against the VaR at the top of the tree
            columns["multiplier"] = np.full(len(dates) - first, np.nan)
        if makeup.is_node:  # the limits of 12 and 30 exceptions are for desks
            columns["desk_light"] = np.full(len(dates) - first, None)
        yield columns | {"date": dates[first:]}


FRTB_HISTORY = DailyView(
    "frtb_history",
    "book, model, date:date, days:short, missing_days:short, exceptions_99:short, "
    "exceptions_975:short, zone, multiplier:real, desk_light, multinomial_light, pla_days:short, "
    "spearman:real, ks:real, spearman_light, ks_light, pla_light",
    revision=3,
    depends=lambda settings: (settings.horizon, settings.rules.counting, settings.role),
    produce=_days,
    shown=("exceptions_99", "pla_light"),
)
