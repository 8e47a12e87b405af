"""A report computes only the rows that it shows, and they are those of the whole view."""

import numpy as np
import pyarrow.compute as pc
import pytest

import tailcheck
from tailcheck.api.checking import checked_views
from tailcheck.assessment.views.backtests import BACKTESTS
from tests.support import desks

TESTS = ["verdict", "basel_99", "kupiec_99", "nass_8", "frtb_zone"]
ORDER = [(name, "ascending") for name in ("book", "model", "block", "test")]


@pytest.mark.parametrize(
    "is_dated", [pytest.param(True, marks=pytest.mark.slow), False], ids=["dated", "undated"]
)
def test_the_shown_rows_are_those_of_the_whole_view(is_dated):
    table = desks(3, 300)
    table.loc[5, "pit"] = np.nan
    table = table if is_dated else table.drop(columns="date")
    file = checked_views(tailcheck.check(table, tests=TESTS)).file

    shown, whole = file.shown_backtests(), file.view("backtests")

    repeats = pc.field("block").isin(["last_750", "last_1000"])
    expected = whole.filter(BACKTESTS.shown & ~repeats)
    assert len(expected) < len(whole)
    assert shown.sort_by(ORDER).equals(expected.sort_by(ORDER))
