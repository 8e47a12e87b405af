"""Commands that start a project."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

from typer import Option

from tailcheck.cli.options import DEFAULT_CONFIG, ConfigFile
from tailcheck.cli.pipeline import run_flow
from tailcheck.errors import InputError

# The sample closes of the indices end here, and those of oil and the VIX a few days later.
DEMO_END = "2018-12-31"


def _template(name: str) -> str:
    return (files("tailcheck.cli") / "configs" / name).read_text("utf-8")


def demo(
    folder: Annotated[Path, Option("--dir", metavar="PATH", help="Where to put it.")] = Path(
        "tailcheck-demo"
    ),
) -> None:
    """Run the whole pipeline offline on sample data.

    \b
    Example:
      tailcheck demo --dir tailcheck-demo
    """
    from tailcheck.reports.files import write_text
    from tailcheck.reports.terminal import notice

    config, text = folder / DEFAULT_CONFIG, _template("demo.toml")
    earlier = text.replace(', "auto"]', "]")  # as release 0.1.0 wrote it
    if config.is_file() and config.read_text("utf-8", errors="replace") not in (text, earlier):
        raise InputError(
            f"{config}: another config is there; choose another --dir, or run that one with "
            f"`tailcheck backfill --config {config}`"
        )
    write_text(config, text)
    notice("Starting a local Prefect server, then backtesting three books. Allow a minute.")
    query = f'Query it: tailcheck sql --config {config} "FROM backtests LIMIT 10"'
    run_flow("backfill", config, own_server=True, hints=[query], end=DEMO_END)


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
