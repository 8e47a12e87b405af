"""How reading a desk file grows with its size, against pandas on the same file."""

import pandas as pd

from benchmarks.measure import cost_of, seconds, workspace
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.read import read_desks
from tailcheck.sources.tables.raw import TableSource
from tests.support import desks

EUROPEAN = {"sep": ";", "decimal": ","}

with workspace() as folder:
    for form, counts in (
        ("plain.csv", (100, 1000)),
        ("european.csv", (100, 1000)),
        ("typed.xlsx", (10, 100)),
    ):
        for count in counts:
            file, table = folder / form, desks(count, 2500)
            options = EUROPEAN if form == "european.csv" else {}
            if form.endswith("xlsx"):
                table.to_excel(file, index=False, engine="xlsxwriter")
                peer = seconds(lambda file=file: pd.read_excel(file, engine="calamine"))
            else:
                table.to_csv(
                    file, index=False, date_format="%d.%m.%Y" if options else None, **options
                )
                peer = seconds(lambda file=file, options=options: pd.read_csv(file, **options))
            own = seconds(lambda file=file: read_desks(TableSource(file), DeskOptions(), ""))
            memory = cost_of("check", file, "--tests", "basel_99").gigabytes
            print(
                f"{form}, {len(table):,} rows: "
                f"{own:.2f} s, {own / peer:.1f} times pandas; `check` {memory:.2f} GB"
            )
