"""False alarms and delays of the daily monitor, against reading Kupiec's test every day."""

from collections.abc import Collection

import numpy as np
from scipy import stats

from tailcheck.backtests.monitoring import Restart, monitor, trailing_sum
from tailcheck.backtests.statistics.coverage import likelihood_ratio
from tailcheck.records import Array, Record

DAYS, RUNS = 1000, 10_000
LOW, HIGH = stats.norm.ppf([0.975, 0.99])
FIGURES = {"var_975": LOW, "var_99": HIGH, "es_975": stats.norm.pdf(LOW) / 0.025}


def alarms(losses: Array, restart: Restart, given: Collection[str] = FIGURES) -> Array:
    dates = np.full(DAYS, "NaT", "datetime64[D]")
    figures = {name: np.full(DAYS, FIGURES[name]) for name in given}
    return np.array(
        [
            monitor(Record("", "", dates, figures | {"loss": loss}), 20, restart)["alarm"]
            for loss in losses
        ]
    )


generator = np.random.default_rng(0)
correct = generator.standard_normal((RUNS, DAYS))
restarts: tuple[Restart, ...] = ("yearly", "never")
for restart in restarts:
    print(
        f"restart {restart}: false alarms in "
        f"{100 * alarms(correct, restart).any(axis=1).mean():.1f}% of runs"
    )
    onset, day = generator.integers(500, 750, (RUNS, 1)), np.arange(DAYS)
    raised = alarms(np.where(day >= onset, correct / 0.7, correct), restart) & (day >= onset)
    delay = np.where(raised.any(axis=1), raised.argmax(axis=1) - onset[:, 0] + 1, DAYS)
    print(
        f"  VaR 30% too low from a day in year 3: median delay {np.median(delay):.0f} "
        f"days, {100 * np.mean(delay <= 250):.0f}% within 250"
    )
alone = alarms(correct, "yearly", ["var_99"]).any(axis=1).mean()
print(f"restart yearly, with 99% VaR alone: false alarms in {100 * alone:.1f}% of runs")
counts = trailing_sum((correct > HIGH).astype(float), 250)[:, 249:]
rejected = likelihood_ratio(counts, 250, 0.99) > stats.chi2.isf(0.05, 1)
print(
    "Kupiec's test on the last 250 days, read daily: "
    f"false alarms in {100 * rejected.any(axis=1).mean():.1f}% of runs"
)
