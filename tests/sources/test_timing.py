import numpy as np
import pandas as pd
import pytest

from tailcheck.sources.timing import check_timing
from tests.support import Project, garch_losses


def related(days, count=3):
    common = garch_losses(days, 99)
    return {f"f{seed}": common + garch_losses(days, seed) for seed in range(count)}


@pytest.mark.parametrize("rows, advice", [(1, "f1 lags.*add -1"), (-1, "f1 leads.*add 1")])
@pytest.mark.parametrize("since", [0, 3000])
def test_the_factor_that_is_a_day_off_is_named(rows, advice, since):
    moves = related(4000)
    assert not list(check_timing("book", moves))
    moves["f1"][since:] = np.roll(moves["f1"], rows)[since:]
    [finding] = check_timing("book", moves)
    assert pd.Series(finding.detail).str.match(advice).item()


def test_unrelated_factors_raise_none():
    assert not list(check_timing("book", {str(s): garch_losses(1500, s) for s in range(40)}))


def test_markets_that_close_hours_apart_raise_none_until_one_is_a_day_late(reference):
    names = ["SP500", "FTSE", "SMI", "VIX"]
    closes = [pd.read_csv(reference / f"market/{name}.csv", index_col=0) for name in names]
    moves = np.log(pd.concat(closes, axis=1, join="inner")).diff()[1:].to_numpy().T
    assert not list(check_timing("book", dict(zip(names, moves, strict=True))))
    late = dict(zip(names, moves, strict=True)) | {"SMI": np.roll(moves[2], 1)}
    assert [f.detail.split()[:2] for f in check_timing("book", late)] == [["SMI", "lags"]]


@pytest.mark.slow
def test_the_advised_shift_restores_the_losses(tmp_path, server):
    days = pd.bdate_range("2019-01-01", periods=700, name="date")
    series = {n: pd.Series(np.exp(m.cumsum()), days, name="close") for n, m in related(700).items()}
    positions = [{"factor": name, "weight": 1} for name in series]
    project = Project(tmp_path, series, books={"p": {"kind": "portfolio", "positions": positions}})
    project.tables["forecast"]["models"] = ["hs"]
    series["f2"] = series["f2"].shift(1).dropna()
    project.save()
    project.backfill()
    assert "add -1 to its shift" in project.query("FROM data_checks")["detail"].item()
    project.tables["factors"]["f2"]["shift"] = -1
    project.save()
    project.backfill()
    assert "timing" not in set(project.query("FROM data_checks")["kind"])
    expected = -sum(np.expm1(moves) for moves in related(700).values())[2:-1]
    assert np.allclose(project.query("FROM losses ORDER BY date")["loss"], expected)
