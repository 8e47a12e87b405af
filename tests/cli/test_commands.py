import csv
import io

import openpyxl
import pandas as pd
import pytest

import tailcheck
from tailcheck.cli import app
from tailcheck.config import load_config
from tests.support import Project, command, desk, desks

NAMES = ["../x", "<script>", "=1+1", "O'Neil; --"]


@pytest.fixture
def file(tmp_path):
    desk(250).to_csv(tmp_path / "rates.csv", index=False)
    return tmp_path / "rates.csv"


@pytest.mark.parametrize("name", [entry.callback.__name__ for entry in app.registered_commands])
def test_every_command_has_an_example(cli, name):
    assert f"  tailcheck {name} " in cli(name, "--help").out.partition("Example")[2]


def test_version(cli):
    assert cli("--version").out == f"tailcheck {tailcheck.__version__}\n"


@pytest.mark.slow
def test_light_commands_load_neither_prefect_nor_numba(project, file, monkeypatch):
    project.backfill()
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    for arguments in (["--help"], ["sql", "FROM runs"], ["check", file], ["report"]):
        result = command(*arguments, cwd=project.folder)
        loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
        assert result.returncode == 0 and "typer" in loaded and not {"prefect", "numba"} & loaded


def test_init_writes_a_valid_config_and_never_overwrites_one(cli, tmp_path):
    config = tmp_path / "new/tailcheck.toml"
    assert cli("init", "--config", config).status == 0
    assert [book.kind for book in load_config(config).books.values()] == [
        "index",
        "portfolio",
        "option",
    ]
    assert cli("init", "--config", config).status == cli("demo", "--dir", config.parent).status == 2


def test_check_gives_the_rows_that_the_pipeline_stores(cli, file, server):
    project = Project(
        file.parent, {}, books={"rates": {"kind": "reported", "path": file.name}}, backtest={}
    )
    project.backfill()
    stored = cli("sql", "FROM backtests", "--format", "json", "--config", project.config).rows()
    checked = cli("check", file, "--format", "json").rows()
    one, other = (
        pd.DataFrame(rows).sort_values(["block", "test"], ignore_index=True)
        for rows in (stored, checked)
    )
    pd.testing.assert_frame_equal(one, other)


@pytest.mark.parametrize(
    "understated, statuses", [(1, [0, 0, 0]), (1.27, [0, 3, 0]), (2, [0, 3, 3])]
)
def test_fail_on(cli, file, understated, statuses):
    desk(250, 3, understated).to_csv(file, index=False)
    flags = ([], ["--fail-on", "amber"], ["--fail-on", "red", "--tests", "nass_4"])
    assert [cli("check", file, *given).status for given in flags] == statuses


def test_a_desk_with_only_actual_pnl_is_tested_on_that(cli, file):
    frame = desk(250)[["date", "var_99"]].assign(APL=-desk(250)["loss"])
    pd.concat([frame.assign(desk="both", HPL=frame["APL"]), frame.assign(desk="one")]).to_csv(
        file, index=False
    )
    result = cli("check", file, "--tests", "frtb_zone", "--format", "json")
    assert {row["statistic"] for row in result.rows()} == {(-frame["APL"] > frame["var_99"]).sum()}
    assert "'one', only actual P&L" in result.err


def test_a_desk_too_short_to_judge_does_not_pass_the_gate(cli, file):
    desk(3).to_csv(file, index=False)
    assert cli("check", file, "--fail-on", "red").status == 3


def test_check_takes_kernels_from_a_settings_file(cli, file):
    (settings := file.with_suffix(".toml")).write_text(
        '[backtest]\nkernels.mine = [{kind = "exponential", rate = 2}]'
    )
    rows = cli(
        "check",
        file,
        "--settings",
        settings,
        "--tests",
        "spectral_mine,spectral_zexp",
        "--format",
        "json",
    ).rows()
    assert rows[0]["p_value"] == rows[1]["p_value"] and rows[0]["test"] != rows[1]["test"]


def test_an_output_never_replaces_the_input(cli, file):
    content = file.read_bytes()
    assert cli("check", file, "--export", file).status == 2 and file.read_bytes() == content


@pytest.mark.slow
def test_hostile_names_stay_text_everywhere(cli, file, server):
    frame = desks(4, 250)
    frame.assign(
        desk=frame["desk"].map(dict(zip(frame["desk"].unique(), NAMES, strict=True)))
    ).to_csv(file, index=False)
    project = Project(file.parent, {}, books={"bank": {"kind": "reported", "path": file.name}})
    project.backfill()
    config = ("--config", project.config)
    query = "SELECT DISTINCT book, -1 AS number FROM backtests ORDER BY book"
    assert [row["book"] for row in cli("sql", query, "--format", "json", *config).rows()] == NAMES
    assert list(csv.reader(io.StringIO(cli("sql", query, "--format", "csv", *config).out)))[3] == [
        "'=1+1",
        "-1",
    ]
    assert all(name in cli("sql", query, *config).out for name in NAMES)
    [pages] = (file.parent / "reports").glob("2*/books")
    assert sorted(page.name.rpartition("-")[0] for page in pages.iterdir()) == [
        "1-1",
        "o-neil",
        "script",
        "x",
    ]

    for suffix in ("csv", "parquet", "xlsx"):
        assert cli("export", file.parent / f"out.{suffix}", *config).status == 0
        assert (
            cli(
                "check", file, "--tests", "nass_8", "--export", file.parent / f"check.{suffix}"
            ).status
            == 0
        )
    for stem in ("out", "check"):
        table = pd.read_parquet(file.parent / f"{stem}.parquet")
        cells = list(openpyxl.load_workbook(file.parent / f"{stem}.xlsx")["backtests"]["A"])[1:]
        assert [cell.value for cell in cells] == list(table["book"]) and {
            cell.data_type for cell in cells
        } == {"s"}
        assert set(table["book"]) == set(NAMES) and len(
            pd.read_csv(file.parent / f"{stem}.csv")
        ) == len(table)
