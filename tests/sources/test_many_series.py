"""Files of several series, and of columns that are none. Each hint is followed to the letter."""

import json
import re
import shlex
import subprocess
import tomllib

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from tailcheck.cli import app
from tailcheck.errors import InputError
from tailcheck.sources.factors import FileSource
from tailcheck.sources.series.column import SeriesOptions, read_column
from tailcheck.sources.tables.raw import TableSource
from tests.support import closes, delivered_history

A, B = (closes(300, seed).round(4).to_numpy() for seed in (1, 2))
DAYS = closes(300).index.strftime("%Y-%m-%d")
GAINS = np.round(1000 * np.diff(np.log(A), prepend=np.log(A[0])), 2)
ADVICE = re.compile(r"""--(?:query|column) (?:"(?:[^"\\]|\\.)*"|(?:'[^']*'|"'")+|[\w.=-]*\w)""")


def table(**columns):
    return pd.DataFrame({"date": DAYS, **columns})


def long(key, first, second, heading="close"):
    parts = [table(**{key: name, heading: v}) for name, v in ((first, A), (second, B))]
    return pd.concat(parts).sort_values("date", kind="stable")


def bars(times, heading="close", late=A, early=B):
    """The later bar comes first, so the order of the rows would mislead."""
    return pd.concat(
        table(time=time, **{heading: v}) for time, v in zip(times, (late, early), strict=True)
    )


def stamped(frame):
    return frame.assign(date=frame["date"] + " " + frame["time"]).drop(columns="time")


@pytest.fixture
def saved(tmp_path):
    def save(frame, above=""):
        (tmp_path / "x.csv").write_text(above + frame.to_csv(index=False))
        return tmp_path / "x.csv"

    return save


def read(path, **options):
    return read_column(TableSource(path), SeriesOptions(**options))


def forecast(path, *flags):
    result = CliRunner().invoke(app, ["forecast", str(path), "--model=hs", "--format=json", *flags])
    return {row["book"]: row["var_99"] for row in json.loads(result.stdout)}, result


def var_99(values):
    """The quantile of the last 250 log losses."""
    return pytest.approx(np.quantile(-np.diff(np.log(values))[-250:], 0.99, method="linear"))


ONE = {
    "quantmod": table(**{"LOW.Open": B, "LOW.Close": A * 2, "LOW.Adjusted": A}),
    "adjusted": table(x_close=A * 2, x_adj=A),
    "a factor of adjustment": table(close=A, adj_factor=np.repeat([0.5, 1], 150)),
    "a constant": table(lot=10, curs=A),
    "a step": table(nominal=np.repeat([10, 1], 150), curs=A),
    "a counter": table(n=np.arange(300), curs=A),
    "more dates": table(settled=DAYS.str.replace("-", ""), curs=A).rename(columns={"settled": "z"}),
    "a true low": table(LOW=A * (1 - 0.01 * np.random.default_rng(0).random(300)), SPX=A),
    "a volume": table(VOL=np.random.default_rng(0).integers(1000, 9000, 300), SPX=A),
    "bars": bars(["16:00", "9:30"]),
    "bars by the half day": bars(["4:00 PM", "11:00 AM"]),
    "bars in digits": bars([160000, 93000]),
    "timestamps": stamped(bars(["16:00:00", "09:30:00"])),
    "overlapping exports": pd.concat([table(f="p", close=A)[:160], table(f="q", close=A)[140:]]),
}


@pytest.mark.parametrize("case", ONE)
def test_the_one_series_is_found(saved, case):
    np.testing.assert_allclose(read(saved(ONE[case])).series.values, A)


def test_bars_are_announced(saved):
    assert "last of each day" in forecast(saved(ONE["bars"]))[1].stderr


def test_a_constant_is_no_series(saved):
    with pytest.raises(InputError, match="'close' is constant"):
        read(saved(table(close=5.5, volume=B)))


TRADES = pd.concat([table(pnl=GAINS - 1), table(pnl=1.0)])
HINTS = {
    "a ticker that is a word": (table(LOW=A, HD=B), {}, "'LOW', 'HD'", 0, A),
    "a ticker like a P&L": (table(HD=A, PL=B), {}, "'HD', 'PL'", 0, A),
    "in lower case": (table(low=A, hd=B), {}, "'low', 'hd'", 0, A),
    "with its exchange": (table(**{"BAS.DE": A, "SAP.DE": B}), {}, "BAS.DE", 0, A),
    "dead columns first": (table(k=1, n=range(300), a=A, b=B), {}, "of 'a', 'b' could", 0, A),
    "names": (long("member", "M1", "M2"), {}, "member", 0, A),
    "codes": (long("permno", 10001, 10002), {}, "permno", 0, A),
    "two keys": (
        pd.concat([long("t", "x", "y").assign(m="p"), long("t", "y", "x").assign(m="q")]),
        {}, "'t' and 'm'", 0, A,
    ),
    "awkward names": (long('my "group"', "it's $HOME!", "b"), {"column": "close"}, "group", 0, A),
    "a word of SQL": (long("order", "a", "b"), {"column": "close"}, "order", 0, A),
    "a correction": (
        pd.concat([table(state="final", close=A), table(state="draft", close=B)[:1]]),
        {}, "state", 0, A,
    ),
    "ticks of two series": (
        stamped(bars(["16:00", "17:30"]).assign(name=np.repeat(["a", "b"], 300))), {}, "name", 0, A,
    ),
    "trades": (TRADES, {}, "several rows", 0, GAINS),
    "numbered trades": (TRADES.assign(id=[f"T{i}" for i in range(600)]), {}, "'id'", 0, GAINS),
    "snapshots": (bars(["4:00 PM", "9:30 AM"], "pnl", GAINS, 1.0), {}, "time", 0, GAINS),
    "stamped": (stamped(bars(["16:00", "09:30"], "pnl", GAINS, 1.0)), {}, "last", 0, GAINS),
    "increments": (stamped(bars(["16:00", "09:30"], "pnl", GAINS - 1, 1.0)), {}, "add", 1, GAINS),
}  # fmt: skip


@pytest.mark.parametrize("case", HINTS)
def test_each_hint_leads_to_the_series(saved, case):
    frame, options, cause, which, expected = HINTS[case]
    path = saved(frame)
    with pytest.raises(InputError, match=cause) as refusal:
        read(path, **options)
    assert "wrong row" not in str(refusal.value)
    hint = ADVICE.findall(str(refusal.value))[which]
    shell = subprocess.run(f"printf '%s\\n' {hint}", shell=True, capture_output=True, text=True)
    flag, value = shell.stdout.splitlines()
    found = read(path, **options | {flag[2:]: value})
    np.testing.assert_allclose(found.series.values, expected, atol=1e-9)
    assert CliRunner().invoke(app, ["tail", str(path), *shlex.split(hint)]).exit_code == 0


def test_a_hint_in_a_config_is_toml(saved):
    path = saved(HINTS["awkward names"][0])
    with pytest.raises(InputError) as refusal:
        read_column(TableSource(path, "factors.x"), SeriesOptions(column="close"))
    setting = tomllib.loads(re.search(r"query = .*(?= in \[)", str(refusal.value))[0])
    factor = FileSource(source="file", path=path, column="close", **setting)
    np.testing.assert_allclose(delivered_history(factor).closes.values, A)


def test_a_lone_clash_is_a_wrong_row(saved):
    with pytest.raises(InputError, match="remove the wrong row"):
        read(saved(pd.concat([table(close=A), table(close=B)[5:6]])))


@pytest.mark.parametrize("rows", [600, 2, 1])
def test_a_factor_picks_its_series(saved, rows):
    factor = FileSource(source="file", path=saved(long("t", "AA", "BB")[-rows:]), column="BB")
    np.testing.assert_allclose(delivered_history(factor).closes.values, B[-max(rows // 2, 1) :])


FIELDS = pd.DataFrame(
    zip(DAYS, B, A, A, B, strict=True), columns=["Day", "Open", "Last", "Open", "Last"]
)
MANY = {
    "long": (long("ticker", "LOW", "PL"), "", []),
    "named": (table(LOW=A, X=A * 2, PL=B), "", ["--column=LOW", "--column=PL", "--values=closes"]),
    "wide": (table(n=range(300), LOW=A, PL=B, K=1), "", ["--column=all"]),
    "fields": (
        table(**{"Close LOW": A, "Close PL": B, "Open LOW": B, "Volume PL": 5}),
        "", ["--column=all"],
    ),
    "names above": (FIELDS, ",LOW,,PL,\n", ["--column=LOW", "--column=PL"]),
    "all names above": (FIELDS, ",LOW,LOW,PL,PL\n", ["--column=all"]),
}  # fmt: skip


@pytest.mark.parametrize("case", MANY)
def test_a_row_for_each_series(saved, case):
    frame, above, flags = MANY[case]
    assert forecast(saved(frame, above), *flags)[0] == {"LOW": var_99(A), "PL": var_99(B)}


def test_a_bad_series_hides_no_other(saved):
    short, damaged = table(t="short", close=B)[:30], table(t="bad", close=["oops", *B[1:]])
    rows, result = forecast(saved(pd.concat([short, damaged, table(t="good", close=A)])))
    assert rows == {"good": var_99(A)}
    assert re.search("short: .*29 losses", result.stderr) and "oops" in result.stderr
    assert result.exception.exit_status == 2


def test_a_query_in_forecast(saved):
    rows, _ = forecast(saved(table(a=A, b=B)), "--query=SELECT date, a * b AS close FROM source")
    assert rows == {"x": var_99(A * B)}
