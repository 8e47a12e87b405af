import numpy as np
import pandas as pd

import tailcheck
from tests.support import desk


def test_actual_pnl_that_stands_in_is_held_against_the_pit(cli, tmp_path):
    sound, other = desk(300).assign(desk="a"), desk(300, 1).assign(desk="b")
    other = other.assign(actual_loss=-other["loss"], loss=np.nan)
    pd.concat([sound, other]).to_csv(tmp_path / "a.csv", index=False)
    result = cli("check", tmp_path / "a.csv")
    assert result.status == 2 and "runs against the P&L for desk 'b'" in result.err


def test_it_does_not_stand_in_for_a_desk_that_has_had_both(tmp_path):
    whole = desk(300).assign(actual_loss=lambda frame: frame["loss"] + 1)
    whole[:290].to_csv(tmp_path / "a.csv", index=False)
    whole[290:].drop(columns="loss").to_csv(tmp_path / "b.csv", index=False)
    rows = tailcheck.check(tmp_path).forecasts
    assert rows["loss"].isna().tolist() == [False] * 290 + [True] * 10
    np.testing.assert_allclose(rows["actual_loss"], whole["actual_loss"])
