"""The exhibits of Kratz, Lok and McNeil (2018) that need no simulation."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tailcheck.backtests.statistics.multinomial import equal_levels, nass
from tailcheck.records.lights import light_of
from tailcheck.studies.truths import truth

MEASURES = ["var_975", "var_99", "var_99_over_normal", "es_975", "es_975_over_normal"]
TABLE_1 = {
    "normal": (1.96, 2.33, 0.0, 2.34, 0.0),
    "t5": (1.99, 2.61, 12.04, 2.73, 16.68),
    "t3": (1.84, 2.62, 12.69, 2.91, 24.46),
    "st3": (2.04, 2.99, 28.68, 3.35, 43.11),
}


def risk_measures(truths: Sequence[str] = ()) -> pd.DataFrame:
    """Table 1. The excess over the normal is in percent; a dynamic truth gives its innovations'."""

    def figures(name: str) -> list[float]:
        process, low, high = truth(name), np.array(0.975), np.array(0.99)
        standard = process.standard
        values = (standard.quantile(low), standard.quantile(high), standard.shortfall(low))
        return [process.scale * float(value) for value in values]

    _, normal_var, normal_es = figures("normal")
    rows = []
    for name in truths or TABLE_1:
        low, high, es = figures(name)
        ours = (low, high, 100 * (high / normal_var - 1), es, 100 * (es / normal_es - 1))
        paper = TABLE_1.get(name, [np.nan] * len(ours))
        rows += [(name, *row) for row in zip(MEASURES, ours, paper, strict=True)]
    return pd.DataFrame(rows, columns=["truth", "measure", "value", "published"])


def traffic_light_map(days: int = 250) -> pd.DataFrame:
    """Figure 2: Nass's test on the days between 97.5% and 98.75% (o1), and beyond (o2)."""
    expected = days * 0.0125
    size = min(int(expected + 8 * np.sqrt(expected)) + 2, days // 2)
    o2, o1 = np.divmod(np.arange(size * size), size)
    p_value = nass(np.stack([days - o1 - o2, o1, o2], axis=1), equal_levels(2)).p_value
    return pd.DataFrame({"o1": o1, "o2": o2, "p_value": p_value, "light": light_of(p_value)})
