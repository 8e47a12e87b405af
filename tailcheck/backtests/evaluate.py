"""Run the battery on many blocks, stacking those of equal length into one call."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from tailcheck.backtests.basis import SPREAD_PIT, NullBasis
from tailcheck.backtests.blocks import Block
from tailcheck.backtests.nulls.calibration import run_tests
from tailcheck.backtests.nulls.simulation import Nulls
from tailcheck.backtests.outcome import Backtest, Outcome
from tailcheck.backtests.registry import VERDICT, battery
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.backtests.statistics import multinomial
from tailcheck.backtests.ties import more_favourable, with_ties_as_exceptions
from tailcheck.backtests.verdict import thin_columns, verdict_test
from tailcheck.numerics.waiting import doing
from tailcheck.records import Array

COLUMNS = [
    "book", "model", "block", "start_date", "end_date", "n",
    "test", "statistic", "p_value", "p_finite", "light", "note", "faults",
]  # fmt: skip
VALUES_AT_ONCE = 1_000_000
ON_GRID = "p_finite and the light allow for the PITs' grid"


def _tests_for(
    columns: Sequence[str],
    thin: Sequence[str],
    overlap: int,
    settings: BacktestSettings,
    nulls: Nulls,
) -> list[Backtest]:
    verdict = verdict_test([name for name in columns if name not in thin], nulls, overlap)
    tests = list(battery(settings, columns))
    if verdict and (not settings.tests or VERDICT in settings.tests):
        return [verdict, *tests]
    return tests


def _test_rows(
    blocks: Sequence[Block],
    positions: Sequence[int],
    tests: Sequence[Backtest],
    basis: NullBasis,
    nulls: Nulls,
) -> Iterator[dict[str, Array]]:
    """On blocks that have the same columns and basis."""
    groups = defaultdict(list)
    for rank, test in enumerate(tests):
        groups[test.columns, test.may_lack, test.counting and basis.keeps_counts].append(rank)
    for (needs, may_lack, as_given), ranks in groups.items():
        for members, samples in stacks(blocks, positions, needs, as_given, may_lack):
            own = [tests[rank] for rank in ranks]
            stacked = [blocks[i] for i in members]
            outcomes = _allowing_for_ties(own, samples, nulls, basis.overlap)
            if "pit" in needs and not as_given:
                outcomes = _unspread(own, outcomes, stacked)
            left_out = _left_out(stacked, samples.days)
            for rank, outcome in zip(ranks, outcomes, strict=True):
                outcome = outcome.noting(left_out != "", left_out)
                yield _rows(members, rank, tests[rank].id, samples.days, outcome)


def _left_out(blocks: Sequence[Block], days: int) -> Array:
    """For each block, a note on the days that a test on so many `days` has not used."""
    notes = []
    for block in blocks:
        if not block.idle_days and len(block.record) == days:
            notes.append("")
            continue
        counts = {"no position": block.idle_days, "missing values": len(block.record) - days}
        notes.append(
            "; ".join(
                f"{count} {'day' if count == 1 else 'days'} with {cause} left out"
                for cause, count in counts.items()
                if count
            )
        )
    return np.array(notes, dtype=object)


def _allowing_for_ties(
    tests: Sequence[Backtest], samples: Samples, nulls: Nulls, overlap: int
) -> list[Outcome]:
    outcomes = run_tests(tests, samples, nulls, overlap)
    if not (tied := with_ties_as_exceptions(samples)):
        return outcomes
    others = run_tests(tests, tied[1], nulls, overlap)
    return [
        more_favourable(plain, tied[0], other, whole=test.id == VERDICT)
        for test, plain, other in zip(tests, outcomes, others, strict=True)
    ]


def _unspread(
    tests: Sequence[Backtest], outcomes: list[Outcome], blocks: Sequence[Block]
) -> list[Outcome]:
    """A statistic and its textbook p-value are those of the PITs as given, whatever the seed."""
    on_grid = np.array([block.basis.grid is not None for block in blocks])
    if not on_grid.any():
        return outcomes
    pits = [b.record.columns["pit"] for b in blocks if b.basis.grid is not None]
    given = cache(lambda: Samples({"pit": np.stack([pit[~np.isnan(pit)] for pit in pits])}))
    results = []
    for test, outcome in zip(tests, outcomes, strict=True):
        if test.id == VERDICT:
            notes = np.array([block.basis.note for block in blocks], dtype=object)
            results.append(outcome.noting(on_grid, notes))
            continue
        own, statistic, p_value = test(given()), outcome.statistic.copy(), outcome.p_value.copy()
        statistic[on_grid] = own.statistic
        if blocks[0].basis.overlap == 1:
            p_value[on_grid] = own.p_value
        outcome = replace(outcome, statistic=statistic, p_value=p_value)
        results.append(outcome.noting(on_grid, ON_GRID))
    return results


@doing("Running the tests, and simulating the null of each new sample size")
def evaluate(
    blocks: Sequence[Block],
    settings: BacktestSettings,
    nulls: Nulls,
    given: Sequence[tuple[int, Mapping[str, Any]]] = (),
    only: Callable[[str], bool] = lambda test: True,
) -> pd.DataFrame:
    """Rows of the `backtests` view. A test leaves out the days with no position, and those that
    lack a value it reads.

    `given` are finished rows, each with the position of the block whose tests it follows. `only`
    says by a test's id whether it is wanted.
    """
    labelled, blocks = blocks, [block.trials() for block in blocks]
    alike = defaultdict(list)
    for position, block in enumerate(blocks):
        columns = tuple(sorted(set(block.record.columns) - {SPREAD_PIT}))
        basis = NullBasis(None, block.basis.overlap, block.basis.keeps_counts)
        alike[columns, thin_columns(block.record), basis].append(position)
    pieces: list[dict[str, Array]] = []
    for (columns, thin, basis), positions in alike.items():
        tests = _tests_for(columns, thin, basis.overlap, settings, nulls)
        wanted = [test for test in tests if only(test.id)]
        pieces += _test_rows(blocks, positions, wanted, basis, nulls)
    if given:
        pieces.append(_given_rows(given))
    if not pieces:
        return pd.DataFrame(columns=COLUMNS)
    merged = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    order = np.lexsort((merged.pop("rank"), merged["position"]))
    table = pd.DataFrame({name: values[order] for name, values in merged.items()})
    return _labelled(table, labelled)[COLUMNS]


def _given_rows(given: Sequence[tuple[int, Mapping[str, Any]]]) -> dict[str, Array]:
    kinds = {"test": object, "light": object, "note": object}
    columns = {
        name: np.array([row[name] for _, row in given], kinds.get(name)) for name in given[0][1]
    }
    positions = np.array([position for position, _ in given])
    columns["faults"] = np.full(len(given), None)
    return columns | {"position": positions, "rank": 1_000_000 + np.arange(len(given))}


def stacks(
    blocks: Sequence[Block],
    positions: Sequence[int],
    needs: Sequence[str],
    as_given: bool,
    may_lack: Sequence[str] = (),
) -> Iterator[tuple[Array, Samples]]:
    """Group the blocks by their number of complete days."""
    by_length = defaultdict(list)
    for position in positions:
        values = [blocks[position].column(name, as_given) for name in needs]
        if not blocks[position].record.is_complete:
            gaps = np.isnan(sum(v for n, v in zip(needs, values, strict=True) if n not in may_lack))
            values = [column[~gaps] for column in values]
        by_length[len(values[0])].append((position, values))
    for days, group in by_length.items():
        size = max(VALUES_AT_ONCE // max(days, 1), 1)
        for first in range(0, len(group), size):
            members, rows = zip(*group[first : first + size], strict=True)
            stacked = (np.array(column) for column in zip(*rows, strict=True))
            yield np.array(members), Samples(dict(zip(needs, stacked, strict=True)))


def _rows(members: Array, rank: int, test: str, days: int, outcome: Outcome) -> dict[str, Array]:
    note = np.full(len(members), "", dtype=object)
    for where, text in outcome.notes:
        if where.any():
            note = np.where(where, np.where(note == "", note, note + "; ") + text, note)
    assert outcome.p_finite is not None and outcome.light is not None
    return {
        "position": members,
        "rank": np.full(len(members), rank),
        "n": np.full(len(members), days),
        "test": np.full(len(members), test, dtype=object),
        "statistic": outcome.statistic,
        "p_value": outcome.p_value,
        "p_finite": outcome.p_finite,
        "light": outcome.light,
        "note": np.where(note == "", np.array(None), note),
        "faults": np.full(len(members), None) if outcome.faults is None else outcome.faults,
    }


def _labelled(table: pd.DataFrame, blocks: Sequence[Block]) -> pd.DataFrame:
    labels = pd.DataFrame(
        {
            "book": [block.record.book for block in blocks],
            "model": [block.record.model for block in blocks],
            "block": [block.name for block in blocks],
            "start_date": np.array([block.record.dates[0] for block in blocks]),
            "end_date": np.array([block.record.dates[-1] for block in blocks]),
        }
    )
    return pd.concat([labels.iloc[table["position"]].reset_index(drop=True), table], axis=1)


def cell_table(blocks: Sequence[Block]) -> pd.DataFrame:
    """Rows of the `cell_counts` view: the paper's eight levels from 97.5%."""
    levels = multinomial.equal_levels(8)
    with_pit = [i for i, block in enumerate(blocks) if "pit" in block.record.columns]
    columns = ["book", "model", "block", "cell", "observed", "expected"]
    pieces = []
    for members, samples in stacks([block.trials() for block in blocks], with_pit, ["pit"], True):
        expected = samples.days * multinomial.cell_probabilities(levels)
        piece = {
            "position": np.repeat(members, len(expected)),
            "cell": np.tile(np.arange(len(expected)), len(members)),
            "observed": multinomial.cell_counts(samples, levels).ravel(),
            "expected": np.tile(expected, len(members)),
        }
        pieces.append(pd.DataFrame(piece))
    if not pieces:
        return pd.DataFrame(columns=columns)
    table = pd.concat(pieces).sort_values(["position", "cell"], ignore_index=True)
    return _labelled(table, blocks)[columns]
