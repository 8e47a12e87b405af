import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailcheck.forecasters.fits import Forecasts
from tailcheck.forecasters.incremental import ForecastUpdater
from tailcheck.forecasters.plan import ModelPlan
from tailcheck.forecasters.registry import forecaster
from tailcheck.records import Record, Series
from tests.support import garch_losses

WHOLE = Series(np.arange(200).astype("datetime64[D]"), garch_losses(200))
NOTHING = Forecasts(Record.empty("book", "model"))
START = np.datetime64(70, "D")


def refreshed(plan, losses, old_losses=None, old=NOTHING):
    old_losses = old_losses or Series.empty()
    firsts = [int(np.searchsorted(series.dates, START)) for series in (losses, old_losses)]
    return ForecastUpdater(losses, firsts[0], old_losses, firsts[1]).update(plan, old, None)


@pytest.mark.parametrize(
    "model, horizon", [("hs", 1), ("garch-hs", 1), ("garch-evt", 1), ("garch-t", 3)]
)
@settings(max_examples=20)
@given(
    old_end=st.integers(90, 200),
    gaps=st.tuples(*[st.sets(st.integers(0, 199), max_size=2)] * 2),
    revised=st.sets(st.integers(0, 199), max_size=2),
)
def test_an_update_equals_a_fresh_computation(model, horizon, old_end, gaps, revised):
    plan, days = ModelPlan(model, forecaster(model, {}), 50, 7, horizon, 1000), np.arange(200)
    before = WHOLE[~np.isin(days, list(gaps[0])) & (days < old_end)]
    after = Series(WHOLE.dates, WHOLE.values + 0.01 * np.isin(days, list(revised)))[
        ~np.isin(days, list(gaps[1]))
    ]
    old = refreshed(plan, before).forecasts
    update, fresh = refreshed(plan, after, before, old), refreshed(plan, after).forecasts
    for name, values in fresh.record.columns.items():
        np.testing.assert_array_equal(update.forecasts.record.columns[name], values)
    kept = np.setdiff1d(old.fit_dates, update.outdated_fit_dates)
    np.testing.assert_array_equal(np.sort([*kept, *update.forecasts.fit_dates]), fresh.fit_dates)
