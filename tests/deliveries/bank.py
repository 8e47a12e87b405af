"""A small bank's export, and a project that is fed with pieces of it."""

import numpy as np
import pandas as pd

import tailcheck
from tailcheck.assessment.whole_file import VIEWS
from tests.support import Project, desks

TESTS = ["binomial_99", "nass_8", "frtb_zone", "frtb_desk"]
KEYS = ["Date", "Desk"]
OUTCOMES, FORECASTS = ["Hypothetical P&L", "Actual P&L"], ["VaR 99", "VaR 97.5", "ES 97.5"]


def export(count=2, days=120, understated=1.3):
    table = desks(count, days, understated=understated)
    columns = [table["date"], table["desk"], -table["loss"], (900 - table["loss"]).round(2)]
    columns += [table["pit"], table["var_975"], table["es_975"], table["var_99"]]
    headings = [*KEYS, *OUTCOMES, "PIT", *FORECASTS[1:], FORECASTS[0]]
    frame = pd.concat(columns, axis=1, keys=headings)
    return frame.sort_values(KEYS, ignore_index=True)


def days_of(frame):
    return list(frame["Date"].unique())


def write(frame, path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.to_csv(path, index=False, **options)
    return path


def fed(folder, path="bank.csv", alerts=None, **book):
    books = {"bank": {"kind": "reported", "path": path, **book}}
    return Project(folder, {}, books=books, backtest={"tests": TESTS}, alerts=alerts or {})


def assert_equal_to_check(results, clean, views=VIEWS, **options):
    """`results` are of the pieces, and `clean` is the whole as a frame."""
    expected = tailcheck.check(clean, tests=TESTS, **options)
    assert len(expected.forecasts)
    for view in views:
        ours, theirs = (_comparable(getattr(own, view)) for own in (results, expected))
        pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, rtol=1e-12, obj=view)


def _comparable(rows):
    rows = rows.drop(columns=rows.columns.intersection(["origin"]))
    rows = rows.astype(dict.fromkeys(rows.select_dtypes(object, exclude="str"), str))
    rows = rows.replace({"None": np.nan})
    return rows.sort_values(list(rows.columns), ignore_index=True)
