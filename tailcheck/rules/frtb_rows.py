"""The FRTB rules on a record's latest day, as rows of the `backtests` view."""

from collections.abc import Iterator

import numpy as np

from tailcheck.records import Row
from tailcheck.rules import frtb
from tailcheck.rules.attribution import (
    FEWEST_PAIRS,
    KS_GREEN_PERCENT,
    KS_RED_PERCENT,
    SPEARMAN_GREEN,
    SPEARMAN_RED,
)
from tailcheck.rules.ledger import Ledger
from tailcheck.rules.window import DAYS


def frtb_rows(ledger: Ledger) -> list[Row]:
    """These are rules and not tests, so they have a light and no p-value."""
    ledger = ledger[-DAYS:]
    today = {name: values[0] for name, values in frtb.history(ledger, len(ledger) - 1).items()}
    rows = list(_exception_rows(today, ledger)) if today["missing_days"] >= 0 else []
    if {"loss", "theoretical_loss"} <= set(ledger.record.columns):
        rows += _attribution_rows(today)
    return [{"n": int(today["days"]), "p_value": np.nan, "p_finite": np.nan} | row for row in rows]


def _caveats(today: Row, missing: float) -> list[str]:
    caveats = []
    if missing > 0:
        noun = "day" if missing == 1 else "days"
        caveats.append(f"{missing:.0f} missing {noun} counted as exceptions")
    if today["days"] < DAYS:
        caveats.append(f"the rule needs {DAYS} days")
    return caveats


def _exception_rows(today: Row, ledger: Ledger) -> Iterator[Row]:
    count = today["exceptions_99"]
    if count >= 0:
        multiplier = [f"capital multiplier {today['multiplier']:.2f}"] if today["zone"] else []
        counted, missing = (values[-1].item() for values in frtb.zone_count(ledger))
        note = "; ".join(multiplier + _caveats(today, missing))
        yield {"test": "frtb_zone", "statistic": counted, "light": today["zone"], "note": note}
    limits = {
        "99": (count, frtb.DESK_LIMIT_99),
        "97.5": (today["exceptions_975"], frtb.DESK_LIMIT_975),
    }
    parts = [
        f"{seen:.0f} at {level}% (limit {limit})" if seen >= 0 else f"no VaR at {level}%"
        for level, (seen, limit) in limits.items()
    ]
    outcome = {"green": "eligible", "red": "not eligible", None: "undecided"}[today["desk_light"]]
    note = "; ".join(
        [f"{outcome}: {', '.join(parts)}", *_caveats(today, today["missing_days"].item())]
    )
    yield {"test": "frtb_desk", "statistic": count, "light": today["desk_light"], "note": note}


def _attribution_rows(today: Row) -> Iterator[Row]:
    rules = {
        "spearman": f"green above {SPEARMAN_GREEN:.2f}, red below {SPEARMAN_RED:.2f}",
        "ks": f"green below {KS_GREEN_PERCENT / 100}, red above {KS_RED_PERCENT / 100}",
    }
    for name, note in rules.items():
        row = {"test": f"pla_{name}", "statistic": today[name], "light": today[f"{name}_light"]}
        if today["days"] < DAYS:
            yield row | {"note": f"the rule needs {DAYS} days"}
            continue
        pairs = int(today["pla_days"])
        if pairs < FEWEST_PAIRS:
            note = f"a light needs both kinds of P&L on {FEWEST_PAIRS} of the days"
        elif row["light"] is None:
            note = "a P&L is constant throughout"
        elif pairs < DAYS:
            note += f"; {DAYS - pairs} of the days lack a P&L and are left out"
        yield row | {"n": pairs, "note": note}
