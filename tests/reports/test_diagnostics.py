import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailcheck.records import Record
from tailcheck.reports.diagnostics import diagnostics
from tailcheck.reports.wording import probability


def test_the_charts_numbers():
    pit = np.random.default_rng(0).random(1000)
    found = diagnostics(Record("", "", np.full(1000, "NaT", "datetime64[D]"), {"pit": pit}), None)
    assert found["histogram"]["observed"] == list(np.histogram(pit, 20, (0, 1))[0])
    tail = found["tail"]
    assert tail["observed"] == [np.sum(pit >= level) for level in tail["levels"]]
    low, high = stats.binom.interval(0.95, 1000, 1 - np.array(tail["levels"]))
    assert (tail["low"], tail["high"]) == (list(low), list(high))
    assert found["memory"]["observed"][2] == pytest.approx(
        pd.Series(abs(2 * pit - 1)).autocorr(3), abs=1e-3
    )
    assert sum(found["spacings"]["observed"]) == np.ptp(np.flatnonzero(pit >= 0.975))


@pytest.mark.parametrize(
    "value, text",
    [(0.05004, "0.050040"), (0.05, "0.050"), (0.00011, "0.000110"), (0.00008, "<0.0001")],
)
def test_a_p_value_is_not_rounded_across_a_threshold(value, text):
    assert probability(value) == text
