"""Data and projects for tests and benchmarks."""

import json
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
from scipy import stats

from tailcheck.studies.truths import truth

RESULT_VIEWS = (
    "prices", "losses", "forecasts", "fits", "cell_counts", "backtests",
    "comparisons", "diebold_mariano", "monitoring", "frtb_history", "bank_wide", "zones",
    "exceptions", "desk_status", "next_forecasts", "recommendations", "contributions",
    "challenges", "limits",
)  # fmt: skip
COMMAND = [sys.executable, "-m", "tailcheck"]


def garch_losses(days, seed=0):
    return truth("garch-t").simulate(np.random.default_rng(seed), (1, days))[0][0]


def closes(days, seed=0, start="2019-01-01"):
    values = 100 * np.exp(-np.cumsum(garch_losses(days, seed)))
    return pd.Series(values, pd.bdate_range(start, periods=days, name="date"), name="close")


def desk(days=300, seed=0, understated=1.0, start="2022-01-03"):
    """A correct normal model whose volatility moves, unless it is understated by a factor."""
    generator = np.random.default_rng(seed)
    scale = 20_000 * np.exp(0.3 * np.sin(np.arange(days) / 40))
    z = understated * generator.standard_normal(days)
    figures = {
        "loss": scale * z,
        "var_99": scale * stats.norm.ppf(0.99),
        "var_975": scale * stats.norm.ppf(0.975),
        "es_975": scale * stats.norm.pdf(stats.norm.ppf(0.975)) / 0.025,
    }
    frame = pd.DataFrame({"date": pd.bdate_range(start, periods=days), **figures})
    return frame.round(dict.fromkeys(figures, 2)).assign(pit=stats.norm.cdf(z).round(6))


def desks(count, days, **options):
    frames = [desk(days, seed, **options).assign(desk=f"desk {seed:04}") for seed in range(count)]
    return pd.concat(frames, ignore_index=True)


def toml(tables):
    def value(item):
        if isinstance(item, dict):
            return "{" + ", ".join(f"{json.dumps(k)} = {value(v)}" for k, v in item.items()) + "}"
        return f"[{', '.join(map(value, item))}]" if isinstance(item, list) else json.dumps(item)

    return "\n".join(f"{name} = {value(table)}" for name, table in tables.items())


class Project:
    """An index book for each series of closes. `tables` may be edited and then saved."""

    def __init__(self, folder, series, **tables):
        self.folder, self.series = Path(folder), series
        self.config, self.database = (
            self.folder / "tailcheck.toml",
            self.folder / "tailcheck.duckdb",
        )
        self.tables = {
            "forecast": {"models": ["hs", "garch-t"], "window": 100},
            "backtest": {"tests": ["binomial_99", "basel_99", "nass_8", "frtb_zone"]},
            "factors": {name: {"source": "file", "path": f"{name}.csv"} for name in series},
            "books": {name: {"kind": "index", "factor": name} for name in series},
        } | tables
        self.save()

    def save(self):
        self.folder.mkdir(parents=True, exist_ok=True)
        for name, values in self.series.items():
            values.to_csv(self.folder / f"{name}.csv")
        self.config.write_text(toml(self.tables))

    def twin(self, name="twin"):
        """The same inputs with no database."""
        twin = Project(self.folder / name, self.series, **self.tables)
        for file in self.folder.glob("*.csv"):
            (twin.folder / file.name).write_bytes(file.read_bytes())
        return twin

    def backfill(self, start=None, end=None):
        from tailcheck.flows.backfill import backfill

        return backfill(str(self.config), start, end)

    def run(self, as_of):
        from tailcheck.flows.daily import daily

        return daily(str(self.config), pd.Timestamp(as_of).date())

    def query(self, sql):
        return query(self.database, sql)

    def results(self):
        with duckdb.connect(self.database, read_only=True) as connection:
            return {view: connection.sql(f"FROM {view} ORDER BY ALL").df() for view in RESULT_VIEWS}


def query(database, sql):
    with duckdb.connect(database, read_only=True) as connection:
        return connection.sql(sql).df()


def assert_same_results(one, other):
    expected = other.results()
    assert len(expected["forecasts"]) and len(expected["backtests"]) and len(expected["monitoring"])
    for view, rows in one.results().items():
        pd.testing.assert_frame_equal(rows, expected[view], rtol=1e-10, atol=0, obj=view)


def command(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, **options
    )


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.1)
    return result


def delivered_feed(factor, name="x", in_config=True):
    """The feed of a file factor, as a project's first run takes it."""
    from tailcheck.sources.deliveries.close_cells import close_cells
    from tailcheck.sources.deliveries.feed import Feed, taken
    from tailcheck.sources.deliveries.reading import read_deliveries
    from tailcheck.sources.parts.files import parts_of_file
    from tailcheck.sources.tables.raw import TableSource

    source = TableSource(factor.path, f"factors.{name}" if in_config else None)
    [found] = read_deliveries(
        parts_of_file(factor.path, source),
        source,
        factor,
        lambda raw: close_cells(raw, factor, factor.values, name),
    )
    if isinstance(found, Exception):
        raise found
    return taken(Feed(), [found], name)[0]


def delivered_history(factor, in_config=True):
    from tailcheck.sources.series.history import history_of

    feed = delivered_feed(factor, in_config=in_config)
    return factor.shifted(history_of(*feed.cells.records(), feed.notes, feed.warnings))
