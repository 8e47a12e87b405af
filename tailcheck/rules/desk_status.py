"""Whether a desk may use its model, as settled at each quarter end and remembered until the
next."""

from typing import Any, NamedTuple

import numpy as np

from tailcheck.records import ONE_DAY, Array
from tailcheck.rules import frtb
from tailcheck.rules.attribution import attribution
from tailcheck.rules.ledger import Ledger
from tailcheck.rules.window import DAYS, quarters_of

MODEL, STANDARDISED = "internal model", "standardised"


class Status(NamedTuple):
    """`zone` is that of P&L attribution, with its memory. A desk starts on its model."""

    zone: str | None = None
    is_out: bool = False


def under_basel(before: Status, light: str | None, passes: bool) -> Status:
    """Red and amber last until a green result comes with a year of backtesting passed."""
    settles = light == "red" or (light == "green" and passes)
    zone = before.zone if before.zone in ("red", "amber") and not settles else light
    return Status(zone, zone == "red" or not passes)


def under_eu(before: Status, light: str | None, passes: bool) -> Status:
    """Between green and red, a desk that was out last quarter is orange and stays out."""
    between = "orange" if before.is_out else "yellow"
    zone = before.zone if light is None else between if light == "amber" else light
    return Status(zone, zone in ("red", "orange") or not passes)


VARIANTS = {"basel": under_basel, "eu": under_eu}


def quarter_ends(ledger: Ledger) -> tuple[Array, Array]:
    """The last position and the last date of each quarter that is over and has a full window."""
    dates = ledger.record.dates
    quarters = quarters_of(np.append(dates, ledger.calendar.later(dates[-1:], 1)))
    days = np.flatnonzero(quarters[1:] > quarters[:-1])
    days = days[days >= DAYS - 1]
    next_quarters = (3 * quarters[days] + 3).astype("datetime64[M]")
    return days, next_quarters.astype("datetime64[D]") - ONE_DAY


def desk_status(ledger: Ledger, variant: str) -> list[dict[str, Any]]:
    days, ends = quarter_ends(ledger)
    tests = attribution(ledger.record, days)
    counts = [frtb.rolling_count(ledger, level)[0][days] for level in (0.99, 0.975)]
    failed = (counts[0] > frtb.DESK_LIMIT_99) | (counts[1] > frtb.DESK_LIMIT_975)
    rows, status = [], Status()
    for i, (day, end) in enumerate(zip(days, ends.tolist(), strict=True)):
        before, light = status, tests["pla_light"][i]
        status = VARIANTS[variant](before, light, not failed[i])
        remarks = {
            "it has not yet earned its return": status.is_out and not failed[i] and light != "red",
            "too many exceptions": failed[i],
            "a surcharge applies": status.zone in ("amber", "yellow") and not status.is_out,
            "P&L attribution cannot be assessed": light is None,
            "a VaR level is lacking, so backtesting is assessed in part": np.isnan(
                counts[0][i] + counts[1][i]
            ),
            "tied P&Ls have average ranks": variant == "eu" and _has_ties(ledger, day),
        }
        rows.append(
            {
                "quarter": f"{end.year}Q{end.month // 3}",
                "date": ends[i],
                **{name: tests[name][i] for name in ("spearman", "ks", "pla_light")},
                "zone": status.zone,
                "exceptions_99": counts[0][i],
                "exceptions_975": counts[1][i],
                "eligible": not status.is_out,
                "approach": STANDARDISED if status.is_out else MODEL,
                "note": "; ".join(text for text, applies in remarks.items() if applies) or None,
            }
        )
    return rows


def _has_ties(ledger: Ledger, day: int) -> bool:
    columns = ledger.record.columns
    if "theoretical_loss" not in columns or "loss" not in columns:
        return False
    windows = np.sort(
        [columns[name][day - DAYS + 1 : day + 1] for name in ("loss", "theoretical_loss")]
    )
    return bool(np.any(np.diff(windows) == 0))
