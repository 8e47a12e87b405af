"""The register, `--as-of` and the regimes, through the command and in a project."""

import openpyxl
import pandas as pd
import pytest

from tests.rules.test_regimes import year
from tests.support import Project, assert_same_results

DAYS = [20, 90, 130, 200, 255, 258]


@pytest.fixture
def file(tmp_path):
    desks = [year(DAYS[:5], DAYS, 260).assign(desk="=Rates"), year([7], [7], 260).assign(desk="FX")]
    pd.concat(desks).to_csv(tmp_path / "bank.csv", index=False)
    return tmp_path / "bank.csv"


def view(cli, file, name, *flags):
    return cli("check", file, "--view", name, "--format", "json", *flags).rows()


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_an_export_is_the_start_of_a_register(cli, file, suffix):
    register = file.with_name(f"register.{suffix}")
    assert cli("check", file, "--view", "exceptions", "--export", register).status == 0
    assert view(cli, file, "exceptions", "--register", register) == view(cli, file, "exceptions")
    table = pd.read_csv(register) if suffix == "csv" else pd.read_excel(register, engine="calamine")
    table = table.astype({"cause": object})
    table.loc[table["date"] == table["date"][0], ["cause", "waived"]] = ["a stale <curve>", True]
    table.loc[len(table)] = table.loc[0].copy()
    table.loc[len(table) - 1, "book"] = "Credit"
    (table.to_csv if suffix == "csv" else table.to_excel)(register, index=False)
    if suffix == "xlsx":
        book = openpyxl.load_workbook(register)
        for cell in book.active["A"]:
            cell.data_type = "s"
        book.save(register)

    last = view(cli, file, "zones", "--register", register, "--regime", "basel25")[259]
    assert (last["exceptions"], last["exceptions_hypothetical"], last["waived"]) == (5, 4, 1)
    [problem] = view(cli, file, "data_checks", "--register", register)[-1:]
    assert problem["subject"] == "Credit" and "matches no exception" in problem["detail"]
    content, report = register.read_bytes(), file.with_suffix(".html")
    assert cli("check", file, "--register", register, "--export", register).status == 2
    assert cli("check", file, "--register", register, "--report", report).status == 0
    page = report.read_text()
    assert page.index("unexplained") < page.index("a stale &lt;curve&gt;")
    assert register.read_bytes() == content


@pytest.mark.parametrize(
    "text, message",
    [
        ("date,book,waived\n2024-01-02,FX,perhaps\n", "row 2, column 'waived'"),
        ("date,waived\n2024-01-02,yes\n", "names no book"),
        ("date,book\n2024-01-02,FX\n", "no column cause"),
    ],
)
def test_a_register_that_is_unclear_is_refused(cli, file, text, message):
    file.with_name("r.csv").write_text(text)
    result = cli("check", file, "--register", file.with_name("r.csv"))
    assert result.status == 2 and message in result.err


def test_as_of_gives_what_the_shorter_file_gives(cli, file):
    table, short = pd.read_csv(file), file.parent / "short/bank.csv"
    short.parent.mkdir()
    table[table["date"] <= "2024-03-20"].to_csv(short, index=False)
    assert cli("check", file, "--as-of", "2024-03-20").out == cli("check", short).out
    assert "give a later date" in cli("check", file, "--as-of", "2001-01-01").err


def test_fail_on_follows_the_regimes(cli, tmp_path):
    year([30, 99, 170], [30, 60, 99, 130, 170]).to_csv(file := tmp_path / "a.csv", index=False)
    statuses = [
        cli("check", file, "--fail-on", "amber", "--regime", r).status for r in ("us", "basel25")
    ]
    out = cli("check", file).out
    assert statuses == [0, 3] and "3.40" in out and "1.70" in out


def test_the_workbook_is_a_quarterly_pack(cli, file):
    assert cli("check", file, "--export", file.with_suffix(".xlsx")).status == 0
    sheets = pd.read_excel(file.with_suffix(".xlsx"), None, engine="openpyxl")
    assert {"backtests", "zones", "exceptions", "desk_status", "about"} <= set(sheets)
    assert len(sheets["quarter_ends"]) == 2 * 2 * 5 and len(sheets["exceptions"]) == 13


@pytest.mark.slow
def test_daily_runs_announce_each_exception_once_and_equal_a_backfill(file, server, cli):
    table = pd.read_csv(file)
    table[(table["date"] != "2024-03-25") | (table["desk"] != "FX")].to_csv(file, index=False)
    register = file.with_name("register.csv")
    register.write_text("date,book,cause,waived\n")
    books = {"bank": {"kind": "reported", "path": file.name, "regimes": ["us", "frtb"]}}
    rules = {"calendar": "weekdays", "register": register.name, "regimes": ["ucits"]}
    project = Project(file.parent, {}, books=books, rules=rules)
    for day in ("2024-03-19", "2024-03-22", "2024-03-22", "2024-03-28"):
        project.run(day)
    register.write_text("date,book,cause,waived\n2024-03-25,FX,an outage,yes\n2024-03-26,FX,?,no\n")
    project.run("2024-03-28")
    news = project.query("SELECT book, date::TEXT FROM alerts WHERE kind = 'exception' ORDER BY 2")
    assert news.to_numpy().tolist() == [
        ["=Rates", "2024-03-22"], ["FX", "2024-03-25"], ["=Rates", "2024-03-27"],
    ]  # fmt: skip
    [worsened] = project.query("FROM alerts WHERE kind = 'light'")["message"]
    assert "green to amber" in worsened and "US: 5 exceptions, multiplier 3.40" in worsened
    assert len(project.query("FROM data_checks WHERE kind = 'register'")) == 1
    (twin := project.twin()).backfill()
    assert_same_results(project, twin)
    assert cli("export", register, "--config", project.config).status == 2
    other = file.with_name("last_year.csv")
    other.write_text("date,book,cause\n2023-05-02,FX,a gap\n")
    assert "would be lost" in cli("export", other, "--config", project.config).err
    pack = file.with_name("pack.xlsx")
    assert cli("export", pack, "--config", project.config).status == 0
    register.write_text("date,book,cause,waived\n2024-03-25,FX,a power cut,no\n")
    project.run("2024-03-28")
    assert cli("export", pack, "--config", project.config).status == 0
