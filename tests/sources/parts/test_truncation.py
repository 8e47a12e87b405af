"""A file that stops inside its last number, beside one that only lacks a closing newline."""

from pathlib import Path

import numpy as np
import pytest

from tailcheck.sources.parts.files import Part
from tailcheck.sources.parts.truncation import cut_off, ends_in_newline
from tailcheck.sources.tables.raw import TableOptions

VALUES = [-125000.5, 98000.25, 310500.75, -45250.1, 220000.99, -187654.32]


def verdict(cells, earlier=None, encoding="utf-8"):
    text = "\r\n".join(["desk;pnl", *(f"D{i};{cell}" for i, cell in enumerate(cells))])
    return cut_off(Part(Path("day.csv"), text.encode(encoding)), TableOptions(), earlier)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "written",
    [
        "{:.2f}".format,
        "{:,.2f}".format,
        '"{:.0f}"'.format,
        "{:.6e}".format,
        "{:.2f} EUR".format,
        lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")),
        lambda value: f"({-value:.2f})" if value < 0 else f"{value:.2f}",
    ],
)
def test_a_cut_at_every_byte_is_caught(written, encoding):
    *above, last = map(written, VALUES)
    assert verdict([*above, last], encoding=encoding) is None
    missed = [n for n in range(len(last)) if not verdict([*above, last[:n]], encoding=encoding)]
    assert missed == []


def test_the_sentence_names_row_column_and_value():
    assert verdict(["1.50", "2.25", "3.7"]).startswith("row 4, column 'pnl': '3.7' seems cut off")


def test_earlier_files_are_evidence_where_the_column_is_none():
    assert verdict(["1234"]) is None
    assert verdict(["1234"], earlier=True)
    assert verdict(["1234\r\n"], earlier=True) is None
    # All its decimals are there, so this number is whole whatever the earlier files did.
    assert verdict(["1.50", "2.25", "3.75"], earlier=True) is None


@pytest.mark.parametrize(
    "cells",
    [
        ["125000.50", "98000.25", "3.10"],
        ["125000.5", "98000.25", "76000"],
        ["125000.51", "98000.25", "76000.5"],
        ["125000", "98000", "7600"],
        ["125000.123456789", "98000.987654321", "0.0"],
        ["125000.123456789", "98000.987654321", "250000.0"],
        ["1.50", "", "2.50", ""],
        ["1.50", "2.50", "NA"],
    ],
)
def test_an_honest_last_value_is_not_held(cells):
    assert verdict(cells) is None


def test_tomorrows_var_needs_no_pnl():
    content = b"date,var_99,pnl\n2024-10-01,2.50,1.50\n2024-10-02,2.60,"
    assert cut_off(Part(Path("a.csv"), content), TableOptions(), False) is None


def test_whole_files_without_closing_zeros_are_seldom_held():
    samples = np.random.default_rng(1).standard_t(4, (200, 12)) * 1e5
    files = [[f"{x:.2f}".rstrip("0").rstrip(".") for x in sample] for sample in samples]
    assert sum(verdict(cells) is not None for cells in files) <= 1


@pytest.mark.parametrize(
    ("content", "expected"),
    [(b"a\n1\n", True), (b"a\n1", False), ("a\n1\n".encode("utf-16"), True), (b"PAR1\n", None)],
)
def test_ends_in_newline(content, expected):
    assert ends_in_newline(Part(Path("a"), content)) is expected
