"""The figures that supervisors' returns ask for, as far as VaR and stressed VaR give them.

A reference date is a quarter's last business day in the record. Its multipliers follow its own
count, where `zones` holds capital at those that the quarter before has set.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailcheck.records import Array, Record, Row
from tailcheck.rules.capital import latest_known, sixty_day_mean, ten_day_stressed_var, ten_day_var
from tailcheck.rules.register import ACTUAL, HYPOTHETICAL
from tailcheck.rules.window import DAYS, quarters_of

RISK_WEIGHT = 12.5
PERIODS = {"quarter": 1, "half-year": 2, "year": 4}
OWN_COUNT = "the multipliers follow this date's own count, not the one in force"


@dataclass(frozen=True)
class Filing:
    """One model under one regime. `record` has a row for each day of `zones`, which are that
    view's columns. `exceptions` are the rows of that view at 99%."""

    record: Record
    zones: Mapping[str, Array]
    exceptions: list[Row]

    @cached_property
    def quarters(self) -> Array:
        return quarters_of(self.record.dates)

    @cached_property
    def reference_days(self) -> list[int]:
        """The position of each quarter's last day, if it has a multiplier."""
        is_last = np.append(np.diff(self.quarters) > 0, True)
        return np.flatnonzero(is_last & ~np.isnan(self.zones["multiplier"])).tolist()

    @cached_property
    def tested_kind(self) -> str:
        return ACTUAL if np.isnan(self.zones["exceptions_hypothetical"]).all() else HYPOTHETICAL

    @cached_property
    def measures(self) -> dict[str, Array]:
        """Ten-day VaR and stressed VaR."""
        stressed = ten_day_stressed_var(self.record)
        blank = np.full(len(self.record), np.nan)
        return {"var": ten_day_var(self.record), "svar": blank if stressed is None else stressed}

    def period(self, day: int, quarters: int = 1) -> slice:
        """The days of that many quarters, up to `day`."""
        first = np.searchsorted(self.quarters, self.quarters[day] - quarters + 1)
        return slice(int(first), day + 1)

    def heading(self, day: int) -> Row:
        year, quarter = divmod(int(self.quarters[day]), 4)
        return {"quarter": f"{1970 + year}Q{quarter + 1}", "date": self.record.dates[day].item()}

    def remarks(self, day: int) -> list[str]:
        """What a reader must know of a reference date's figures."""
        found = []
        following = np.busday_offset(self.record.dates[day : day + 1], 1, "backward")
        if day == len(self.record) - 1 and quarters_of(following)[0] == self.quarters[day]:
            found.append("the record ends before the quarter's last weekday")
        if "ten_day_var" not in self.record.columns:
            found.append("one-day VaR is scaled to ten days by √10")
        elif np.isnan(self.record.columns["ten_day_var"][: day + 1][-DAYS:]).any():
            found.append("one-day VaR is scaled by √10 on the days without a ten-day VaR")
        if "stressed_var" not in self.record.columns:
            found.append("no stressed VaR is given, so its part is left out")
        return found


def own_funds(filing: Filing) -> Iterator[Row]:
    """The requirement and its parts on each reference date: C 24.00, and the top of FFIEC 102."""
    var, stressed = filing.measures.values()
    latest = {"var": var, "svar": latest_known(stressed)}
    means = {"var": sixty_day_mean(var), "svar": sixty_day_mean(stressed)}
    charged = ["var", "svar"] if "stressed_var" in filing.record.columns else ["var"]
    for day in filing.reference_days:
        row, zones = filing.heading(day), filing.zones
        multipliers = {"var": zones["multiplier"][day], "svar": zones["stressed_multiplier"][day]}
        for name, multiplier in multipliers.items():
            multiplied = multiplier * means[name][day]
            row |= {
                f"{name}_latest": latest[name][day],
                f"{name}_mean": means[name][day],
                f"{name}_multiplier": multiplier,
                f"{name}_multiplied": multiplied,
                f"{name}_requirement": np.maximum(latest[name][day], multiplied),
            }
        requirement = sum(row[f"{name}_requirement"] for name in charged)
        remarks = [OWN_COUNT, *filing.remarks(day)]
        if np.isnan(requirement):
            remarks.append("no requirement: a figure is missing")
        yield row | {
            "requirement": requirement,
            "risk_weighted": RISK_WEIGHT * requirement,
            "exceptions": int(zones["exceptions"][day]),
            "note": "; ".join(remarks),
        }


def mr2a(filing: Filing) -> Iterator[Row]:
    """The lines of EU MR2-A, in the template's order."""
    lines = (
        ("1", "VaR, the higher of (a) and (b)", "var_requirement"),
        ("1(a)", "Previous day's VaR", "var_latest"),
        ("1(b)", "Multiplier times the 60-day mean of VaR", "var_multiplied"),
        ("2", "Stressed VaR, the higher of (a) and (b)", "svar_requirement"),
        ("2(a)", "Latest stressed VaR", "svar_latest"),
        ("2(b)", "Multiplier times the 60-day mean of stressed VaR", "svar_multiplied"),
        ("1+2", "VaR and stressed VaR together", "requirement"),
    )
    for row in own_funds(filing):
        for line, item, name in lines:
            yield {
                "quarter": row["quarter"],
                "date": row["date"],
                "line": line,
                "item": item,
                "requirement": row[name],
                # The template weights only the figures that bind.
                "risk_weighted": np.nan if "(" in line else RISK_WEIGHT * row[name],
                "note": row["note"] if name == "requirement" else None,
            }


def mr3(filing: Filing) -> Iterator[Row]:
    """The range of ten-day VaR over each quarter, half-year and year."""
    for day in filing.reference_days:
        for period, quarters in PERIODS.items():
            if (filing.quarters[day] + 1) % quarters:
                continue
            days = filing.period(day, quarters)
            row = filing.heading(day) | {"period": period}
            row["first_day"] = filing.record.dates[days.start].item()
            for name, values in filing.measures.items():
                known = values[days][~np.isnan(values[days])]
                known = known if len(known) else np.array([np.nan])
                row |= {
                    f"{name}_maximum": known.max(),
                    f"{name}_mean": known.mean(),
                    f"{name}_minimum": known.min(),
                    f"{name}_last": known[-1],
                }
            yield row | {"note": "; ".join(filing.remarks(day)) or None}


def mr4(filing: Filing) -> Iterator[Row]:
    """The latest 250 days of one-day VaR and P&L, and by how much each exception was beyond."""
    columns, blank = filing.record.columns, np.full(len(filing.record), np.nan)
    losses = {HYPOTHETICAL: blank, ACTUAL: columns.get("actual_loss", blank)}
    losses[filing.tested_kind] = columns.get("loss", blank)
    by_date: dict[object, list[Row]] = {}
    for exception in sorted(filing.exceptions, key=lambda own: own["pnl_kind"]):
        by_date.setdefault(exception["date"], []).append(exception)
    for day in range(len(filing.record))[-DAYS:]:
        date, var = filing.record.dates[day].item(), columns["var_99"][day]
        listed = by_date.get(date, [])
        kinds = [own["pnl_kind"] + " (waived)" * bool(own["waived"]) for own in listed]
        drivers = dict.fromkeys(own["drivers"] for own in listed if own["drivers"])
        yield {
            "date": date,
            "var": var,
            **{f"{kind}_loss": loss[day] for kind, loss in losses.items()},
            **{
                f"{kind}_excess": loss[day] - var if loss[day] > var else np.nan
                for kind, loss in losses.items()
            },
            "exception": ", ".join(kinds) or None,
            "drivers": "; ".join(drivers) or None,
        }


def ffiec_102(filing: Filing) -> Iterator[Row]:
    """The requirement, and each quarter's backtest on the P&L that the US rule counts."""
    var, dates = filing.record.columns["var_99"], filing.record.dates
    loss = filing.record.columns.get("loss", np.full(len(dates), np.nan))
    ratios = loss / np.where(var > 0, var, np.nan)
    counted = [
        own["date"]
        for own in filing.exceptions
        if own["pnl_kind"] == filing.tested_kind and not own["waived"]
    ]
    is_exception = np.isin(dates, np.array(counted, "datetime64[D]"))
    for day, row in zip(filing.reference_days, own_funds(filing), strict=True):
        days, note = filing.period(day), row.pop("note")
        largest = [*np.sort(ratios[days][ratios[days] > 0])[::-1], np.nan, np.nan, np.nan]
        if filing.tested_kind == ACTUAL:
            note += "; only actual P&L is given"
        yield row | {
            "profit_days": int((loss[days] < 0).sum()),
            "loss_days": int((loss[days] > 0).sum()),
            "exceptions_in_quarter": int(is_exception[days].sum()),
            **{f"loss_to_var_{rank + 1}": largest[rank] for rank in range(3)},
            "note": note,
        }


# By sheet: the regime whose count it uses, and its rows.
RETURNS = {
    "C 24.00": ("basel25", own_funds),
    "MR2-A": ("basel25", mr2a),
    "MR3": ("basel25", mr3),
    "MR4": ("basel25", mr4),
    "FFIEC 102": ("us", ffiec_102),
}
