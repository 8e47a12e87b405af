"""What following `recommendations` weekly costs in score on the league, against always `auto`.

Each week's advice comes from the view's own producer, on the 1,000 days before it, and is followed
for the next five. Run it as `python -m benchmarks.recommendations`; it fails above the target.
"""

import sys

import numpy as np
import pandas as pd

import tailcheck
from benchmarks.league_series import league
from tailcheck.assessment.advice import AUTO
from tailcheck.assessment.assess import assess
from tailcheck.assessment.book import AssessedBook, AssessmentSettings
from tailcheck.assessment.views.recommendations import DAYS, RECOMMENDATIONS
from tailcheck.backtests.comparison import joint_score
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.records import Record

MODELS = (AUTO, "hs", "garch-norm", "garch-t", "garch-hs")  # the starter's
COLUMNS = ("loss", "pit", "var_975", "var_99", "es_975")
WEEK, YEAR, TARGET = 5, 252, 0.002


def replay(losses: np.ndarray) -> dict[str, float]:
    frames = {m: tailcheck.forecast(losses, m, window=500, refit_every=10) for m in MODELS}
    columns = {m: {c: frame[c].to_numpy() for c in COLUMNS} for m, frame in frames.items()}
    scores = np.array([joint_score(c["loss"], c["var_975"], c["es_975"]) for c in columns.values()])
    dates = np.arange(scores.shape[1]).astype("datetime64[D]")
    resolutions = {m: frame.attrs["tailcheck_resolution"] for m, frame in frames.items()}
    settings = AssessmentSettings(BacktestSettings(), resolutions=resolutions)

    starts, books = range(DAYS, len(dates), WEEK), []
    for week, start in enumerate(starts):
        # A model that scores worse than `auto` is never chosen, so it needs no verdict.
        means = scores[:, start - DAYS : start].mean(axis=1)
        records = tuple(
            Record(str(week), model, dates, columns[model])[start - DAYS : start]
            for model, mean in zip(MODELS, means, strict=True)
            if not mean > means[0]
        )
        if len(records) > 1:
            books.append(AssessedBook(str(week), records, settings))
    chosen = np.zeros(len(starts), int)
    for row in assess(books, [RECOMMENDATIONS]).rows(RECOMMENDATIONS).to_pylist():
        chosen[int(row["book"])] = MODELS.index(row["model"])

    days = np.arange(DAYS, len(dates))
    followed = scores[np.repeat(chosen, WEEK)[: len(days)], days]
    return {
        "cost": np.mean(followed - scores[0, days]),
        "switches a year": np.count_nonzero(np.diff(chosen, prepend=0)) * YEAR / len(days),
        "share on auto": np.mean(chosen == 0),
    }


def main() -> int:
    table = pd.DataFrame({name: replay(losses) for name, losses in league().items()}).T
    table.loc["mean"] = table.mean(skipna=False)
    print(table.round(4).to_string())
    cost = table.loc["mean", "cost"]
    print(f"Following the advice costs {cost:.4f} in score; the target is at most {TARGET}.")
    return 0 if cost <= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
