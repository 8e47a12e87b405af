"""Tables of positions and of prices, as people and data vendors write them."""

import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

from tailcheck.api.fund_sources import read_positions, read_prices
from tailcheck.api.sources import sources_of
from tailcheck.errors import InputError
from tailcheck.holdings.positions import ALWAYS, Instrument
from tailcheck.sources.holdings.options import PositionOptions
from tailcheck.sources.tables.raw import TableOptions

ARK = """\
date,fund,company,ticker,cusip,shares,market value ($),weight (%)
01/02/2024,GROW,"ALPHA, INC",AAA,000000101,"1,000","$600,000.00",60.00%
01/02/2024,GROW,BETA WARRANTS,,000000202,"2,000","$300,000.00",30.00%
01/02/2024,GROW,SOME TRSY OBLIG INST 468,,X0000303,"100,000","$100,000.00",10.00%
"Investors should consider the objectives and risks, as well as the charges, of a fund."{}
"""
ISHARES = """\
\ufeffSome World ETF
Fund Holdings as of,"Jan 31, 2024"
Inception Date,"May 15, 2000"
Shares Outstanding,"1,000.00"
Stock,"-"
\u00a0
Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Notional Value,Quantity,Price,Currency,\
FX Rate,Market Currency,Accrual Date
"AAA","ALPHA","Energy","Equity","7,000.00","70.00","7,000.00","70.00","100.00","USD","1.00","USD","-"
"NA","A BANK","Banks","Equity","2,000.00","20.00","2,000.00","40.00","50.00","USD","1.34","CAD","-"
"EUR","EUR CASH","Other","Cash","1,000.00","10.00","1,000.00","920.00","108.00","USD","0.92","EUR",\
"Jan 02, 2020"
"ESH4","EMINI MAR 24","Other","Futures","0.00","0.00","500.00","2.00","5.00","USD","1.00","USD","-"
\u00a0
"The content of this file is for information only, and it is not advice."
"""
OPTION = "instrument,kind,quantity,underlying,right,strike,expiry,volatility,multiplier\n"


@pytest.fixture
def read(tmp_path):
    def read(given, name="book.csv", as_of=None, **options):
        if isinstance(given, str):
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(given)
            given = tmp_path / name
        return read_positions(sources_of(given), PositionOptions(**options), as_of)

    return read


def sizes(found):
    """By name, the one size that each row has."""
    [fund] = found.found
    given = {"quantity": fund.quantity, "value": fund.value, "weight": fund.weight}
    assert np.all(sum(~np.isnan(own) for own in given.values()) == 1)
    return {
        fund.instruments[place].name: (size, pytest.approx(own[row]))
        for size, own in given.items()
        for row, place in enumerate(fund.instrument)
        if not np.isnan(own[row])
    }


def terms(found):
    return {own.name: own for own in found.found[0].instruments}


@pytest.mark.parametrize("ending", ["", ",,,,,,,"])
def test_the_layout_of_ark(read, ending):
    found = read(ARK.format(ending))
    [fund], cash = found.found, "SOME TRSY OBLIG INST 468"
    assert (fund.fund, set(fund.dates.tolist())) == ("GROW", {date(2024, 1, 2)})
    assert sizes(found) == {
        "AAA": ("value", 6e5),
        "BETA WARRANTS": ("value", 3e5),
        cash: ("value", 1e5),
    }
    assert fund.nav == pytest.approx([1e6] * 3)
    assert terms(found)["BETA WARRANTS"] == Instrument("BETA WARRANTS", factor="BETA WARRANTS")
    assert terms(found)[cash] == Instrument(cash, "cash")
    [warning] = found.warnings
    assert f"{cash!r} is taken for cash" in warning


def test_the_layout_of_ishares(read):
    found = read(ISHARES, "download_2024-02-01.csv")
    [fund] = found.found
    assert (fund.fund, fund.currency) == ("Some World ETF", "USD")
    assert set(fund.dates.tolist()) == {date(2024, 1, 31)}
    assert sizes(found) == {
        "AAA": ("value", 7000),
        "NA": ("value", 2000),
        "EUR": ("value", 1000),
        "ESH4": ("value", 500),
    }
    assert fund.nav == pytest.approx([1e4] * 4)
    assert terms(found)["NA"] == Instrument("NA", factor="NA", currency="CAD", group="Banks")
    assert terms(found)["EUR"] == Instrument("EUR", "cash", currency="EUR", group="Other")
    assert (terms(found)["ESH4"].kind, found.warnings) == ("future", [])


def test_each_kind_gets_the_size_that_suits_it(read):
    found = read(
        "instrument,kind,quantity,value,weight,multiplier\n"
        "A,,10,500,50%,\nB,,20,,20%,\nC,,,,10%,\nF,future,3,0,0%,50\nR,dv01,-70,5,1%,\n"
    )
    assert sizes(found) == {
        "A": ("value", 500),
        "B": ("quantity", 20),
        "C": ("weight", 0.1),
        "F": ("quantity", 3),
        "R": ("quantity", -70),
    }
    assert found.found[0].nav == pytest.approx([1000] * 5)


def test_an_expiry_is_not_the_date_of_the_book(read):
    found = read(OPTION + "hedge,option,-2,SPX,P,4000,2024-06-21,20%,100\n")
    assert found.found[0].dates.tolist() == [ALWAYS.item()]
    assert terms(found)["hedge"] == Instrument(
        "hedge", "option", "SPX", "", "", "", 100, "put", 4000, date(2024, 6, 21), 0.2
    )


def test_lots_are_added_up_and_shorts_are_signed(read):
    text = "ticker,shares,side,purchase date\nA,10,long,2020-01-02\nB,4,short,2020-01-03\n"
    found = read(text + "A,5,long,2021-03-04\n", "2024-01-31/book.csv")
    assert sizes(found) == {"A": ("quantity", 15), "B": ("quantity", -4)}
    assert set(found.found[0].dates.tolist()) == {date(2024, 1, 31)}


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("ticker,value\nA,10\nA,10\n", "row 3 repeats row 2"),
        ("ticker,value\nA,10\nCASH,5\n", "'CASH' is taken for cash"),
        ("ticker,value\nA,10\nSUM,5\n", "left out row 3"),
        ("ticker,weight\nA,0.3\nB,0.2\n", "read as fractions, though"),
        ("ticker,name,value\nS,One,1\nS,Two,2\n", "'One' and 'Two' share the closes of 'S'"),
        ("ticker,kind,value,notional\nES,future,3,\n", "is taken for its notional"),
        ("ticker,kind,quantity\nES,future,3\n", "'ES' has no multiplier"),
    ],
)
def test_what_is_assumed_is_said(read, text, warning):
    [said] = read(text).warnings
    assert warning in said


def test_a_security_may_have_the_ticker_cash(read):
    found = read("ticker,name,value\nCASH,Some Financial Inc,5\n")
    assert terms(found)["CASH"].kind == "security"


@pytest.mark.parametrize(
    ("heading", "first", "second", "options"),
    [
        ("weight", "0.6", "0.4", {}),
        ("weight", "60%", "40%", {}),
        ("weight", "60", "40", {}),
        ("Weight (%)", "60", "40", {}),
        ("% of net assets", "60%", "40%", {}),
        ("Weight (%)", "0.6", "0.4", {"weight_unit": "fraction"}),
    ],
)
def test_weights_become_fractions(read, heading, first, second, options):
    found = read(f"ticker,{heading}\nA,{first}\nB,{second}\n", **options)
    assert sizes(found) == {"A": ("weight", 0.6), "B": ("weight", 0.4)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ticker,weight (%)\nA,0.6\nB,0.4\n", "add up to 1, .*weight_unit"),
        ("ticker,weight\nA,30\nB,-30\n", "add up to 0, .*weight_unit"),
        ("ticker,weight\nA,60%\nB,0.4\n", "only some of its weights"),
        ("ticker,value\nA,1\nB,\n", "row 3.*'B' has no size"),
        ("ticker,value\nA,1\nB,#REF!\n", "row 3.*'B' has no size"),
        ("ticker,value\nA,1\n,2\n", "row 3.*names no instrument"),
        ("ticker,value,quantity\nA,1,\nA,,2\n", "the same for each lot"),
        ("date,ticker,value\n2024-01-31,A,1\n,B,2\n", "row 3.*is no date"),
        ("fund,ticker,value\nF,A,1\n,B,2\n", "row 3.*names no fund"),
        ("ticker,value,nav\nA,1,10\nB,2,20\n", "one positive amount for each date"),
        ("ticker,value,asset class\nA,1,Swaps\n", "row 2.*no kind that can be revalued"),
        ("ticker,value (USD m)\nA,1\n", "not in plain units"),
        ("ticker,price\nA,1\n", "no column of quantities"),
        ("trade date,ticker,value\n2024-01-31,A,1\n", "may date trades"),
        (OPTION + "h,option,1,X,put,,2024-06-21,,1\n", "row 2.*'strike', 'volatility' or"),
        (OPTION + "h,option,1,X,put,9,2024-06-21,20,1\n", "row 2.*too large for a fraction"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_every_source_gives_the_same_positions(read, tmp_path):
    days = pd.to_datetime(["2024-01-30", "2024-01-31"])
    wide = pd.DataFrame({"A": [0.75, 0.5], "B": [0.25, 0.5]}, days.rename("date"))
    long = wide.rename_axis(columns="ticker").stack().rename("weight").reset_index()
    long[::-1].to_parquet(tmp_path / "long.parquet")
    (tmp_path / "days").mkdir()
    with zipfile.ZipFile(tmp_path / "days.zip", "w") as archive:
        for day, rows in long.groupby("date"):
            text = rows.drop(columns="date").to_csv(index=False)
            (tmp_path / "days" / f"{day:%Y%m%d}.csv").write_text(text)
            archive.writestr(f"{day:%Y-%m-%d}/book.csv", text)
    paths = [tmp_path / name for name in ("long.parquet", "days", "days/*.csv", "days.zip")]
    for given in (wide, wide.to_csv(), long, long.set_index(["date", "ticker"]), *paths):
        [fund] = read(given).found
        names = [fund.instruments[place].name for place in fund.instrument]
        rows = sorted(zip(fund.dates.tolist(), names, fund.weight, strict=True))
        assert rows == [(d.date(), name, weight) for d, name, weight in long.to_numpy()]
    assert len(read(long, as_of=date(2024, 1, 30)).found[0].dates) == 2


def test_a_series_of_weights_is_a_book(read):
    found = read(pd.Series({"A": 0.7, "B": 0.3}, name="weight"))
    assert sizes(found) == {"A": ("weight", 0.7), "B": ("weight", 0.3)}


def test_each_fund_is_a_book(read):
    funds = read("fund,isin,mv,held\nY,A,1,7\nX,A,2,8\nY,B,3,9\n", quantity="held").found
    assert {own.fund: own.quantity.tolist() for own in funds} == {"X": [8], "Y": [7, 9]}


def closes(given, as_of=None):
    found = read_prices(sources_of(given), TableOptions(), as_of).found
    return {
        name: dict(zip((day.day for day in own.dates.tolist()), own.values, strict=True))
        for name, own in found.items()
    }


def test_every_layout_of_prices_gives_the_same_closes(tmp_path):
    days = pd.date_range("2024-01-15", periods=3, name="Date")
    wide = pd.DataFrame({"LOW": [1.5, np.nan, 2.5], "10Y": [0.0, -0.25, np.nan]}, days)
    fields = {"Close": wide + 1, "Adj Close": wide, "Volume": wide * 0}
    yahoo = pd.concat(fields, axis=1, names=["Price", "Ticker"])
    long = yahoo.stack().reset_index()
    (tmp_path / "bars").mkdir()
    for name in wide:
        yahoo.xs(name, axis=1, level=1).to_csv(tmp_path / "bars" / f"{name}.csv")
    tables = [wide, wide[::-1], yahoo, yahoo.swaplevel(axis=1), long.set_index("Date")]
    for number, table in enumerate(list(tables)):
        table.to_csv(tmp_path / f"{number}.csv")
        table.to_parquet(tmp_path / f"{number}.parquet")
        tables += [tmp_path / f"{number}.csv", tmp_path / f"{number}.parquet"]
    for given in (*tables, tmp_path / "bars"):
        assert closes(given) == {"LOW": {15: 1.5, 17: 2.5}, "10Y": {15: 0, 16: -0.25}}
    assert list(closes(wide.set_axis(["High Yield", "Open Text"], axis=1))) == [
        "High Yield",
        "Open Text",
    ]
    assert closes(wide, date(2024, 1, 15)) == {"LOW": {15: 1.5}, "10Y": {15: 0}}


def test_names_of_prices_are_matched_with_care():
    days = pd.date_range("2024-01-15", periods=4)
    long = pd.DataFrame({"ticker": ["\u00e9", "e\u0301", "AB", "ab"], "close": 1.0}, days)
    assert closes(long)["\u00e9"] == {15: 1, 16: 1}
    [warning] = read_prices(sources_of(long), TableOptions(), None).warnings
    assert "'AB' and 'ab'" in warning
    assert list(closes(pd.DataFrame({"A": 1.0, "comment": "checked"}, days))) == ["A"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,ticker,close\n2024-01-15,A,1\n2024-01-15,A,2\n", "row 3.*two different closes"),
        ("date,A,A\n2024-01-15,1,2\n", "two columns hold the closes of 'A'"),
        ("date,A\n2024-01-15,1\n2024-01-16,halted\n", "row 3.*not a number"),
        ("A,B\n1,2\n", "no column of dates"),
    ],
)
def test_unclear_prices_are_refused(tmp_path, text, message):
    (tmp_path / "prices.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        closes(tmp_path / "prices.csv")
