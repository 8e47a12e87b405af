"""How a release's folder is made: in a checkout of that release with this folder copied in,

    python -m tests.compatibility.make_project

The inputs go on past the last run, so that a later release has days to add. `interface.json`
holds what `interface.py` saw in that release, with its model ids, their options and its test ids.
The project of 0.1.0 is `first_project`; later releases have `project_with_rules`.
"""

import json
import lzma
import shutil
import tempfile
from pathlib import Path

import pandas as pd

import tailcheck
from tests.compatibility import interface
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
RULES = """
[rules]
regimes = ["basel25", "frtb", "frtb-eu"]
calendar = "weekdays"
register = "register.csv"
"""
REGISTER = """\
date,book,cause,comment,waived
2019-10-08,credit,market move,"Spreads widened, as did the index",
2020-02-25,credit,bad data,A stale price; the supervisor agreed,true
2020-06-17,rates,model,The curve's short end is not a risk factor,
"""
# Positions among the 400 days of input.
BACKFILLED, LAST_RUN = 379, 389


def with_other_pnl(table):
    table["Actual P&L"] = (500 - table["loss"]).round(2)
    table["RTPL"] = (-0.97 * table["loss"]).round(2)
    return table


def rates_desk():
    rates = with_other_pnl(desk(400, seed=2, start="2019-01-01").iloc[100:].assign(desk="rates"))
    rates.loc[200, "var_99"] = None
    # Six exceptions running, just after the backfill, make the daily run raise alerts.
    rates.loc[381:386, ["loss", "pit"]] = [90_000.0, 0.9999]
    return rates


def credit_desk(last):
    """Up to the day at position `last`, and then a row with only the next day's forecast."""
    credit = desk(401, seed=3, start="2019-01-01").assign(desk="credit")
    # Two exceptions are in the register, and the third is news to a later release.
    credit.loc[[200, 300, 394], ["loss", "pit"]] = [80_000.0, 0.9999]
    credit = with_other_pnl(credit)
    credit.loc[last + 1, ["loss", "pit", "Actual P&L", "RTPL"]] = None
    return credit.loc[: last + 1]


def backfill_and_run(folder, desks):
    def run(*arguments):
        prices.to_csv(folder / "closes.csv")
        command(*arguments, "--config", folder / "tailcheck.toml", check=True)

    desks.to_csv(folder / "desks.csv", index=False)
    prices = closes(400, seed=1).round(4)
    run("backfill", "--to", prices.index[BACKFILLED].date())
    prices.iloc[370] = round(prices.iloc[370] * 1.01, 4)
    run("run", "--as-of", prices.index[LAST_RUN].date())


def first_project(folder):
    (folder / "tailcheck.toml").write_text(CONFIG)
    backfill_and_run(folder, rates_desk())


def project_with_rules(folder):
    """Adds a register, a second desk with a next forecast, and alerts that a webhook has taken."""
    from tests.notices.receivers import webhook

    config = folder / "tailcheck.toml"
    (folder / "register.csv").write_text(REGISTER)
    with webhook() as hook:
        config.write_text(f'{CONFIG}{RULES}\n[alerts]\nwebhook = "{hook.url}"\n')
        backfill_and_run(folder, pd.concat([rates_desk(), credit_desk(LAST_RUN)]))
    config.write_text(CONFIG + RULES)
    pd.concat([rates_desk(), credit_desk(399)]).to_csv(folder / "desks.csv", index=False)


def ids():
    """No public name lists the model and test ids, so these imports are those of 0.2.0."""
    from tailcheck.backtests.registry import PIT, VERDICT, catalogue
    from tailcheck.backtests.settings import Settings
    from tailcheck.forecasters.registry import MODELS
    from tailcheck.rules.regimes import FRTB_RULES

    return {
        "models": {name: model().model_dump(mode="json") for name, model in MODELS.items()},
        "tests": sorted([*catalogue(Settings(), PIT), VERDICT, *FRTB_RULES]),
    }


def interface_json(database):
    """One entry a line."""
    parts = {
        name: interface.described(getattr(interface, name))
        for name in ("commands", "config", "python")
    }
    parts |= ids() | {"views": interface.views(database)}

    def spelled(part):
        if isinstance(part, list):
            return json.dumps(part)
        lines = [f"    {json.dumps(name)}: {json.dumps(facts)}" for name, facts in part.items()]
        return "{\n" + ",\n".join(lines) + "\n  }"

    sections = [f'  "{name}": {spelled(part)}' for name, part in parts.items()]
    return "{\n" + ",\n".join(sections) + "\n}\n"


if __name__ == "__main__":
    target = Path(__file__).parent / tailcheck.__version__
    if target.exists():
        raise SystemExit(f"{target} exists, and a release's files are never regenerated")
    make = first_project if tailcheck.__version__ == "0.1.0" else project_with_rules
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        make(folder)
        database = folder / "tailcheck.duckdb"
        described = interface_json(database)
        target.mkdir()
        for file in (folder / "tailcheck.toml", *folder.glob("*.csv")):
            shutil.copyfile(file, target / file.name)
        (target / "database.xz").write_bytes(lzma.compress(database.read_bytes()))
        (target / "interface.json").write_text(described)
