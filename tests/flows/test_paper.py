"""Tables 7 to 9 of Kratz, Lok and McNeil (2018), through the command line."""

import shutil

import pandas as pd
import pytest

from tests.support import command, query

CELLS = [f"O{cell}" for cell in range(9)]
OURS = """
WITH cells AS (SELECT book, model, block, 'O' || cell AS cell, observed FROM cell_counts),
basel AS (
    SELECT book, model, block, n, statistic AS B, p_value AS pB
    FROM backtests WHERE test = 'basel_99'
),
nass AS (SELECT book, model, block, p_value AS pM FROM backtests WHERE test = 'nass_8')
FROM (PIVOT cells ON cell USING first(observed)) NATURAL JOIN basel NATURAL JOIN nass
"""


@pytest.fixture(scope="module")
def tables(reference, server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    shutil.copytree(reference / "market", folder / "market")
    # The nulls of the other tests, for 18 sample sizes, would take most of the time.
    only_the_papers = '[backtest]\ntests = ["basel_99", "nass_8"]'
    (folder / "paper.toml").write_text(
        f"{(reference / 'paper.toml').read_text()}\n{only_the_papers}"
    )
    result = command("backfill", "--config", folder / "paper.toml")
    assert result.returncode == 0, result.stderr
    paper = pd.read_csv(reference / "published/real_data.csv").set_index(["book", "model", "block"])
    ours = query(folder / "tailcheck.duckdb", OURS).set_index(["book", "model", "block"])
    return ours.loc[paper.index], paper


@pytest.mark.slow
def test_the_real_data_tables(tables):
    ours, paper = (table.xs("hs", level="model") for table in tables)
    assert len(paper) == 25 and (ours[["n", "B", *CELLS]] == paper[["n", "B", *CELLS]]).all(
        axis=None
    )
    assert (ours[["pB", "pM"]] - paper[["pB", "pM"]]).abs().max(axis=None) <= 0.00501

    gaps = (tables[0][["B", *CELLS]] - tables[1][["B", *CELLS]]).abs().drop("all", level="block")
    worst = gaps[CELLS].sum(axis=1).groupby(["book", "model"]).sum().groupby("book").max()
    print(f"B differs by at most {gaps['B'].max():.0f}; cells by {worst.to_dict()}")
    assert (
        gaps["B"].max() <= 5 and (worst <= pd.Series({"call": 40, "global": 20, "sp500": 65})).all()
    )
