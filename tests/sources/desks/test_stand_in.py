import numpy as np
import pandas as pd

from tailcheck.sources.desks.merging import merged
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.read import read_desks
from tailcheck.sources.tables.raw import TableSource
from tests.support import desk


def read(frame, path):
    frame.to_csv(path, index=False)
    return read_desks(TableSource(path), DeskOptions(), "desk")


def test_actual_pnl_that_stands_in_is_held_against_the_pit(cli, tmp_path):
    sound, other = desk(300).assign(desk="a"), desk(300, 1).assign(desk="b")
    other = other.assign(actual_loss=-other["loss"], loss=np.nan)
    pd.concat([sound, other]).to_csv(tmp_path / "a.csv", index=False)
    result = cli("check", tmp_path / "a.csv")
    assert result.status == 2 and "runs against the P&L for desk 'b'" in result.err


def test_it_does_not_stand_in_for_a_desk_that_has_had_both(tmp_path):
    whole = desk(300).assign(actual_loss=lambda frame: frame["loss"] + 1)
    [stored] = read(whole[:290], tmp_path / "a.csv").records
    extract = read(whole[290:].drop(columns="loss"), tmp_path / "a.csv")
    record = merged(extract.records[0], stored, "desk" in extract.only_actual)
    assert np.isnan(record.columns["loss"]).tolist() == [False] * 290 + [True] * 10
    np.testing.assert_allclose(record.columns["actual_loss"], whole["actual_loss"])
