"""The commands, queries, configs and code in the docs work as they are written."""

import re
import shlex
import subprocess
import zipfile
from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest
from hatchling.build import build_wheel

import tailcheck
from tailcheck.backtests.registry import catalogue
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.config import load_config
from tests.support import closes, command, desks, garch_losses

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GUIDE, HOLDINGS = ROOT / "docs/guide.md", ROOT / "docs/holdings.md"
REFERENCE = [page for page in PAGES if page not in (GUIDE, HOLDINGS)]


def blocks(language, pages=REFERENCE):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [block for page in pages for block in pattern.findall(page.read_text())]


def assert_one_screen(text, folder):
    """A path is never broken, however long the folder's name is."""
    assert len(text.splitlines()) <= 45
    assert all(len(line) <= 80 for line in text.splitlines() if str(folder) not in line)


@pytest.mark.slow
def test_the_demo_and_then_every_command_and_query(tmp_path, cli, server, monkeypatch):
    monkeypatch.delenv("PREFECT_LOGGING_LEVEL")
    demo = command("demo", "--dir", tmp_path)
    assert demo.returncode == 0 and demo.stderr.count("\n") <= 3, demo.stderr
    assert demo.stderr.startswith("Starting")
    rows = re.findall(r"^(?:sp500|mixed|call|fund)((?: +(?:green|amber|red))+)$", demo.stdout, re.M)
    assert [len(rows), len(" ".join(rows).split())] == [4, 17]
    assert_one_screen(demo.stderr + demo.stdout, tmp_path)
    assert "next VaR" in demo.stdout.rpartition("\n- ")[2] and "capital" not in demo.stdout
    assert f"Report: {tmp_path / 'reports/index.html'}" in demo.stdout

    monkeypatch.chdir(tmp_path)
    hedge = "FROM contributions WHERE book = 'fund' AND part_group = 'Hedge' AND loss IS NULL"
    assert [row["es_975"] < 0 for row in cli("sql", hedge, "--format", "json").rows()] == [True] * 2
    desks(2, 250).to_csv("desks.csv", index=False)
    closes(2000).to_csv("closes.csv")
    lines = [
        line
        for block in blocks("sh")
        for line in block.splitlines()
        if line.startswith("tailcheck ")
    ]
    assert len(lines) > 12 and len(blocks("sql")) == 10
    for line in lines:
        result = cli(*shlex.split(line, comments=True)[1:])
        assert result.status == 0, f"{line}: {result.err}"
    for query in blocks("sql"):
        assert cli("sql", query, "--format", "json").rows(), query


@pytest.mark.slow
def test_the_guide_from_an_export_to_a_pack(tmp_path, cli, server, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [line for block in blocks("sh", [GUIDE]) for line in block.splitlines()]
    copying = lines.pop(4)
    demo, check, register, pack, backfill, run, log, tree = (
        shlex.split(line)[1:] for line in lines
    )
    shown = cli(*demo)
    said = shown.out
    assert said.startswith("This bank is simulated") and "3 of 12 desks are flagged" in said
    assert_one_screen(shown.err + said, tmp_path)
    wrong = " ".join(said.partition("What is wrong:")[2].split())
    assert "- Credit: red for too many exceptions" in wrong
    assert "- Equity derivatives: red for clustering" in wrong
    assert "- Commodities: amber for tail too thin" in wrong
    assert re.search(r"- Securitised: [^.]*off the internal model", wrong)
    assert "Emerging markets" in shown.err
    [suspects] = re.findall(r"- [^.]*: the sum fails", wrong)
    assert suspects.startswith("- Fixed income")
    assert re.search(r"^Bank +scenarios +basel25 +amber \(8\) 3.75 +[\d,]+", said, re.MULTILINE)
    on_tree = cli(*tree)
    assert suspects in on_tree.out and "on 9,000 of 9,000 days" in " ".join(on_tree.err.split())
    assert "2 amber, 10 green" in cli(*check).out and cli(*register).status == 0

    causes = pd.read_excel("causes.xlsx", engine="calamine")
    causes.assign(cause="market move").to_excel("causes.xlsx", sheet_name="exceptions", index=False)
    assert cli(*pack).status == 0
    sheets = pd.read_excel("q3.xlsx", sheet_name=None, engine="calamine")
    assert set(sheets["exceptions"]["cause"]) == {"market move"}
    assert set(sheets["quarter_ends"]["regime"]) == {"basel25", "frtb-eu"}

    subprocess.run(copying, shell=True, check=True)
    Path("tailcheck.toml").write_text(*blocks("toml", [GUIDE]))
    assert cli(*backfill).status == cli("export", "q4.xlsx").status == 0
    assert len(pd.read_excel("q4.xlsx", "exceptions", engine="calamine")) == len(
        sheets["exceptions"]
    )
    assert cli(*run).status == 0 and "taken" in cli(*log).out

    for name in ("simulated-vectors.parquet", "simulated-register.csv"):
        edited = tmp_path / "bank" / name
        edited.write_text("mine")
        refused = cli(*demo)
        assert refused.status == 2 and name in refused.err and edited.read_text() == "mine"


@pytest.mark.slow
def test_the_guide_from_holdings_to_a_daily_run(tmp_path, cli, server, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steps = r"(?:Save this as `([^`]+)`:\n\n)?^```(\w+)\n(.*?)^```"
    said, names = [], {}
    for file, language, text in re.findall(steps, HOLDINGS.read_text(), re.DOTALL | re.MULTILINE):
        if file:
            Path(file).parent.mkdir(exist_ok=True)
            Path(file).write_text(text)
        elif language == "python":
            exec(text, names)
        else:
            for line in text.splitlines():
                said.append(cli(*shlex.split(line)[1:]))
                assert said[-1].status == 0, f"{line}: {said[-1].err}"
    forecast, _, _, query = said
    assert "Read " in forecast.err and Path("fund.html").exists()
    assert re.search(r"^Put +-[\d,]+ +-\d+%", forecast.out, re.MULTILINE)
    assert query.out.count("2018-12-31") == 2

    stored = tailcheck.open_project("tailcheck.toml")
    assert list(stored.holdings.sort_values("date")["positions"][-2:]) == [4, 2]
    daily, at_once = (
        rows.set_index("model").loc[["auto", "hs"], ["var_99", "es_975"]]
        for rows in (stored.next_forecasts, names["tomorrow"])
    )
    pd.testing.assert_frame_equal(daily, at_once, rtol=1e-9)
    closes = pd.read_csv("prices.csv")["SP500"]
    losses = -2000 * closes.iloc[-1] * closes.pct_change()[-500:]
    assert daily.loc["hs", "var_99"] == pytest.approx(losses.quantile(0.99))


def test_the_demo_replaces_no_edited_positions(tmp_path, cli):
    (edited := tmp_path / "demo-fund.csv").write_text("mine")
    refused = cli("demo", "--dir", tmp_path)
    assert refused.status == 2 and edited.name in refused.err and edited.read_text() == "mine"


def test_the_starters_example_of_a_fund(tmp_path, cli):
    config = tmp_path / "a.toml"
    assert cli("init", "--config", config).status == 0
    before, heading, example = config.read_text().partition("# [books.fund]")
    config.write_text(before + re.sub(r"(?m)^# ", "", heading + example))
    assert load_config(config).books["fund"].prices == tmp_path / "prices.csv"


def test_the_ids_in_the_table_from_matlab_and_r_exist():
    text = (ROOT / "docs/matlab-and-r.md").read_text()
    ours = " ".join(line.split("|")[2] for line in text.splitlines() if line.count("|") == 3)
    ids = set(re.findall(r"`([a-z_]+_(?:99|z1|pns|frey|tail|szekely|curran|ziegel))`", ours))
    assert len(ids) >= 15 and ids <= set(catalogue(BacktestSettings(), ["pit"]))


def test_the_config_and_the_desk_file(tmp_path, cli):
    (tmp_path / "a.toml").write_text("\n".join(blocks("toml")))
    assert len(load_config(tmp_path / "a.toml").books) == 5
    for text in blocks("csv"):
        (tmp_path / "a.csv").write_text(text)
        result = cli("check", tmp_path / "a.csv")
        assert result.status == 0 and "not used" not in result.err


def test_the_python(tmp_path, monkeypatch):
    plugin, *examples = blocks("python")
    monkeypatch.chdir(tmp_path)
    for example in examples:
        exec(example, {})
    assert (tmp_path / "desks.html").exists() and (tmp_path / "desks.xlsx").exists()
    (tmp_path / "my_models.py").write_text(plugin)
    monkeypatch.syspath_prepend(tmp_path)
    assert set(
        tailcheck.forecast(garch_losses(520), "my_models:laplace", half_life=30)["status"]
    ) == {"ok"}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings
        ]


def test_the_wheel_holds_every_file_of_the_package(tmp_path):
    with chdir(ROOT), zipfile.ZipFile(tmp_path / build_wheel(str(tmp_path))) as wheel:
        files = [path for path in Path("tailcheck").rglob("*.*") if "__pycache__" not in path.parts]
        assert {str(path) for path in files} <= set(wheel.namelist())
