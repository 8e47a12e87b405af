"""`check` on 1,000 desks of 1,000 days against a loop over vetted, which is timed on 20 desks.

Both give finite-sample p-values where they can. The loop's time leaves out reading the file.

`python -m benchmarks.check backtest report` makes only the comparisons that are named: `backtest()`
against vetted, and `check --report` against release 0.1.0, which is taken from the Git history.
The other parts are `command` and `project`.
"""

import compileall
import subprocess
import sys
from pathlib import Path
from statistics import median

import pandas as pd
import vetted

import tailcheck
from benchmarks.measure import Cost, cost_of, python_cost, seconds, warm_up, workspace
from tests.support import Project, desks

DESKS, SAMPLE = 1000, 20
ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "8b29fd4"
SHARED = "kupiec_99,christoffersen_99,dq_99,acerbi_szekely,nolde_ziegel,mcneil_frey,du_escanciano"


def peer_loop(table: pd.DataFrame, kind: str) -> None:
    for _, desk in table.groupby("desk"):
        pnl, var, es = (
            -desk["loss"].to_numpy(),
            desk["var_975"].to_numpy(),
            desk["es_975"].to_numpy(),
        )
        for test in (vetted.var.kupiec, vetted.var.christoffersen, vetted.var.dynamic_quantile):
            test(pnl, desk["var_99"].to_numpy(), 0.01, pvalue=kind)
        vetted.es.acerbi_szekely(pnl, var, es)
        vetted.es.conditional_calibration(pnl, var, es)
        vetted.es.exceedance_residuals(pnl, var, es)
        vetted.es.du_escanciano(1 - desk["pit"].to_numpy(), pvalue=kind)


def peer_seconds(table: pd.DataFrame, kind: str) -> float:
    return DESKS / SAMPLE * seconds(lambda: peer_loop(table[: 1000 * SAMPLE], kind))


def command(table: pd.DataFrame, file: Path) -> None:
    shared = cost_of("check", file, "--tests", SHARED, "--format", "csv")
    print(f"the 7 shared tests on 8 blocks a desk, with no null simulated yet: {shared}")
    for kind in ("monte_carlo", "asymptotic"):
        peer = peer_seconds(table, kind)
        print(
            f"vetted with {kind} p-values on 1 block a desk: {peer:.0f} s: "
            f"{peer / shared.seconds:.1f} times"
        )
    for label in ("no null of the other tests yet", "nulls cached"):
        print(f"every test, {label}: {cost_of('check', file, '--format', 'csv')}")


def backtest(table: pd.DataFrame, file: Path) -> None:
    """The median of five turns each, after one that simulates the nulls."""

    def own_seconds(turn: int) -> float:
        # PITs that differ in their last digits, so that no turn finds its grids remembered.
        fresh = table.assign(pit=table["pit"] * (1 - turn * 1e-12))
        return seconds(lambda: tailcheck.backtest(fresh, tests=SHARED.split(",")))

    turns = [(own_seconds(turn), peer_seconds(table, "asymptotic")) for turn in range(6)]
    own, peer = map(median, zip(*turns[1:], strict=True))
    print(f"backtest(): {own:.2f} s; vetted, asymptotic: {peer:.1f} s: {peer / own:.1f} times")


def report_cost(source: Path, file: Path, folder: Path, turn: int) -> Cost:
    """With the package in `source`. `folder` holds its cache, and a new report for each turn."""
    arguments = ["check", str(file), "--report", str(folder / f"{turn}.html")]
    return python_cost(
        f"import os, runpy, sys; os.environ['TAILCHECK_CACHE'] = {str(folder / 'cache')!r}\n"
        f"sys.path.insert(0, {str(source)!r}); sys.argv[1:] = {arguments!r}\n"
        "import tailcheck; assert tailcheck.__file__.startswith(sys.path[0])\n"
        "runpy.run_module('tailcheck', run_name='__main__')"
    )


def report(table: pd.DataFrame, file: Path) -> None:
    """The better of two turns each, after one that fills the release's own cache of nulls."""
    folder, old = file.parent, file.parent / "release"
    old.mkdir()
    archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, "tailcheck"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=old, check=True)
    compileall.compile_dir(old, quiet=1)
    sources = {"now": ROOT, "0.1.0": old}
    turns = [
        [report_cost(source, file, folder / name, turn) for name, source in sources.items()]
        for turn in range(3)
    ]
    now, then = map(min, zip(*turns[1:], strict=True))
    size = (folder / "now" / "0.html").stat().st_size / 1e6
    print(f"with --report and no null simulated yet: {turns[0][0]}; release 0.1.0: {turns[0][1]}")
    print(
        f"with --report: {now}; release 0.1.0: {then}: {now.seconds / then.seconds:.2f} times as "
        f"long; the file has {size:.1f} MB"
    )


def project(table: pd.DataFrame, file: Path) -> None:
    warm_up(file.parent)
    books = {"bank": {"kind": "reported", "path": file.name}}
    config = Project(file.parent, {}, books=books, backtest={}).config
    before, last = (str(day.date()) for day in table["date"][-2:])
    cost_of("backfill", "--to", before, "--config", config)
    print(f"a daily run on them: {cost_of('run', '--as-of', last, '--config', config)}")
    print(f"`report` alone: {cost_of('report', '--config', config)}")


PARTS = {part.__name__: part for part in (command, backtest, report, project)}

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"there is no part {min(unknown)!r}; choose among {', '.join(PARTS)}")
with workspace() as folder:
    table, file = desks(DESKS, 1000), folder / "desks.csv"
    table.to_csv(file, index=False)
    for name in sys.argv[1:] or PARTS:
        PARTS[name](table, file)
