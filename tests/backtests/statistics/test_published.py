"""Numbers that others have published or computed."""

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.backtests.statistics import multinomial


def test_spectral_p_values_are_those_of_the_r_package(reference):
    pits = pd.read_csv(reference / "spectral/pits.csv")
    expected = pd.read_csv(reference / "spectral/expected.csv")
    assert len(expected) == 170
    for (sample, *window), rows in expected.groupby(["sample", "lower", "upper"]):
        found = tailcheck.backtest(
            pit=pits[sample], tests=list(rows["test"]), spectral_window=window
        )
        ours = found.set_index("test").loc[rows["test"], "p_value"]
        np.testing.assert_allclose(ours, rows["p_value"], rtol=1e-6, atol=1e-12)


def test_the_papers_p_values_follow_from_its_counts(reference):
    rows = pd.read_csv(reference / "published/real_data.csv")
    for row in rows.itertuples():
        counts = np.array([[getattr(row, f"O{j}") for j in range(9)]])
        nass = multinomial.nass(counts, multinomial.equal_levels(8)).p_value[0]
        basel = tailcheck.backtest(pit=np.arange(row.n) < row.B, tests=["basel_99"])["p_value"][0]
        assert (basel, nass) == pytest.approx((row.pB, row.pM), abs=0.00501)


def test_matlabs_varbacktest_example():
    loss = np.zeros(1043)
    loss[10 + 15 * np.arange(53)] = loss[11 + 15 * np.arange(4)] = 2
    found = tailcheck.backtest(loss=loss, var=1.0, level=0.95).set_index("test")
    expected = {
        "kupiec_95": (0.46147, 0.49694),
        "independence_95": (0.25866, 0.61104),
        "christoffersen_95": (0.72013, 0.69763),
    }
    for test, values in expected.items():
        assert tuple(found.loc[test, ["statistic", "p_value"]]) == pytest.approx(values, abs=6e-6)


@pytest.mark.parametrize("count, zone", [(4, "green"), (5, "amber"), (9, "amber"), (10, "red")])
def test_basel_light_is_the_traffic_light(count, zone):
    assert tailcheck.backtest(pit=np.arange(250) < count, tests=["basel_99"])["light"][0] == zone
