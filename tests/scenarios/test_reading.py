"""Every layout of the same vectors gives NumPy's figures, and what cannot be read is refused."""

import gzip
import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import tailcheck
from tailcheck.errors import InputError
from tailcheck.sources.tables.raw import TableOptions, TableSource
from tailcheck.sources.tables.read import read_table
from tailcheck.sources.vectors.layout import vector_columns
from tests.scenarios.bank import DESKS, TREE, as_text, bank, matrix, tree_frame

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PNL, VECTORS = bank(6, 60)
KEYS = VECTORS[["date", "desk"]]
MOVES = pd.bdate_range("2022-09-01", periods=60)
BANK = {"Bank": DESKS, "Macro": ("Rates", "FX")}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def assert_read(results, vectors=VECTORS, lag=1, books=None, days=6):
    for book, desks in (books or {desk: [desk] for desk in DESKS}).items():
        rows = results.forecasts.query(f"book == {book!r} and model == 'scenarios'")
        pnl = matrix(vectors, *desks)[: days - lag]
        losses = -PNL[PNL["desk"].isin(desks)].groupby("date")["pnl"].sum().to_numpy()[lag:days]
        np.testing.assert_allclose(rows["var_975"], -np.quantile(pnl, 0.025, 1, method="weibull"))
        np.testing.assert_allclose(rows["loss"], losses)
        np.testing.assert_allclose(rows["pit"], (-pnl < losses[:, None]).mean(axis=1))


def saved(frame, name="vectors.csv", **how):
    write = {"csv": frame.to_csv, "parquet": frame.to_parquet, "xlsx": frame.to_excel}
    write[name.rpartition(".")[2]](name, index=False, **how)
    return name


def spelled(spell, vectors=VECTORS):
    return vectors.assign(vector=[spell(row.tolist()) for row in vectors["vector"]])


def joined(mark, spell=str):
    return spelled(lambda row: mark.join(map(spell, row)))


def with_comma(value):
    return str(value).replace(".", ",")


def wide(headings, keys=KEYS):
    return keys.join(pd.DataFrame(np.stack(VECTORS["vector"]), columns=list(headings)))


def long(names=range(1, 61), heading="scenario"):
    return wide(names).melt(["date", "desk"], var_name=heading, value_name="pnl")


def pieces(*shares, **labels):
    """The same vectors as finer rows, each with its share of the desk's."""
    return pd.concat(
        VECTORS.assign(vector=VECTORS["vector"] * share, **{k: v[i] for k, v in labels.items()})
        for i, share in enumerate(shares)
    ).reset_index(drop=True)


def changed(row, change, frame=VECTORS):
    return frame.assign(
        vector=[change(v) if i == row else v for i, v in enumerate(frame["vector"])]
    )


CELLS = {
    **{f"by {mark!r}": joined(mark) for mark in (";", "; ", "|", ",", ", ", " ", "\t", "\n", ":")},
    **{f"commas by {mark!r}": joined(mark, with_comma) for mark in (";", "|", " ", ", ")},
    "thousands": joined(";", lambda value: f"{value:,.2f}"),
    "german": joined(";", lambda value: f"{value:_.2f}".replace(".", ",").replace("_", ".")),
    "accounting": joined(";", lambda value: f"({-value})" if value < 0 else str(value)),
    "exponents": joined(";", lambda value: f"{value:.8E}"),
    "closing mark": spelled(lambda row: "".join(f"{value};" for value in row)),
    "json": spelled(json.dumps),
    "json of texts": spelled(lambda row: json.dumps(list(map(str, row)))),
    "postgres": spelled(lambda row: "{" + ",".join(map(str, row)) + "}"),
    "numpy": VECTORS,
    "list of numpy": spelled(lambda row: str(list(np.array(row)))),
}
TABLES = {
    "cells": as_text(VECTORS),
    "numbered": wide(f"S{i}" for i in range(1, 61)),
    "any stem": wide(f"PnL_{i:03}" for i in range(60)),
    "rows": long(),
    "rows shuffled": long([f"s{i}" for i in range(60)]).sample(frac=1, random_state=0),
    "rows dated": long(MOVES.strftime("%Y-%m-%d"), "scenario_date"),
    "losses": as_text(pieces(-1)).rename(columns={"vector": "Scenario losses"}),
}


@pytest.mark.parametrize("spelling", CELLS)
def test_a_vector_in_one_cell(spelling):
    assert_read(tailcheck.check(PNL, vectors=saved(CELLS[spelling])))


@pytest.mark.parametrize("kind", ["csv", "parquet", "xlsx", "frame"])
@pytest.mark.parametrize("layout", TABLES)
def test_each_layout_in_each_kind_of_table(layout, kind):
    table = TABLES[layout]
    assert_read(
        tailcheck.check(PNL, vectors=table if kind == "frame" else saved(table, f"v.{kind}"))
    )


@pytest.mark.parametrize("kind", ["parquet", "csv", "xlsx"])
@pytest.mark.parametrize("headings", [range(60), MOVES.date])
def test_columns_headed_by_bare_numbers_or_dates(headings, kind):
    table = wide(map(str, headings))
    assert_read(tailcheck.check(PNL, vectors=saved(table, f"vectors.{kind}")))
    assert_read(tailcheck.check(saved(PNL.merge(table), f"desks.{kind}")))


@pytest.mark.parametrize("number", [float, lambda value: Decimal(f"{value:.2f}")])
def test_a_parquet_list(number):
    lists = spelled(lambda row: list(map(number, row)))
    assert_read(tailcheck.check(PNL, vectors=saved(lists, "vectors.parquet")))


@pytest.mark.parametrize("layout", ["numbered", "rows"])
def test_a_german_export(layout):
    file = saved(TABLES[layout], sep=";", decimal=",", date_format="%d.%m.%Y")
    assert_read(tailcheck.check(PNL, vectors=file, date_order="dmy"))


@pytest.mark.parametrize("negative", ["\u2212{}", "{}-", "({})", "-${}"])
def test_the_amounts_of_a_row_a_scenario_have_any_spelling(negative):
    rows = long()
    rows["pnl"] = [negative.format(-value) if value < 0 else str(value) for value in rows["pnl"]]
    assert_read(tailcheck.check(PNL, vectors=saved(rows)))


def test_a_cell_may_hold_the_longest_vector():
    pnl, vectors = bank(2, 100_000, desks=["FX"])
    long_cells = spelled(lambda row: ";".join(map("{:.8f}".format, row)), vectors)
    [var] = tailcheck.check(pnl, vectors=saved(long_cells)).forecasts["var_99"]
    assert var == pytest.approx(-np.quantile(matrix(vectors, "FX")[0], 0.01, method="weibull"))


def test_a_mark_that_could_part_thousands_is_settled_by_the_option():
    file = saved(joined(";", lambda value: with_comma(f"{np.sign(value) + value / 1e3:.3f}")))
    with pytest.raises(InputError, match="decimal"):
        tailcheck.check(PNL, vectors=file)
    vectors = VECTORS.assign(vector=[(np.sign(v) + v / 1e3).round(3) for v in VECTORS["vector"]])
    assert_read(tailcheck.check(PNL, vectors=file, decimal="comma"), vectors)


@pytest.mark.parametrize("kind", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize("layout", ["cells", "numbered"])
def test_vectors_in_the_desk_file(layout, kind):
    assert_read(tailcheck.check(saved(PNL.merge(TABLES[layout]), f"desks.{kind}")))


def test_the_summary_of_atoti():
    table = pd.DataFrame({"AsOfDate": PNL["date"], "Book": PNL["desk"], "Legal Entity": "Bank plc"})
    table["CCY"], table["Actual P&L"] = "EUR", PNL["pnl"] + 10
    table["Hypothetical P&L"], table["Theoretical P&L"] = PNL["pnl"], PNL["pnl"] - 5
    file = saved(table.assign(PL=as_text(VECTORS)["vector"]), "PL_Summary.csv")
    results = tailcheck.check(file)
    assert_read(results)
    assert any("against the next P&L" in line for line in results._views.readings)


def test_the_trades_of_atoti_with_the_date_in_the_folders_name(folder):
    trades = pieces(0.25, 0.75, TradeId=[101, 102], RiskClass=["FX", "GIRR"])
    for day, rows in as_text(trades).assign(ScenarioSet="Historical").groupby("date"):
        (own := folder / "in" / f"{day:%Y-%m-%d}").mkdir(parents=True)
        saved(rows.drop(columns="date").rename(columns={"desk": "Book"}), f"{own}/trades.csv")
    assert_read(tailcheck.check(PNL, vectors="in"))


def test_the_layout_of_ore(folder):
    rows = long(MOVES, "PLDate2").rename(columns={"desk": "#Portfolio", "pnl": "PLAmount"})
    rows.insert(2, "PLDate1", rows["PLDate2"] - pd.offsets.BDay())
    every = pd.concat(
        rows.assign(RiskClass=name, RiskType=kind, PLAmount=share * rows["PLAmount"])
        for name, share in {"All": 1, "FX": 0.7, "InterestRate": 0.2}.items()
        for kind in ("All", "DeltaGamma")
    )
    for day, own in every.groupby("date"):
        saved(own.drop(columns="date"), f"historical_PnL_{day:%Y%m%d}.csv")
    assert_read(tailcheck.check(PNL, vectors="historical_PnL_*.csv"))


@pytest.mark.parametrize(
    "table",
    [
        pieces(0.5, 0.5, trade=["A", "B"]),
        pieces(2, -1, trade=[1.0, 2.0]),
        pieces(0.5, 0.5, trade=["7.1", "7.2"]),
        pieces(0.5, 0.4, 1, trade=["A", "B", "Total"]),
        pieces(0.5, 0.5, 1, trade=["A", "B", "Total"], risk=["FX", "Rates", ""]),
        pieces(0.5, 0.5, 1, trade=["A", "B", ""], risk=["FX", "Rates", "All"]),
        pieces(0.5, 0.5, 1, row=[1, 2, 3], risk=["FX", "Rates", "All"]),
        pieces(0.6, 0.6, 0.4, risk=["FX", "FX Total", "Rates"]),
        pieces(0.6, 0.6, 0.4, 1, risk=["FX", "Subtotal", "Rates", "Grand Total"]),
        pieces(0.5, 0.5, product=["Total Return Swap", "Bond"]),
        pieces(0.3, 0.3, 0.6, 0.4, trade=list("AAAB"), risk=["FX", "Rates", "All", "FX"]),
    ],
)
def test_finer_rows_are_summed_and_a_total_counts_once(table):
    assert_read(tailcheck.check(PNL, vectors=table))


def test_a_row_that_may_be_a_total_is_refused():
    with pytest.raises(InputError, match="'Desk total', which may be the sum"):
        tailcheck.check(PNL, vectors=pieces(0.5, 0.5, 1, trade=["A", "B", "Desk total"]))


def test_a_later_file_corrects_a_vector_but_does_not_replace_other_trades():
    first = saved(pieces(2, status=["draft"]), "a.parquet")
    assert_read(tailcheck.check(PNL, vectors=[first, saved(pieces(1, status=["ok"]), "b.parquet")]))
    files = [saved(pieces(0.5, RiskClass=[name]), f"{name}.parquet") for name in ("FX", "GIRR")]
    with pytest.raises(InputError, match="may add to those or replace them"):
        tailcheck.check(PNL, vectors=files)


def test_a_lag_of_zero_pairs_a_vector_with_its_own_row():
    assert_read(tailcheck.check(PNL, vectors=VECTORS, var_lag=0), lag=0)


def test_nothing_after_as_of_is_read():
    vectors = changed(5, lambda row: row * np.nan)
    results = tailcheck.check(PNL, vectors=vectors, as_of="2023-01-05")
    assert_read(results, days=4)
    ahead = results.next_forecasts.query("book == 'FX'")["var_99"].item()
    assert ahead == -matrix(VECTORS, "FX")[3].min()


@pytest.mark.parametrize("unnamed", [["pnl"], ["vectors"], ["pnl", "vectors"]])
def test_a_lone_desk_needs_no_name(unnamed):
    tables = {"pnl": PNL.query("desk == 'FX'"), "vectors": VECTORS.query("desk == 'FX'")}
    tables |= {name: tables[name].drop(columns="desk") for name in unnamed}
    results = tailcheck.check(saved(tables["pnl"], "FX.csv"), vectors=tables["vectors"])
    assert_read(results, books={"FX": ["FX"]})


def test_the_vectors_of_several_desks_are_not_summed_for_an_unnamed_one():
    with pytest.raises(InputError, match="several desks"):
        tailcheck.check(PNL.query("desk == 'FX'").drop(columns="desk"), vectors=VECTORS)


WHERE = "'FX'.* on 2023-01-04|2023-01-04.*'FX'"
FX = (KEYS["desk"] == "FX") & (KEYS["date"] == "2023-01-04")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (changed(8, lambda row: row[:-1]), "59 and 60|60 and 59"),
        (VECTORS.assign(ccy=np.where(FX, "USD", "EUR")), "USD"),
        (VECTORS.assign(ScenarioSet=np.where(FX, "Stressed", "Recent")), "other scenarios"),
        (changed(8, lambda row: np.append(row[1:], np.nan)), "blank"),
        (changed(8, lambda text: ";" + text.partition(";")[2], as_text(VECTORS)), "blank"),
        (changed(8, lambda text: text + ";;", as_text(VECTORS)), "blank"),
        (changed(8, lambda text: text + ";#N/A", as_text(VECTORS)), "blank"),
        (TABLES["numbered"].assign(S7=lambda own: own["S7"].mask(FX)), "blank"),
        (long().assign(pnl=lambda own: own["pnl"].mask(own.index == 8)), "blank"),
        (long().assign(scenario=lambda own: own["scenario"].mask(own.index == 8, 99)), "other sc"),
        (changed(8, lambda row: row[:5]), "fewer than 10"),
        (changed(8, lambda row: row[1:], pieces(1, 1, trade="AB")), "59 and 60"),
        (pd.concat([VECTORS, VECTORS[FX]]), "repeat"),
    ],
)
def test_vectors_that_cannot_be_added_are_refused_by_desk_and_day(table, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        tailcheck.check(PNL, vectors=table, tree=tree_frame())
    refusal.match(WHERE)


@pytest.mark.parametrize(
    "labels",
    [
        {"ccy": ["EUR", "USD"]},
        {"ScenarioSet": ["Recent", "Stressed"]},
        {"model": ["old", "new"]},
        {"LiquidityHorizon": [10, 20]},
        {"Measure": ["VaR", "SVaR"]},
        {"VaR type": ["VaR", "SVaR"]},
        {"Scenario": ["Recent", "Stressed"]},
        {"status": ["draft", "final"]},
    ],
)
def test_alternatives_are_never_summed(labels):
    with pytest.raises(InputError, match="cannot be added"):
        tailcheck.check(PNL, vectors=pieces(1, 2, **labels))


@pytest.mark.parametrize(
    ("table", "lost"),
    [
        *((joined(mark, "{:.2f}".format), lost) for mark in ";," for lost in (3, 5, 100)),
        (PNL.merge(joined(";", "{:.2f}".format)), 100),
        (TABLES["numbered"], 2),
        (TABLES["rows"], 2),
    ],
)
def test_a_file_that_is_cut_off_inside_its_last_vector(folder, table, lost):
    (file := folder / "cut.csv").write_text(table.to_csv(index=False, float_format="%.2f")[:-lost])
    sources = {"source": file} if len(table.columns) == 4 and "vector" in table else {}
    with pytest.raises(InputError, match="'Equity' on 2023-01-09 seems cut off"):
        tailcheck.check(**sources or {"source": PNL, "vectors": file})


def test_a_compressed_file_without_a_last_line_end_is_whole(folder):
    text = as_text(VECTORS).to_csv(index=False).rstrip()
    (folder / "v.csv.gz").write_bytes(gzip.compress(text.encode()))
    assert_read(tailcheck.check(PNL, vectors="v.csv.gz"))


@pytest.mark.parametrize(
    "tree",
    [
        tree_frame(),
        tree_frame(TREE | {"Bank": None}),
        tree_frame(TREE | {"Bank": "Bank"}),
        tree_frame(TREE | {"Bank": "N/A"}),
        tree_frame().rename(columns=str.title).assign(Type="Desk"),
        tree_frame().rename(columns={"name": "Book Name", "parent": "Parent Book"}).assign(x="y"),
        tree_frame().assign(**{"Parent ID": [2, 2, 1, 1]})[["name", "Parent ID", "parent"]],
    ],
)
def test_a_tree_file(tree):
    assert_read(tailcheck.check(PNL, vectors=VECTORS, tree=saved(tree, "tree.csv")), books=BANK)


def test_a_tree_in_the_desk_files_columns():
    pnl = PNL.assign(division=PNL["desk"].map({"Rates": "Macro", "FX": "Macro"}), firm="Bank")
    results = tailcheck.check(saved(pnl, "p.csv"), vectors=VECTORS, parent=["division", "firm"])
    assert_read(results, books=BANK)


@pytest.mark.parametrize(
    ("tree", "problem"),
    [
        (tree_frame(TREE | {"Bank": "Macro"}), "cycle, 'Macro' -> 'Bank' -> 'Macro'"),
        (tree_frame(TREE | {"FX": "FX"}), "cycle, 'FX' -> 'FX'"),
        (tree_frame(TREE | {"FX": "Marco", "Bank": None}), "'FX' is an orphan.*'Macro'"),
        (tree_frame(TREE | {"FX": "MACRO"}), "'FX' is an orphan, as its parent 'MACRO'"),
        (tree_frame(TREE | {"FX": None}), "'FX' is an orphan"),
        (tree_frame().query("name != 'FX'"), "'FX' is an orphan"),
        (pd.concat([tree_frame(), tree_frame({"FX": "Bank"})]), "'FX' has two parents"),
        (tree_frame().rename(columns={"parent": "above"}), "needs the columns"),
    ],
)
def test_a_broken_tree_is_refused_by_name(tree, problem):
    with pytest.raises(InputError, match=problem):
        tailcheck.check(PNL, vectors=VECTORS, tree=tree)


@pytest.mark.parametrize(
    "further",
    [
        {"comment": "Moves of 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11 and 12 bp"},
        {"trade ids": ";".join(map(str, range(1000, 1030)))},
        {"books": [list(range(12))] * len(PNL)},
        {"limits": [[1.5, 2.5]] * len(PNL)},
        {f"Desk{i}": 1.5 for i in range(60)},
        {f"VaR{i}": 1.5 for i in range(40, 100)},
        {f"Scenario {i}": 1.5 for i in range(12)},
        {str(year): 1.5 for year in range(2000, 2020)},
    ],
)
def test_an_ordinary_desk_file_is_not_taken_for_vectors(folder, further):
    source = TableSource(folder, frame=PNL.assign(var=2500.0, **further))
    assert vector_columns(read_table(source, TableOptions())) == []
