"""Warnings about desks that can be read, but perhaps not as their author meant."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from tailcheck.records import Record

FEWEST_DAYS = 30


def _has_coarse_pit(record: Record) -> bool:
    percent = 100 * record.columns.get("pit", np.empty(0))
    percent = percent[~np.isnan(percent)]
    return len(percent) >= FEWEST_DAYS and np.abs(percent - percent.round()).max() < 1e-9


def _runs_backwards(record: Record) -> bool:
    for name in {"actual_loss", "theoretical_loss"} & set(record.columns):
        agreement = np.sign(record.columns[name]) * np.sign(record.columns.get("loss", 0))
        if np.sum(agreement < 0) > np.maximum(3 * np.sum(agreement > 0), FEWEST_DAYS):
            return True
    return False


DOUBTS: dict[str, Callable[[Record], bool]] = {
    "the PIT has two decimals, which distorts the tests of its tail": _has_coarse_pit,
    "two kinds of P&L mostly have opposite signs, so one may be a loss": _runs_backwards,
}


def doubts(records: Sequence[Record], only_actual: Sequence[str]) -> Iterator[str]:
    first: dict[str, str] = {}
    for record in records:
        twin = first.setdefault("".join(record.book.casefold().split()), record.book)
        if twin != record.book:
            yield f"{twin!r} and {record.book!r} are taken as two desks"
    found = {"only actual P&L is given, so that is tested": only_actual}
    found |= {text: [r.book for r in records if applies(r)] for text, applies in DOUBTS.items()}
    for text, desks in found.items():
        if desks:
            others = f" and {len(desks) - 1:,} more" * (len(desks) > 1)
            yield f"for desk {desks[0]!r}{others}, {text}"
