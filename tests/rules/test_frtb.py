import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailcheck
from tailcheck.records import Record
from tailcheck.rules import frtb
from tailcheck.rules.ledger import Ledger

DAY = np.arange(250)


def record(**columns):
    days = len(columns["loss"])
    full = {name: np.broadcast_to(values, days).astype(float) for name, values in columns.items()}
    return Record("desk", "reported", np.arange(days).astype("datetime64[D]"), full)


def today(**columns):
    return {name: values[-1] for name, values in frtb.history(Ledger(record(**columns))).items()}


@pytest.mark.parametrize(
    "count, zone, multiplier",
    [(0, "green", 1.5), (4, "green", 1.5), (5, "amber", 1.7), (6, "amber", 1.76),
     (7, "amber", 1.83), (8, "amber", 1.88), (9, "amber", 1.92), (10, "red", 2.0), (40, "red", 2)],
)  # fmt: skip
def test_zone_and_multiplier(count, zone, multiplier):
    found = today(loss=3 * (count > DAY), var_99=2)
    assert (found["zone"], found["multiplier"]) == (zone, multiplier)


@pytest.mark.parametrize(
    "at_99, at_975, light", [(12, 30, "green"), (13, 30, "red"), (12, 31, "red"), (0, 31, "red")]
)
def test_desk_limits(at_99, at_975, light):
    loss = np.select([at_99 > DAY, at_975 > DAY], [3, 1.5])
    assert today(loss=loss, var_99=2, var_975=1)["desk_light"] == light


def test_a_loss_equal_to_var_is_no_exception():
    assert today(loss=np.full(250, 2), var_99=2)["exceptions_99"] == 0


def test_the_greater_count_is_taken_and_not_the_union():
    assert today(loss=3 * (DAY < 3), actual_loss=3 * (DAY >= 246), var_99=2)["exceptions_99"] == 4


def test_a_missing_day_counts_for_the_rule_and_not_for_the_tests():
    frame = pd.DataFrame(
        {"loss": np.where(DAY < 3, np.nan, 0), "var_99": np.where(DAY > 247, np.nan, 2)}
    )
    rows = tailcheck.backtest(frame, tests=["frtb_zone", "binomial_99"]).set_index("test")
    assert rows.loc["frtb_zone", ["statistic", "light"]].tolist() == [5, "amber"]
    assert rows.loc["binomial_99", ["statistic", "n"]].tolist() == [0, 245]


def test_a_pit_that_starts_late_does_not_fail_a_desk():
    frame = pd.DataFrame({"loss": 0.0, "var_99": 2.0, "pit": np.where(DAY < 200, np.nan, 0.5)})
    zone, desk = tailcheck.backtest(frame, tests=["frtb_zone", "frtb_desk"])["note"]
    assert zone == "capital multiplier 1.50" and desk.startswith("undecided")


def test_an_exception_drops_out_after_250_days_and_a_short_record_has_no_zone():
    history = frtb.history(Ledger(record(loss=3 * (np.arange(260) < 5), var_99=2)))
    assert list(history["zone"][248:251]) == [None, "amber", "green"]


@pytest.mark.parametrize("steps, light", [(22, "green"), (23, "amber"), (30, "amber"), (31, "red")])
def test_kolmogorov_smirnov_thresholds(steps, light):
    found = today(loss=DAY, theoretical_loss=DAY + steps)
    assert (found["ks"], found["ks_light"], found["pla_light"]) == (steps / 250, light, light)


def with_squared_rank_differences(total):
    """Swapping two ranks that are d apart adds 2 d^2."""
    ranks, free = DAY.copy(), set(DAY)
    while total:
        distance = min(int(np.sqrt(total // 2)), 180)
        first = next(i for i in sorted(free) if i + distance in free)
        ranks[[first, first + distance]] = first + distance, first
        free -= {first, first + distance}
        total -= 2 * distance**2
    return ranks


# Spearman's correlation is 1 - total / 2,604,125, and the total is always even.
@pytest.mark.parametrize(
    "total, light", [(520_824, "green"), (520_826, "amber"), (781_236, "amber"), (781_238, "red")]
)
def test_spearman_thresholds(total, light):
    found = today(loss=DAY, theoretical_loss=with_squared_rank_differences(total))
    assert found["spearman"] == pytest.approx(1 - total / 2_604_125)
    assert (found["spearman_light"], found["pla_light"]) == (light, light)


@pytest.mark.parametrize("days, light", [(224, None), (225, "green")])
def test_attribution_needs_most_of_the_year(days, light):
    assert today(loss=DAY, theoretical_loss=np.where(days > DAY, DAY, np.nan))["pla_light"] == light


def test_attribution_agrees_with_scipy_on_ties_and_gaps():
    generator = np.random.default_rng(0)
    hypothetical = generator.normal(size=300).round(1)
    theoretical = (hypothetical + generator.normal(0.1, 0.5, 300)).round(1)
    theoretical[[100, 200]] = np.nan
    found = today(loss=hypothetical, theoretical_loss=theoretical)
    pair = pd.DataFrame({"h": hypothetical, "t": theoretical})[-250:].dropna().to_numpy().T
    assert found["spearman"] == pytest.approx(stats.spearmanr(*pair).statistic)
    assert found["ks"] == pytest.approx(stats.ks_2samp(*pair).statistic)


@pytest.mark.parametrize(
    "between, beyond, light", [(4, 2, "green"), (4, 7, "amber"), (4, 12, "red")]
)
def test_multinomial_light(between, beyond, light):
    loss = np.select([beyond > DAY, beyond + between > DAY], [3, 1.5])
    assert today(loss=loss, var_99=2, var_975=1)["multinomial_light"] == light
