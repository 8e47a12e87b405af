"""`check` on 1,000 desks of 1,000 days against a loop over vetted, which is timed on 20 desks.

Both give finite-sample p-values where they can. The loop's time leaves out reading the file.
"""

import pandas as pd
import vetted

import tailcheck
from benchmarks.measure import cost_of, seconds, warm_up, workspace
from tests.support import Project, desks

DESKS, SAMPLE = 1000, 20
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


with workspace() as folder:
    table, file = desks(DESKS, 1000), folder / "desks.csv"
    table.to_csv(file, index=False)
    shared = cost_of("check", file, "--tests", SHARED, "--format", "csv")
    print(f"the 7 shared tests on 8 blocks a desk, with no null simulated yet: {shared}")
    for kind in ("monte_carlo", "asymptotic"):
        peer = DESKS / SAMPLE * seconds(lambda kind=kind: peer_loop(table[: 1000 * SAMPLE], kind))
        print(
            f"vetted with {kind} p-values on 1 block a desk: {peer:.0f} s: "
            f"{peer / shared.seconds:.1f} times"
        )
    in_memory = [
        seconds(lambda: tailcheck.backtest(table, tests=SHARED.split(","))) for _ in range(3)
    ][-1]
    print(f"the tests alone, as vetted is timed: {in_memory:.2f} s: {peer / in_memory:.1f} times")
    for label in ("no null simulated yet", "nulls cached"):
        print(f"every test, {label}: {cost_of('check', file, '--format', 'csv')}")
    report = cost_of("check", file, "--report", folder / "out.html")
    print(
        f"with --report: {report}; the file has {(folder / 'out.html').stat().st_size / 1e6:.1f} MB"
    )

    warm_up(folder)
    project = Project(
        folder, {}, books={"bank": {"kind": "reported", "path": file.name}}, backtest={}
    )
    before, last = (str(day.date()) for day in table["date"][-2:])
    cost_of("backfill", "--to", before, "--config", project.config)
    print(f"a daily run on them: {cost_of('run', '--as-of', last, '--config', project.config)}")
    print(f"`report` alone: {cost_of('report', '--config', project.config)}")
