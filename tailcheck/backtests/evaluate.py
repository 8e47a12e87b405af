"""Run the battery on many blocks, stacking those of equal length into one call."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailcheck.backtests.blocks import Block
from tailcheck.backtests.nulls.simulation import LONGEST_SIMULATED, Nulls, tail_probability
from tailcheck.backtests.outcome import Backtest, Outcome
from tailcheck.backtests.registry import VERDICT, battery
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.settings import Settings
from tailcheck.backtests.statistics import multinomial
from tailcheck.backtests.verdict import thin_columns, verdict_test
from tailcheck.records import Array
from tailcheck.records.lights import light_of

COLUMNS = [
    "book", "model", "block", "start_date", "end_date", "n",
    "test", "statistic", "p_value", "p_finite", "light", "note",
]  # fmt: skip
VALUES_AT_ONCE = 1_000_000
LONG_SAMPLE = f"p_finite: the larger of p_value and the simulation at {LONGEST_SIMULATED:,} days"


def _tests_for(
    columns: Sequence[str], thin: Sequence[str], settings: Settings, nulls: Nulls
) -> list[Backtest]:
    verdict = verdict_test([name for name in columns if name not in thin], nulls)
    wanted = verdict and (not settings.tests or VERDICT in settings.tests)
    return [*([verdict] if verdict and wanted else []), *battery(settings, columns)]


def run_tests(tests: Sequence[Backtest], samples: Samples, nulls: Nulls) -> list[Outcome]:
    """Each test's outcome, with `p_finite` and the light filled in."""
    outcomes = [test(samples) for test in tests]
    ranked = [i for i, o in enumerate(outcomes) if o.p_finite is None and o.extremity is not None]
    draws = nulls.draws([tests[i] for i in ranked], samples.days) if ranked else []
    for i, null in zip(ranked, draws, strict=True):
        outcome = outcomes[i]
        assert outcome.extremity is not None
        p_finite = tail_probability(null, outcome.extremity)
        if samples.days > LONGEST_SIMULATED:
            p_finite = np.maximum(p_finite, outcome.p_value)
            outcome = outcome.noting(~np.isnan(p_finite), LONG_SAMPLE)
        outcomes[i] = replace(outcome, p_finite=p_finite)
    return [_completed(outcome) for outcome in outcomes]


def _completed(outcome: Outcome) -> Outcome:
    p_finite = outcome.p_value if outcome.p_finite is None else outcome.p_finite
    light = light_of(p_finite) if outcome.light is None else outcome.light
    return replace(outcome, p_finite=p_finite, light=light)


def evaluate(
    blocks: Sequence[Block],
    settings: Settings,
    nulls: Nulls,
    given: Sequence[tuple[int, Mapping[str, Any]]] = (),
) -> pd.DataFrame:
    """Rows of the `backtests` view. A test leaves out the days that lack a value it reads.

    `given` are finished rows, each with the position of the block whose tests it follows.
    """
    by_columns = defaultdict(list)
    for position, block in enumerate(blocks):
        by_columns[tuple(sorted(block.record.columns)), thin_columns(block.record)].append(position)
    pieces = []
    for (columns, thin), positions in by_columns.items():
        tests = _tests_for(columns, thin, settings, nulls)
        for needs in dict.fromkeys(test.columns for test in tests):
            ranks = [rank for rank, test in enumerate(tests) if test.columns == needs]
            for members, samples in stacks(blocks, positions, needs):
                left_out = np.array([len(blocks[i].record) for i in members]) - samples.days
                outcomes = run_tests([tests[rank] for rank in ranks], samples, nulls)
                pieces += [
                    _rows(members, rank, tests[rank].id, samples.days, outcome, left_out)
                    for rank, outcome in zip(ranks, outcomes, strict=True)
                ]
    pieces += [_given_rows(given)] if given else []
    if not pieces:
        return pd.DataFrame(columns=COLUMNS)
    merged = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    order = np.lexsort((merged.pop("rank"), merged["position"]))
    table = pd.DataFrame({name: values[order] for name, values in merged.items()})
    return _labelled(table, blocks)[COLUMNS]


def _given_rows(given: Sequence[tuple[int, Mapping[str, Any]]]) -> dict[str, Array]:
    kinds = {"test": object, "light": object, "note": object}
    columns = {
        name: np.array([row[name] for _, row in given], kinds.get(name)) for name in given[0][1]
    }
    positions = np.array([position for position, _ in given])
    return columns | {"position": positions, "rank": 1_000_000 + np.arange(len(given))}


def stacks(
    blocks: Sequence[Block], positions: Sequence[int], needs: Sequence[str]
) -> Iterator[tuple[Array, Samples]]:
    """Group the blocks by their number of complete days."""
    by_length = defaultdict(list)
    for position in positions:
        values = [blocks[position].record.columns[name] for name in needs]
        gaps = np.isnan(sum(values))
        if gaps.any():
            values = [column[~gaps] for column in values]
        by_length[len(values[0])].append((position, values))
    for days, group in by_length.items():
        size = max(VALUES_AT_ONCE // max(days, 1), 1)
        for first in range(0, len(group), size):
            members, rows = zip(*group[first : first + size], strict=True)
            stacked = (np.stack(column) for column in zip(*rows, strict=True))
            yield np.array(members), Samples(dict(zip(needs, stacked, strict=True)))


def _rows(
    members: Array, rank: int, test: str, days: int, outcome: Outcome, left_out: Array
) -> dict[str, Array]:
    if left_out.any():
        gaps = [
            f"{count} day{'s' * (count != 1)} with missing values left out"
            for count in left_out.tolist()
        ]
        outcome = outcome.noting(left_out > 0, np.array(gaps, dtype=object))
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
    for members, samples in stacks(blocks, with_pit, ["pit"]):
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
