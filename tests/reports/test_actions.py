"""What the terminal summary puts first, and its width."""

import pandas as pd
import pytest
from rich.cells import cell_len

from tailcheck.backtests.settings import BacktestSettings
from tailcheck.reports.kernel_curves import kernel_curves
from tests.support import desk, desks


@pytest.fixture
def summary_of(tmp_path, cli):
    def check(frame, *flags):
        frame.to_csv(tmp_path / "desks.csv", index=False)
        result = cli("check", tmp_path / "desks.csv", *flags)
        assert result.status == 0, result.err
        return result.out

    return check


def test_an_exception_is_new_until_its_deadline_has_passed(summary_of):
    days = pd.bdate_range(end="2024-06-28", periods=250)
    frame = pd.DataFrame({"date": days, "loss": [0.3, -0.4] * 125, "var_99": 1.0})
    frame.loc[[243, 244, 249], "loss"] = 1.5
    new = summary_of(frame).split("\n\n")[1].splitlines()
    assert "2 at 99%" in new[0] and "1 earlier one" in " ".join(new[:2])
    assert [line.split()[1::3] for line in new[-2:]] == [
        ["2024-06-21", "2024-06-28"],
        ["2024-06-28", "2024-07-05"],
    ]


@pytest.mark.parametrize("count", [1, 12, 70])
def test_the_summary_fits_80_columns(summary_of, count):
    frame = pd.concat([desk(250, understated=2).assign(desk="bad"), desks(count, 250)][:count])
    frame["desk"] += " 株式デリバティブ of the Emerging Markets and Structured Products division"
    for column in ("loss", "var_99", "var_975", "es_975"):
        frame[column] *= 1e10
    said = summary_of(frame, "--regime", "basel25,us,frtb,frtb-eu,ucits,margin")
    assert max(map(cell_len, said.splitlines())) <= 80
    assert (
        said.index("New exceptions") < said.index("Zones and capital") < said.index("What is wrong")
    )


def test_last_750_is_the_latest_three_years(summary_of, cli, tmp_path):
    frame = desk(1000)
    summary_of(frame, "--tests", "binomial_99")
    rows = cli("check", tmp_path / "desks.csv", "--tests", "binomial_99", "--format", "json").rows()
    [row] = (row for row in rows if row["block"] == "last_750")
    assert (row["n"], row["statistic"]) == (750, (frame["loss"] > frame["var_99"])[-750:].sum())


def test_the_chart_has_the_kernels_of_the_chosen_tests_alone():
    own = {"mine": [{"kind": "beta", "a": 3, "b": 1}]}
    chosen = BacktestSettings(tests=["md_mine", "kupiec_99"], kernels=own, spectral_window=(0.9, 1))
    [curve] = kernel_curves(chosen)["curves"]
    assert curve["names"] == ["mine"]
    assert curve["y"] == pytest.approx([max(10 * x - 9, 0) ** 3 for x in curve["x"]], abs=1e-3)
    assert kernel_curves(BacktestSettings(tests=["kupiec_99"])) is None
