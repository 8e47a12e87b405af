"""Each refusal and warning is followed to the letter, and must lead to the right count."""

import ast
import re
import shlex
import subprocess
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tailcheck.sources.tables.raw import TableSource
from tests.sources.desks.test_layouts import same_day, table
from tests.support import desk

TRUE = desk(400, 4).assign(var_95=lambda frame: 0.707 * frame["var_99"])
ADVICE = re.compile(r"""--[a-z-]+ (?:(?:"[^"]*"|'[^']*')+|[\w.=#-]*\w)""")


def count(level, frame=TRUE):
    return int((frame["loss"] > frame[f"var_{level}"]).sum())


def long(key, *values):
    return pd.concat(table(TRUE, PnL="-loss", VaR99="var_99").assign(**{key: v}) for v in values)


def two_keys():
    frame = pd.concat([long("A", "x", "y").assign(B="p"), long("A", "x", "y").assign(B="q")])
    return frame.assign(VaR99=frame["VaR99"] + 0.001 * np.arange(len(frame)))


def horizons(key, short, long, pnl="-loss * 3"):
    days = [
        table(TRUE, PnL="-loss", VaR99="var_99").assign(**{key: short}),
        table(TRUE, PnL=pnl, VaR99="var_99 * 3.1").assign(**{key: long}),
    ]
    return pd.concat(days)


def versions():
    final = table(TRUE, PnL="-loss", VaR99="var_99").assign(Run="2024-02-01")
    return pd.concat([final.assign(Run="2024-01-15", PnL=0.5), final])


def fund(scale=1, **further):
    prices = 100 * np.cumprod(1 - TRUE["loss"] / 2e6)
    return table(TRUE, VaR99=f"var_99 / 2e6 * {scale}").assign(NAV=prices, **further)


def with_aside(*cells):
    frame = table(TRUE, PnL="-loss").assign(**{"": "", " ": ""})
    frame.loc[: len(cells) - 1, " "] = cells
    return frame


LATE = same_day()
FIXED = int((TRUE["loss"] > 45000).sum())
CASES = {
    "no level": (table(TRUE, ret="-loss", VaR="var_95"), [0], 95, count(95)),
    "a loss with no name": (table(TRUE, L="loss", VaR99="var_99"), [1], 99, count(99)),
    "a gain with no name": (table(TRUE, **{"my x": "-loss"}, VaR99="var_99"), [0], 99, count(99)),
    "no names at all": (table(TRUE, x="-loss", y="var_95"), [0, 2], 95, count(95)),
    "an ES with no level": (
        table(TRUE, loss="loss", VaR975="var_975", ES="es_975"),
        [0],
        975,
        count(975),
    ),
    "two P&Ls": (table(TRUE, A_PnL="-loss", B_PnL="loss", VaR99="var_99"), [0], 99, count(99)),
    "swapped levels": (
        table(TRUE, loss="loss", VaR95="var_99", VaR99="var_95"),
        [0, 1],
        99,
        count(99),
    ),
    "a p-value named PIT": (
        table(TRUE, loss="loss", VaR99="var_99", PIT="1 - pit"),
        [1],
        99,
        count(99),
    ),
    "either sign": (table(TRUE, loss="loss - 1e6", VaR99="var_99 - 1e6"), [0], 99, count(99)),
    "two keys": (two_keys(), [0, 1], 99, count(99)),
    "marked gains": (
        table(TRUE, PnL="loss", VaR99="var_99", breach="loss > var_99"),
        [0],
        99,
        count(99),
    ),
    "a lone p-value": (
        table(TRUE, PIT="1 - pit ** 0.15"),
        [0],
        99,
        int((TRUE["pit"] ** 0.15 >= 0.99).sum()),
    ),
    "the same day": (LATE, [0], 99, int((LATE["loss"] > LATE["var_99"].shift()).sum())),
    "a level with two readings": (
        table(TRUE, loss="loss", **{"VaR.1": "var_99"}),
        [0],
        99,
        count(99),
    ),
    "a tail with a percent sign": (
        table(TRUE, loss="loss", **{"VaR 0.05%": "var_95"}),
        [0],
        95,
        count(95),
    ),
    "horizons by their heading": (horizons('Holding "period" $', 1, 2), [0], 99, count(99)),
    "horizons by their unit": (horizons("Tenor", "1d", "10d"), [0], 99, count(99)),
    "horizons by their VaRs": (horizons("n", 1, 10), [0], 99, count(99)),
    "horizons of the VaR alone": (horizons("horizon", 1, 10, "-loss"), [0], 99, count(99)),
    "horizons of a desk": (horizons("horizon", 1, 10).assign(desk="A"), [0], 99, count(99)),
    "dates of export": (versions(), [0], 99, count(99)),
    "a VaR below its label": (with_aside("VaR 99%", "45000"), [1], 99, FIXED),
    "a constant and dates beside the VaR": (
        table(TRUE, loss="loss", x="var_99").assign(
            size=1e6, settled=TRUE["date"].dt.strftime("%Y%m%d")
        ),
        [0],
        99,
        count(99),
    ),
    "a unit price and percent": (fund(100), [0], 99, count(99, TRUE[1:])),
    "two unit prices": (fund(**{"NAV B": 50 + TRUE["pit"]}), [0], 99, count(99, TRUE[1:])),
    "ten days": (table(TRUE, loss="loss", VaR_10d_99="var_99 * 10 ** 0.5"), [0], 99, count(99)),
}


@pytest.mark.parametrize("case", CASES)
def test_advice_that_is_followed(cli, tmp_path, case):
    frame, choices, level, exceptions = CASES[case]
    frame.to_csv(file := tmp_path / "a.csv", index=False)
    arguments = ["check", file, "--tests", f"binomial_{level}", "--format", "json"]
    for _ in range(3):
        result = cli(*arguments)
        said = "\n".join(
            line for line in result.err.splitlines() if "warning:" in line or "error:" in line
        )
        if not (advice := ADVICE.findall(said)):
            break
        arguments += [word for choice in choices for word in shlex.split(advice[choice])]
        choices = [0]
    assert len(arguments) > 6 and result.status == 0 and not advice, result.err
    assert {row["statistic"] for row in result.rows() if row["block"] == "all"} == {exceptions}


@pytest.mark.parametrize("value", ["SELECT \"a b\" = 'c'", "P&L $HOME `x` \\n!", "#3", "Größe"])
def test_a_setting_can_be_pasted(value):
    flag, python, toml = (
        TableSource(Path("a"), **place).setting("query", value)
        for place in ({}, {"in_python": True}, {"config_table": "b"})
    )
    shown = subprocess.run(["sh", "-c", f"printf '%s\\n' {flag}"], capture_output=True, check=True)
    assert shown.stdout.decode().splitlines() == ["--query", value]
    assert ast.literal_eval(python.removeprefix("query=")) == value
    assert tomllib.loads(toml.removesuffix(" in [b]")) == {"query": value}


def test_a_column_that_tells_a_few_rows_apart_is_named_and_not_guessed(cli, tmp_path):
    frame = long("Status", "final")
    pd.concat([frame, frame[:3].assign(Status="draft", PnL=0.5)]).to_csv(
        tmp_path / "a.csv", index=False
    )
    result = cli("check", tmp_path / "a.csv")
    assert result.status == 2 and "'Status'" in result.err and "remove" not in result.err
