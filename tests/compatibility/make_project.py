"""How the project in `0.1.0/` was made: in a checkout of that release with this folder copied in,

    python -m tests.compatibility.make_project

The inputs go on past the last run, so that a later release has days to add. `interface.json`
holds what `interface.py` saw in that release, with its model ids, their options and its test ids.
"""

import lzma
import shutil
import tempfile
from pathlib import Path

import tailcheck
from tests.support import closes, command, desk

CONFIG = """\
[forecast]
models = ["hs", "garch-t"]
window = 100

[factors]
prices = { source = "file", path = "closes.csv" }

[books.market]
kind = "index"
factor = "prices"

[books.bank]
kind = "reported"
path = "desks.csv"
"""


def make(folder):
    def run(*arguments):
        prices.to_csv(folder / "closes.csv")
        rates.to_csv(folder / "desks.csv", index=False)
        command(*arguments, "--config", folder / "tailcheck.toml", check=True)

    (folder / "tailcheck.toml").write_text(CONFIG)
    prices = closes(400, seed=1).round(4)
    rates = desk(400, seed=2, start="2019-01-01").iloc[100:].assign(desk="rates")
    rates["Actual P&L"] = (500 - rates["loss"]).round(2)
    rates["RTPL"] = (-0.97 * rates["loss"]).round(2)
    rates.loc[200, "var_99"] = None
    # Six exceptions running, just after the backfill, make the daily run raise alerts.
    rates.loc[381:386, ["loss", "pit"]] = [90_000.0, 0.9999]

    run("backfill", "--to", prices.index[379].date())
    prices.iloc[370] = round(prices.iloc[370] * 1.01, 4)
    run("run", "--as-of", prices.index[389].date())


if __name__ == "__main__":
    assert tailcheck.__version__ == "0.1.0"
    target = Path(__file__).parent / "0.1.0"
    target.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        make(folder)
        for file in ("tailcheck.toml", "closes.csv", "desks.csv"):
            shutil.copyfile(folder / file, target / file)
        database = (folder / "tailcheck.duckdb").read_bytes()
        (target / "database.xz").write_bytes(lzma.compress(database))
