"""The verdict's false alarms and power on the kinds of data that banks have.

Each case is put through the same assessment as a file, and told only what a user would state.
"""

import zlib

import numpy as np
import pandas as pd
from scipy.special import ndtr

from tailcheck.assessment.book import AssessmentSettings
from tailcheck.assessment.whole_file import Desks, FileAssessment
from tailcheck.backtests.nulls.cache import NullCache
from tailcheck.backtests.nulls.simulation import Nulls
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.backtests.statistics import many_desks
from tailcheck.backtests.verdict import verdict_test
from tailcheck.errors import InputError, suggest
from tailcheck.numerics.parallel import thread_map
from tailcheck.records import REPORTED, Array, Record
from tailcheck.records.lights import AMBER_AT, FAILING
from tailcheck.studies.cases import CASES, Case
from tailcheck.studies.design import Design
from tailcheck.studies.moving_books import Generator
from tailcheck.studies.simulation import COLUMNS, Progress
from tailcheck.studies.truths import Shape, Truth, truth

CALIBRATION = "calibration"
SIZE, POWER = "Correct models", "Faulty models"
TRUTHS, DAYS, REPLICATIONS = ("normal", "t5", "t3"), (250, 1000), 2000
DESKS, CORRELATION = 50, 0.5
FLAGGED, POOLED = "any of 50 desks flagged", "multi_desk"
UNEQUAL, UNEQUAL_PITS = "multi_desk with unequal ages", "multi_desk on PITs with unequal ages"


def calibration(design: Design, progress: Progress) -> pd.DataFrame:
    """Rows as those of the other studies, with the case under `test`."""
    if design.forecaster or design.window or design.significance != AMBER_AT:
        raise InputError("calibration takes only --n, --truth, --tests, --replications and --seed")
    known = [*CASES, FLAGGED, POOLED, UNEQUAL, UNEQUAL_PITS]
    for name in set(design.test) - set(known):
        raise InputError(f"calibration has no case {name!r}; {suggest(name, known)}")
    cells = [
        (name, process, days)
        for name in design.test or known
        for process in _truths(name, design)
        for days in design.n or DAYS
    ]
    rows = []
    banks: dict[int, dict[str, Array]] = {}
    with progress(CALIBRATION, len(cells)) as advance:
        for name, process, days in cells:
            stream = name if name in CASES else ""
            key = [design.seed, zlib.crc32(f"{stream} {process}".encode()), days]
            generator, shape = (
                np.random.default_rng(key),
                (design.replications or REPLICATIONS, days),
            )
            if name in CASES:
                rejected = _rejected(CASES[name], truth(process), generator, shape, design.seed)
            else:
                banks[days] = banks.get(days) or _banks(generator, shape, design.seed)
                rejected = banks[days][name]
            rows.append(_row(name, process, days, rejected))
            advance(1)
    return pd.DataFrame(rows, columns=COLUMNS).astype({"window": "Int64", "forecaster": "str"})


def _truths(name: str, design: Design) -> tuple[str, ...]:
    """A correct PIT is uniform whatever the losses, so one truth serves for a bank of them."""
    if name not in CASES:
        return ("normal",)
    return design.truth or CASES[name].truths or TRUTHS


def _row(name: str, process: str, days: int, rejected: Array) -> dict[str, object]:
    return {
        "study": CALIBRATION,
        "source": POWER if name in CASES and CASES[name].truths else SIZE,
        "truth": process,
        "n": days,
        "test": name,
        "replications": len(rejected),
        "percent": round(100 * rejected.mean(), 6),
        "standard_error": 100 * rejected.std() / np.sqrt(len(rejected)),
    }


def _rejected(case: Case, process: Truth, generator: Generator, shape: Shape, seed: int) -> Array:
    columns = {
        k: np.broadcast_to(v, shape) for k, v in case.simulate(process, generator, shape).items()
    }
    undated = np.full(shape[1], "NaT", "datetime64[D]")
    records = [
        Record(str(row), REPORTED, undated, {name: v[row] for name, v in columns.items()})
        for row in range(shape[0])
    ]
    settings = AssessmentSettings(
        BacktestSettings(tests=(case.test,), seed=seed), block_years=None, horizon=case.horizon
    )
    rows = FileAssessment(Desks("", records), settings).view("backtests")
    return np.isin(rows["light"].fill_null("").to_numpy(), FAILING)


def _banks(generator: Generator, shape: Shape, seed: int) -> dict[str, Array]:
    """Correct desks whose losses all have one correlation."""
    verdict = verdict_test(["pit"], Nulls(BacktestSettings(seed=seed), NullCache()))
    assert verdict is not None

    def judged(own: Generator) -> Array:
        common, apart = own.standard_normal(shape[1]), own.standard_normal((DESKS, shape[1]))
        pit = ndtr(np.sqrt(CORRELATION) * common + np.sqrt(1 - CORRELATION) * apart)
        p_values = verdict(Samples({"pit": pit})).p_value
        adjusted = many_desks.benjamini_hochberg(p_values, np.zeros(DESKS, int))
        # Each desk but the first has a run of days between two random ones.
        opens, closes = np.sort(own.integers(shape[1], size=(2, DESKS, 1)), axis=0)
        opens[0], closes[0] = 0, shape[1]
        days = np.arange(shape[1])
        aged = np.where((opens <= days) & (days <= closes), pit, np.nan)
        pooled = [
            many_desks.from_pits(pit),
            many_desks.from_exceptions(np.heaviside(aged - 0.99, 1), 0.99),
            many_desks.from_pits(aged),
        ]
        return np.array([adjusted.min(), *(found.p_finite for found in pooled)]) <= AMBER_AT

    rejected = np.array(list(thread_map(judged, generator.spawn(shape[0])))).T
    return dict(zip([FLAGGED, POOLED, UNEQUAL, UNEQUAL_PITS], rejected, strict=True))
