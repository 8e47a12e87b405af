"""However a record is cut into deliveries, it ends as the clean file, with each exception told."""

import tempfile
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import tailcheck
from tailcheck.errors import TailcheckError
from tests.deliveries.bank import (
    FORECASTS,
    KEYS,
    OUTCOMES,
    TESTS,
    assert_equal_to_check,
    days_of,
    export,
    fed,
    write,
)

CLEAN = export(days=90, understated=1.6)
DAYS, HISTORY = days_of(CLEAN), 60
MISHAPS = ("late", "repeated", "one desk", "corrected", "truncated", "by column", "full export")


def text_of(frame):
    return frame.to_csv(index=False, float_format="%.6f", lineterminator="\n")


@st.composite
def deliveries(draw, most, mishaps=MISHAPS):
    """The text of each file after the history, in the order in which they arrive."""
    cuts = draw(st.lists(st.integers(HISTORY + 1, len(DAYS) - 1), unique=True, max_size=most))
    edges, timed = [HISTORY, *sorted(cuts), len(DAYS)], []
    for time, (start, stop) in enumerate(pairwise(edges)):
        rows = CLEAN[CLEAN["Date"].isin(DAYS[start:stop])]
        mishap, later = draw(st.sampled_from(mishaps)), time + draw(st.integers(0, 3)) + 0.5
        first = second = text_of(rows)
        if mishap == "late":
            first = None
        elif mishap == "one desk":
            first, second = (text_of(own) for _, own in rows.groupby("Desk"))
        elif mishap == "corrected":
            wrong = rows.copy()
            column = draw(st.sampled_from([*OUTCOMES, "VaR 99"]))
            wrong.loc[draw(st.sampled_from(list(rows.index))), column] *= 3
            first = text_of(wrong.drop(columns="PIT"))
        elif mishap == "truncated":
            first = first[: draw(st.integers(first.index("\n") + 2, len(first) - 2))]
        elif mishap == "by column":
            halves = [[*KEYS, *FORECASTS], [*KEYS, *OUTCOMES, "PIT"]]
            first, second = (text_of(rows[own]) for own in draw(st.permutations(halves)))
        elif mishap == "full export":
            first, second = text_of(CLEAN[CLEAN["Date"] <= DAYS[stop - 1]]), None
        timed += [(time, first), (later, second)]
    return [text for _, text in sorted(timed, key=lambda pair: pair[0]) if text]


@settings(max_examples=25)
@given(deliveries(most=8, mishaps=[mishap for mishap in MISHAPS if mishap != "truncated"]))
def test_check_on_the_pieces_is_check_on_the_whole(texts):
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"piece{chr(97 + number)}.csv") for number in range(len(texts) + 1)]
        for file, text in zip(files, [text_of(CLEAN[: 2 * HISTORY]), *texts], strict=True):
            file.write_text(text)
        assert_equal_to_check(tailcheck.check(files, tests=TESTS), CLEAN)


@pytest.mark.slow
@settings(max_examples=8, phases=[Phase.generate])  # shrinking would rerun flows for minutes
@given(deliveries(most=4))
def test_a_project_ends_as_the_clean_file_with_one_alert_for_each_exception(server, texts):
    with tempfile.TemporaryDirectory() as folder:
        project = fed(folder)
        file = write(CLEAN[: 2 * HISTORY], project.folder / "bank.csv")
        project.backfill()
        for text in texts:
            file.write_text(text)
            with suppress(TailcheckError):  # a half-written file is held or refused
                project.run(DAYS[-1])
        assert project.run(DAYS[-1]).summary.failures == []
        results = tailcheck.open_project(project.config)
        assert_equal_to_check(results, CLEAN)

        told = defaultdict(list)
        for alert in results.alerts.sort_values(
            ["run_id", "kind"], ascending=[True, False]
        ).itertuples():
            if alert.kind in ("exception", "withdrawn"):
                told[alert.book, alert.date].append(alert)
        new = CLEAN[2 * HISTORY :]
        real = new[np.max(-new[OUTCOMES], axis=1) > new["VaR 99"]]
        standing = {day for day, alerts in told.items() if alerts[-1].kind == "exception"}
        assert len(real) > 3 and standing == set(zip(real["Desk"], real["Date"], strict=True))
        for day in standing:
            # A missing figure has an alert of its own, before the loss that replaces it.
            losses = [alert for alert in told[day] if "times VaR" in alert.message]
            kinds = [alert.kind for alert in told[day]]
            assert 1 <= len(losses) <= 1 + kinds.count("withdrawn")
