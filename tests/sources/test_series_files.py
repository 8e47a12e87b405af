import numpy as np
import pytest

from tailcheck.errors import InputError
from tailcheck.records import Series
from tailcheck.sources.factors import FileSource
from tailcheck.sources.quality import Limits, check_closes
from tests.support import closes, delivered_history

SAVED = {
    "yfinance": "Price,Close,High\nTicker,X,X\nDate,,\n2024-03-08,10.5,11\n2024-03-11,1200.25,13\n",
    "yfinance by ticker": (
        "Ticker,X,X\nPrice,Open,Close\nDate,,\n2024-03-08,9,10.5\n2024-03-11,9,1200.25\n"
    ),
    "yfinance history": (
        "Date,Open,Close\n2024-03-08 00:00:00-05:00,9,10.5\n2024-03-11 00:00:00-04:00,9,1200.25\n"
    ),
    "east of Greenwich": (
        "Date,Close\n2024-03-08T00:00:00+09:00,10.5\n2024-03-11T00:00:00+09:00,1200.25\n"
    ),
    "Yahoo": (
        "Date,Open,Close,Adj Close\n2024-03-07,null,null,null\n2024-03-08,9,11,10.5\n"
        "2024-03-11,9,1300,1200.25\n"
    ),
    "Yahoo's page": 'Date,Open,Close\n"Mar 11, 2024",9,"1,200.25"\n"Mar 8, 2024",9,10.50\n',
    "FRED": "observation_date,SP500\n2024-03-07,.\n2024-03-08,10.5\n2024-03-11,1200.25\n",
    "Stooq": "Data,Otwarcie,Zamkniecie\n2024-03-08,9,10.5\n2024-03-11,9,1200.25\n",
    "Stooq's bulk files": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<CLOSE>\nX,D,20240308,000000,10.5\n"
        "X,D,20240311,000000,1200.25\n"
    ),
    "a repeated row": "date,close\n2024-03-08,10.5\n2024-03-08,10.5\n2024-03-11,1200.25\n",
}


def read(folder, text, **options):
    (folder / "closes.csv").write_text(text)
    factor = FileSource(source="file", path=folder / "closes.csv", **options)
    return delivered_history(factor, in_config=False).closes


@pytest.mark.parametrize("layout", SAVED)
def test_closes_as_each_service_saves_them(tmp_path, layout):
    series = read(tmp_path, SAVED[layout])
    assert (list(map(str, series.dates)), list(series.values)) == (
        ["2024-03-08", "2024-03-11"],
        [10.5, 1200.25],
    )


@pytest.mark.parametrize(
    "text, message, options, first",
    [
        (
            "date,close\n01/02/2024,1.5\n01/03/2024,2.5\n",
            "--date-order",
            {"date_order": "mdy"},
            1.5,
        ),
        (
            "date;close\n2024-01-02;1,500\n2024-01-03;2,500\n",
            "--decimal",
            {"decimal": "comma"},
            1.5,
        ),
        ("date,a,b\n2024-01-02,7,1.5\n", "--column", {"column": "B"}, 1.5),
        (
            "Price,Close,Close\nTicker,A,B\nDate,,\n2024-01-02,7,1.5\n",
            "--column",
            {"column": "B"},
            1.5,
        ),
    ],
)
def test_an_ambiguity_names_the_flag_that_settles_it(tmp_path, text, message, options, first):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
    assert read(tmp_path, text, **options).values[0] == first


def findings(values, today=None):
    series = Series(values.index.to_numpy("datetime64[D]"), values.to_numpy())
    return [f.kind for f in check_closes("x", series, today or values.index[-1].date(), Limits())]


def test_data_checks():
    good, day = closes(60), np.arange(60)
    assert findings(good) == []
    assert findings(good[:-3], good.index[-1].date()) == ["stale"]
    assert findings(good[(day < 20) | (day > 25)]) == ["gap"]
    assert findings(good.mask((day > 20) & (day < 25)).ffill()) == ["repeated"]
    assert findings(good * np.where(day < 30, 1, 100)) == ["jump"]
    assert findings(good / np.where(day < 30, 1, 2)) == ["jump"]
    assert findings(good * np.where(day < 30, 1, 0.75)) == []


@pytest.mark.parametrize(
    "others, heading",
    [
        ("Eröffnungskurs,Tageshoch,Umsatz", "Schlusskurs (EUR)"),
        ("Ouv.,Plus Haut,Variation %", "Cours de clôture"),
        ("Apertura,Máximo,% var.", "Último"),
        ("Apertura,Massimo,Rendimento", "Prezzo di chiusura"),
        ("Abertura,Fechamento anterior,Retorno", "Fechamento"),
        ("Otwarcie,Wolumen,Zmiana", "Kurs zamknięcia"),
        ("Close,Prev Close,Open price", "close_adjusted"),
        ("Close MA20,log_return,Last", "Close"),
        ("Open,Change,Prev. Day Open Interest", "Settle"),
        ("Open,High,Volume", "SP500"),
    ],
)
def test_the_close_is_found_by_its_words(tmp_path, others, heading):
    text = f"Date,{others},{heading}\n2024-03-08,1,2,3,10.5\n2024-03-11,1,2,3,10.75\n"
    assert list(read(tmp_path, text).values) == [10.5, 10.75]


def test_a_ticker_is_not_taken_for_a_word(tmp_path):
    with pytest.raises(InputError, match="'Close HD', 'Close LOW'"):
        read(tmp_path, "Price,Close,Close\nTicker,HD,LOW\nDate,,\n2024-01-02,7,1.5\n")
