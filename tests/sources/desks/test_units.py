"""A change of unit is found, and nothing that a market or a trader does is taken for one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.records import Record
from tailcheck.sources.desks.units import UnitBreak, first_break, unit_breaks, unit_change
from tests.sources.desks.unit_books import BOTH, PNL, VAR, books, cut, first_held, of_losses, scaled

FACTORS = (1e-6, 1e-3, 1e-2, 1e2, 1e3, 1e6)


def only(records, name, model="reported"):
    return [Record(r.book, model, r.dates, {name: r.columns[name]}) for r in records]


def assert_passes(records):
    assert first_held(records) is None
    assert unit_change(cut(records, 0, 100), records) is None
    assert unit_breaks(records) == []


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize("names", [VAR, BOTH])
@pytest.mark.parametrize("desks", [1, 12])
def test_var_in_another_unit_is_held_on_its_first_day(factor, names, desks):
    records = scaled(books(12, 101), factor, names, 100, desks=desks)
    assert first_held(records) == 100
    assert f"on {desks} of 12 desks" in unit_change(cut(records, 0, 100), records)


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize("desks", [1, 12])
def test_a_run_of_pnl_in_another_unit_is_held(factor, desks):
    assert first_held(scaled(books(12, 120), factor, PNL, 100, desks=desks)) is not None


def test_the_clause_names_figures_factor_desks_and_an_example():
    records = books(12, 101)
    records[0].columns["var_99"][:] = np.append(np.full(100, 40870), 41200)
    changed = scaled(records, 1e-3, BOTH, 100)
    assert unit_change(cut(records, 0, 100), cut(changed, 100, 101)) == (
        "its VaR and P&L are about 1,000 times smaller than the record on 12 of 12 desks, "
        "such as 'Desk 0' (VaR 41.2 on 2020-05-20 after 40,870)"
    )


@pytest.mark.parametrize("names", [VAR, PNL, BOTH])
@pytest.mark.parametrize("days", [(0, None), (0, 40), (120, 150), (170, None)])
def test_stored_days_sent_again_in_thousands_are_held(names, days):
    records = books(3, 200)
    changed = scaled(records, 1e-3, names, *days)
    assert "1,000 times smaller" in unit_change(records, changed)
    assert "1,000 times smaller" in unit_change(records, cut(changed, *days))


def test_pnl_and_var_from_two_systems_are_paired_by_desk():
    records = books(1, 101)
    kept = cut(only(records, "loss", "") + only(records, "var_99"), 0, 100)
    for times_var, is_held in ((40, False), (900, True)):
        records[0].columns["loss"][100] = times_var * records[0].columns["var_99"][99]
        assert bool(unit_change(kept, cut(only(records, "loss", ""), 100, 101))) == is_held


def test_one_kind_of_pnl_is_named():
    records = [
        replace(r, columns={**r.columns, "actual_loss": r.columns["loss"]}) for r in books(3, 110)
    ]
    changed = scaled(records, 1e3, ["actual_loss"], 100)
    assert unit_change(cut(records, 0, 100), changed).startswith("its actual P&L is about 1,000")


@pytest.mark.parametrize("count", [1, 3, 12])
class TestWhatIsReal:
    @pytest.mark.parametrize("times_var", [10, 40])
    @pytest.mark.parametrize("days", [1, 3])
    def test_a_crash(self, count, times_var, days):
        records = books(count, 115)
        for record in records:
            record.columns["loss"][100 : 100 + days] = times_var * record.columns["var_99"][100]
        assert_passes(records)
        assert_passes([of_losses(record.book, record.columns["loss"]) for record in records])

    @pytest.mark.parametrize("factor", [0, 0.05, 0.1, 10, 20])
    def test_a_new_position(self, count, factor):
        records = scaled(books(count, 125), factor, BOTH, 100)
        assert_passes(records)
        assert_passes(only(records, "loss", ""))

    @pytest.mark.parametrize("factor", [0, 0.01, 0.05])
    def test_a_holiday(self, count, factor):
        assert_passes(scaled(books(count, 110), factor, PNL, 100, 102))

    @pytest.mark.parametrize("end", [1e-4, 1e4])
    def test_a_desk_wound_down_or_ramped_up(self, count, end):
        assert_passes(scaled(books(count, 125), np.geomspace(1, end, 25), BOTH, 100))

    @pytest.mark.parametrize("share", [0.02, 0.3, 0.6])
    def test_a_book_that_mostly_earns_its_carry(self, count, share):
        records = books(count, 160)
        is_marked = np.random.default_rng(1).random(160) < share
        assert_passes(scaled(records, np.where(is_marked, 1, 1e-3), PNL))


def test_a_flat_day_of_desks_that_hold_one_index_passes():
    assert_passes(scaled(books(12, 105, correlation=1), 1e-3, PNL, 100, 101))


def test_one_day_of_tiny_pnl_is_held_on_all_desks_but_not_on_one_or_at_christmas():
    records = books(12, 258)
    assert str(records[0].dates[256]) == "2020-12-24"
    assert first_held(scaled(records, 1e-3, PNL, 250, 251), 250) == 250
    assert first_held(scaled(records, 1e-3, PNL, 250, 251, desks=1), 250) is None
    assert first_held(scaled(records, 1e-3, PNL, 256), 250) is None


def test_mending_or_repeating_a_stored_break_passes():
    records = books(3, 200)
    for days in ((150, 151), (199, 200), (150, 180), (150, None), (0, 50)):
        broken = scaled(records, 1e3, BOTH, *days)
        assert unit_change(broken, records) is None
        assert unit_change(broken, cut(records, *days)) is None
        assert unit_change(broken, broken) is None


def test_a_new_desk_and_a_short_record_are_not_judged():
    records = scaled(books(2, 101), 1e3, BOTH, 100, desks=1)
    assert unit_change(cut(records[1:], 0, 100), records) is None
    assert unit_change(cut(records, 98, 100), cut(records, 100, 101)) is None


@pytest.mark.parametrize("days", [(100, None), (100, 110), (199, None)])
@pytest.mark.parametrize(("names", "figures"), [(VAR, ("VaR",)), (PNL, ("P&L",))])
def test_a_break_inside_a_record_is_dated(days, names, figures):
    records = scaled(books(12, 200), 1e-6, names, *days)
    date = records[0].dates[days[0]].item()
    assert set(unit_breaks(records)) == {UnitBreak(r.book, date, 1e-6, figures) for r in records}


def test_a_lone_series():
    record = books(1, 300)
    assert first_break(record[0].columns["loss"]) is None
    assert first_break(scaled(record, 1e3, PNL, 200)[0].columns["loss"]) == (200, 1000)


def test_check_warns_of_a_break():
    table = pd.concat(
        pd.DataFrame(
            {
                "date": r.dates,
                "desk": r.book,
                "pnl": -r.columns["loss"],
                "var_99": r.columns["var_99"],
            }
        )
        for r in scaled(books(3, 300), 1e-3, BOTH, 100)
    )
    message = (
        "'Desk 0' and 2 more, the unit seems to change on 2020-05-20: VaR and P&L are about 1,000"
    )
    with pytest.warns(UserWarning, match=message):
        tailcheck.check(table, tests=["basel_99"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(20))
def test_gaps_zeros_and_ragged_deliveries_hide_no_change_and_make_none(seed):
    random = np.random.default_rng(seed)
    holes = random.choice([1, 0, np.nan], 200, p=[0.8, 0.1, 0.1])
    records = [r[random.random(200) < 0.9] for r in scaled(books(4, 200, seed), holes, BOTH)]
    kept = [*cut(records, 0, 120), Record.empty("Idle", "")]
    start = random.integers(0, 120)
    assert unit_change(kept, cut(records, start, None)) is None
    assert "1,000 times" in unit_change(kept, cut(scaled(records, 1e3, BOTH), start, None))
