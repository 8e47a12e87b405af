"""Each refusal and warning is followed to the letter, and must lead to the right count."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from tests.sources.desks.test_layouts import same_day, table
from tests.support import desk

TRUE = desk(400, 4).assign(var_95=lambda frame: 0.707 * frame["var_99"])
ADVICE = re.compile(r"""--[a-z-]+ (?:"[^"]*"|[\w.=#-]*\w)""")


def count(level, frame=TRUE):
    return int((frame["loss"] > frame[f"var_{level}"]).sum())


def long(key, *values):
    return pd.concat(table(TRUE, PnL="-loss", VaR99="var_99").assign(**{key: v}) for v in values)


def two_keys():
    frame = pd.concat([long("A", "x", "y").assign(B="p"), long("A", "x", "y").assign(B="q")])
    return frame.assign(VaR99=frame["VaR99"] + 0.001 * np.arange(len(frame)))


LATE = same_day()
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


def test_a_column_that_tells_a_few_rows_apart_is_named_and_not_guessed(cli, tmp_path):
    frame = long("Status", "final")
    pd.concat([frame, frame[:3].assign(Status="draft", PnL=0.5)]).to_csv(
        tmp_path / "a.csv", index=False
    )
    result = cli("check", tmp_path / "a.csv")
    assert result.status == 2 and "'Status'" in result.err and "remove" not in result.err
