"""Commands that start a project."""

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from typer import Option

from tailcheck.cli.check import check
from tailcheck.cli.flows import run_flow
from tailcheck.cli.options import DEFAULT_CONFIG, ConfigFile
from tailcheck.errors import InputError

# The sample closes of the indices end here, and those of oil and the VIX a few days later.
DEMO_END = "2018-12-31"


def _template(name: str) -> str:
    return (files("tailcheck.cli") / "configs" / name).read_text("utf-8")


def demo(
    folder: Annotated[Path, Option("--dir", metavar="PATH", help="Where to put it.")] = Path(
        "tailcheck-demo"
    ),
    desks: Annotated[
        bool, Option("--desks", help="Check a simulated bank's file, with planted faults.")
    ] = False,
) -> None:
    """Run the whole pipeline offline on sample data.

    \b
    Examples:
      tailcheck demo --dir tailcheck-demo
      tailcheck demo --desks
    """
    from tailcheck.reports.files import write_text
    from tailcheck.reports.terminal import notice

    if desks:
        _demo_of_desks(folder)
        return
    config, text = folder / DEFAULT_CONFIG, _template("demo.toml")
    earlier = text.replace(', "auto"]', "]")  # as release 0.1.0 wrote it
    if config.is_file() and config.read_text("utf-8", errors="replace") not in (text, earlier):
        raise InputError(
            f"{config}: another config is there; choose another --dir, or run that one with "
            f"`tailcheck backfill --config {config}`"
        )
    write_text(config, text)
    notice("Starting a local Prefect server, then backtesting three books. Allow a minute or two.")
    query = f'Query it: tailcheck sql --config {config} "FROM backtests LIMIT 10"'
    run_flow("backfill", config, own_server=True, hints=[query], end=DEMO_END)


def _demo_of_desks(folder: Path) -> None:
    from tailcheck.reports.files import write_text
    from tailcheck.reports.terminal import say, say_wrapped
    from tailcheck.studies.simulated_bank import FAULTS, simulated_bank, simulated_register

    file, register = folder / "simulated-bank.csv", folder / "simulated-register.csv"
    report, bank = file.with_suffix(".html"), simulated_bank()
    tables = {file: bank, register: simulated_register(bank)}
    texts = {
        path: table.to_csv(index=False, float_format="%.10g", lineterminator="\n")
        for path, table in tables.items()
    }
    for path, text in texts.items():
        if path.is_file() and path.read_text("utf-8", errors="replace") != text:
            raise InputError(
                f"{path}: it is not as the demo wrote it; move it, or choose another --dir"
            )
    for path, text in texts.items():
        write_text(path, text)
    say("This bank is simulated. Its planted faults are:")
    for desk, fault in FAULTS.items():
        say_wrapped(f"- {desk}: {fault}.", "  ")
    say("")
    check([file], report=report, register=register, calendar="weekdays")
    say("")
    say("The same check, to adapt to your own file:")
    flags = ["--calendar", "weekdays", "--register", str(register), "--report", str(report)]
    say(shlex.join(["tailcheck", "check", str(file), *flags]))


def init(config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Write a commented config with the paper's three books on Yahoo symbols.

    \b
    Example:
      tailcheck init --config risk/tailcheck.toml
    """
    from tailcheck.reports.files import write_text
    from tailcheck.reports.terminal import say

    if config.exists():
        raise InputError(f"{config}: it already exists; remove it, or name another with --config")
    write_text(config, _template("starter.toml"))
    flag = "" if config == DEFAULT_CONFIG else f" --config {config}"
    say(f"Wrote {config}. Edit its books, then run: tailcheck backfill{flag}")
