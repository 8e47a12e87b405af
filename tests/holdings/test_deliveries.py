"""Positions and prices as they reach a project: a day at a time, late, twice, and cut short."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from tailcheck.config import load_config
from tailcheck.sources.holdings.positions import funds_of
from tailcheck.sources.holdings.prices import closes_of
from tailcheck.stages.period import Period
from tailcheck.stages.receiving import feeds_of, receive
from tailcheck.stages.taking import take
from tailcheck.storage.inbox import opened_inbox
from tailcheck.tasks.deliveries import Delivered, _add, _reader

HEAD = "date,ticker,value\n"
BOOK = {"A": 1, "B": 2, "C": 3, "D": 4}


def rows(day, book):
    return "".join(f"2024-01-{day},{name},{value}\n" for name, value in book.items())


class Desk:
    """A project's feeds. Each run starts from what the inbox has kept."""

    def __init__(self, folder):
        self.folder = folder
        (folder / "in").mkdir()
        (folder / "in" / "prices.csv").write_text("date,A\n2024-01-15,10\n")
        self.configure()

    def configure(self, source='path = "in"', prices="in/prices*.csv"):
        text = f'[books.fund]\nkind = "holdings"\n{source}\nprices = "{prices}"\n'
        (self.folder / "tailcheck.toml").write_text(text)

    def send(self, name, text, **period):
        (self.folder / "in" / name).write_text(text)
        self.run(**period)

    def run(self, **options):
        config = load_config(self.folder / "tailcheck.toml")
        period, self.errors = Period("run", None, None, **options), []
        received, self.delivered = receive(config, period), Delivered()
        with opened_inbox(config.project.database) as inbox:
            for setup in feeds_of(config):
                taken = take(
                    inbox, setup, _reader(None, config, setup), received[setup.key], period
                )
                _add(self.delivered, setup, taken.feed)
                self.errors += map(str, taken.errors)
            self.log = inbox.arrivals("books.fund")

    @property
    def funds(self):
        return funds_of(self.delivered.positions["fund"], "fund", "in", None)

    def books(self, number=0):
        fund, books = self.funds[number], {}
        for day, place, value in zip(fund.dates.tolist(), fund.instrument, fund.value, strict=True):
            books.setdefault(day.day, {})[fund.instruments[place].name] = value
        return books


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def test_days_in_any_order_add_up_and_outlive_their_files(desk):
    for day in (17, 15, 16, 15):
        desk.send("today.csv", HEAD + rows(day, {"A": day, f"N{day}": 1}))
    (desk.folder / "in" / "today.csv").unlink()
    desk.run()
    assert desk.books() == {day: {"A": day, f"N{day}": 1} for day in (15, 16, 17)}
    assert not desk.errors


@pytest.mark.parametrize(
    ("file", "sent", "expected", "note"),
    [
        ("book.csv", {"A": 1}, {"A": 1}, "without 3 rows, such as 'B' on 2024-01-15"),
        ("new.csv", {"A": 1, "B": 2, "E": 5}, {"A": 1, "B": 2, "E": 5}, "without 2 rows"),
        (
            "fix.csv",
            {"B": 9, "E": 5},
            BOOK | {"B": 9, "E": 5},
            "'B' on 2024-01-15 (value from 2 to",
        ),
    ],
)
def test_a_later_delivery_replaces_or_corrects_its_date(desk, file, sent, expected, note):
    desk.send("book.csv", HEAD + rows(15, BOOK) + rows(16, BOOK))
    desk.send(file, HEAD + rows(15, sent))
    assert desk.books() == {15: expected, 16: BOOK}
    assert note in desk.log[-1].note


def test_a_second_correction_in_one_file_removes_nothing(desk):
    desk.send("book.csv", HEAD + rows(15, BOOK))
    desk.send("fix.csv", HEAD + rows(15, {"A": 7}))
    desk.send("fix.csv", HEAD + rows(15, {"B": 8}))
    assert desk.books() == {15: BOOK | {"A": 7, "B": 8}}


def test_a_correction_keeps_the_terms_and_net_assets_that_it_omits(desk):
    book = "".join(f"2024-01-15,{name},{value},JPY,50\n" for name, value in BOOK.items())
    desk.send("book.csv", "date,ticker,value,currency,nav\n" + book)
    desk.send("fix.csv", HEAD + rows(15, {"A": 7}))
    [fund] = desk.funds
    assert desk.books() == {15: BOOK | {"A": 7}}
    assert [own.currency for own in fund.instruments] == ["JPY"] * 4
    assert np.all(fund.nav == 50)


def test_an_absent_fund_stays(desk):
    desk.send("book.csv", "fund," + HEAD + "X,2024-01-15,A,1\nY,2024-01-15,B,2\n")
    desk.send("book.csv", "fund," + HEAD + "X,2024-01-15,C,3\n")
    assert [desk.books(0), desk.books(1)] == [{15: {"C": 3}}, {15: {"B": 2}}]


@pytest.mark.parametrize("is_accepted", [False, True])
def test_a_file_that_is_cut_off_is_held(desk, is_accepted):
    desk.send("first.csv", HEAD + rows(15, BOOK))
    whole = HEAD + rows(16, {"A": 1000.25, "B": 2000.25})
    desk.send("second.csv", whole[:-6])
    assert desk.books() == {15: BOOK}
    assert "second.csv is held" in desk.errors[0]
    if is_accepted:
        desk.run(accept=True)
    else:
        desk.send("second.csv", whole)
    assert desk.books()[16] == {"A": 1000.25, "B": 20 if is_accepted else 2000.25}
    assert not desk.errors


def test_a_bad_file_leaves_the_others_be(desk):
    desk.send("book.csv", HEAD + rows(15, BOOK))
    (desk.folder / "in" / "bad.csv").write_text(HEAD + rows(16, {"A": "lots"}))
    (desk.folder / "in" / "undated.csv").write_text("ticker,value\nA,5\n")
    desk.send("good.csv", HEAD + rows(17, BOOK))
    assert desk.books() == {15: BOOK, 17: BOOK}
    assert "bad.csv: row 2" in desk.errors[0]
    assert "undated.csv: it has no date" in desk.errors[0]


def test_a_small_correction_has_the_unit_of_earlier_weights(desk):
    head = "date,ticker,weight\n"
    desk.send("book.csv", head + rows(15, {"A": 50, "B": 48, "C": 2}))
    desk.send("fix.csv", head + rows(15, {"C": 2.5}))
    assert sorted(desk.funds[0].weight) == [0.025, 0.48, 0.5]


def test_a_new_setting_reads_the_files_anew(desk):
    desk.send("book.csv", "account," + HEAD + "X,2024-01-15,A,1\nY,2024-01-15,B,2\n")
    desk.configure('path = "in"\nfund = "account"')
    desk.run()
    assert [fund.fund for fund in desk.funds] == ["X", "Y"]


def test_positions_come_from_a_database(desk):
    desk.configure('url = "sqlite:///books.db"\nquery = "SELECT * FROM held"')
    with closing(sqlite3.connect(desk.folder / "books.db", isolation_level=None)) as database:
        database.execute("CREATE TABLE held (date, ticker, value)")
        database.executemany("INSERT INTO held VALUES ('2024-01-15', ?, ?)", BOOK.items())
        desk.run()
        assert desk.books() == {15: BOOK}
        database.execute("DELETE FROM held WHERE ticker != 'A'")
    desk.run()
    assert desk.books() == {15: {"A": 1}}


@pytest.mark.parametrize(
    ("positions", "prices"),
    [("in", "in/prices*.csv"), ("in/book*.csv", "in"), ("in/book*.csv", "in/*.csv")],
)
def test_prices_share_the_folder_and_are_merged_close_by_close(desk, positions, prices):
    desk.configure(f'path = "{positions}"', prices)
    desk.send("book.csv", HEAD + rows(15, BOOK))
    desk.send("prices.csv", "date,A,B\n2024-01-15,,5\n2024-01-16,11,6\n")
    desk.send("prices_fix.csv", "date,ticker,close\n2024-01-16,B,7\n")
    closes = closes_of(desk.delivered.prices["fund"], None)
    assert {name: own.values.tolist() for name, own in closes.items()} == {
        "A": [10, 11],
        "B": [5, 7],
    }
    assert (desk.books(), desk.errors) == ({15: BOOK}, [])
