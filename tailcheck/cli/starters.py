"""Commands that start a project."""

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

from typer import Option

from tailcheck.cli.flows import run_flow
from tailcheck.cli.imports import load
from tailcheck.cli.options import DEFAULT_CONFIG, ConfigFile, Verbose
from tailcheck.errors import InputError

# The sample closes of the indices end here, and those of oil and the VIX a few days later.
DEMO_END = "2018-12-31"


def _template(name: str) -> str:
    return (files("tailcheck.cli") / "configs" / name).read_text("utf-8")


def _edited(path: Path) -> InputError:
    return InputError(f"{path}: it is not as the demo wrote it; move it, or choose another --dir")


def demo(
    folder: Annotated[Path, Option("--dir", metavar="PATH", help="Where to put it.")] = Path(
        "tailcheck-demo"
    ),
    desks: Annotated[
        bool, Option("--desks", help="Check a simulated bank's file, with planted faults.")
    ] = False,
    verbose: Verbose = False,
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
        _demo_of_desks(folder, verbose)
        return
    config, text = folder / DEFAULT_CONFIG, _template("demo.toml")
    # Release 0.2.0 wrote it without the fund, and 0.1.0 without `auto` as well.
    without_fund = text.partition("\n# A made-up fund")[0]
    ours = (text, without_fund, without_fund.replace(', "auto"]', "]"))
    if config.is_file() and config.read_text("utf-8", errors="replace") not in ours:
        raise InputError(
            f"{config}: another config is there; choose another --dir, or run that one with "
            f"`tailcheck backfill --config {config}`"
        )
    fund, positions = folder / "demo-fund.csv", _template("demo-fund.csv")
    if fund.is_file() and fund.read_text("utf-8", errors="replace") != positions:
        raise _edited(fund)
    write_text(config, text)
    write_text(fund, positions)
    notice("Starting a local Prefect server to backtest four books. Allow a minute or two.")
    query = _command(
        ["tailcheck sql", "--config " + shlex.quote(str(config)), '"FROM backtests LIMIT 10"']
    )
    run_flow(
        "backfill", config, verbose, own_server=True, hints=["Query it:", *query], end=DEMO_END
    )


def _command(pieces: list[str]) -> list[str]:
    """A command to copy, continued over lines that fit a summary."""
    from tailcheck.reports.terminal import SUMMARY_WIDTH

    lines = pieces[:1]
    for piece in pieces[1:]:
        if len(f"{lines[-1]} {piece} \\") <= SUMMARY_WIDTH:
            lines[-1] += f" {piece}"
        else:
            lines[-1] += " \\"
            lines.append(f"  {piece}")
    return lines


def _demo_of_desks(folder: Path, verbose: bool) -> None:
    load("tailcheck.api.checking", "tailcheck.cli.check_output")
    from tailcheck.api.checking import check, checked_views
    from tailcheck.api.sources import CommandPaths
    from tailcheck.cli import check_output as output
    from tailcheck.reports.screen import HEIGHT, bullets, fixed, show
    from tailcheck.reports.terminal import say
    from tailcheck.results.results import write_report
    from tailcheck.studies.simulated_bank import FAULTS, NODE_FAULTS

    file, register, tree, vectors = _write_bank(folder)
    report = file.with_suffix(".html")
    planted = [f"{book}: {fault}." for book, fault in (FAULTS | NODE_FAULTS).items()]
    say(f"This bank is simulated, with {len(planted)} planted faults that --verbose lists.")
    results = check(
        CommandPaths([file]), vectors=[vectors], tree=tree, register=register, calendar="weekdays"
    )
    checked = checked_views(results)
    parts = output.begin(checked, is_summary=True, verbose=verbose)
    parts.append(output.report_note(report, write_report(checked, report)))
    parts += output.summary(checked, verbose)
    if verbose:
        flags: list[tuple[object, ...]] = [
            ("tailcheck", "check", file),
            ("--vectors", vectors),
            ("--tree", tree),
        ]
        flags += [("--calendar", "weekdays"), ("--register", register), ("--report", report)]
        again = _command([shlex.join(map(str, flag)) for flag in flags])
        parts.append(bullets("The planted faults:", planted, "fault"))
        parts.append(fixed("", "The same check, to adapt to your own file:", *again))
    show(parts, verbose, HEIGHT - 1)


def _write_bank(folder: Path) -> list[Path]:
    """The desks' file, the register, the tree and the vectors. None that was edited is replaced."""
    import pyarrow.parquet as pq

    from tailcheck.reports.files import replacing, write_text
    from tailcheck.studies import simulated_bank as simulated

    bank = simulated.simulated_bank()
    tables = {
        "bank": bank,
        "register": simulated.simulated_register(bank),
        "tree": simulated.simulated_tree(),
    }
    texts = {
        folder / f"simulated-{name}.csv": table.to_csv(
            index=False, float_format="%.10g", lineterminator="\n"
        )
        for name, table in tables.items()
    }
    vectors_file, vectors = folder / "simulated-vectors.parquet", simulated.simulated_vectors(bank)

    def is_as_written(path: Path) -> bool:
        if path in texts:
            return path.read_text("utf-8", errors="replace") == texts[path]
        try:
            return bool(pq.read_table(path).equals(vectors))
        except (OSError, ValueError):
            return False

    paths = [*texts, vectors_file]
    for path in paths:
        if path.is_file() and not is_as_written(path):
            raise _edited(path)
    for path, text in texts.items():
        write_text(path, text)
    with replacing(vectors_file) as draft:
        pq.write_table(vectors, draft, use_dictionary=False)
    return paths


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
