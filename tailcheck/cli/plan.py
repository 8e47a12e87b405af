"""The `plan` command."""

from typing import Annotated

from typer import Option

from tailcheck.cli import options
from tailcheck.cli.options import Form, stated, text


def plan(
    level: Annotated[float, Option(metavar="A", help="The VaR level.")] = 0.99,
    significance: Annotated[
        float, Option(metavar="S", help="The chance of rejecting a correct model.")
    ] = 0.05,
    trials: Annotated[
        int | None, text("--trials", "M", "By default the fewest that will do.")
    ] = None,
    horizon: Annotated[int, Option(metavar="DAYS", help="Days in each trial.")] = 1,
    lookback: Annotated[
        int, Option(metavar="DAYS", help="Days that the model needs before its first forecast.")
    ] = 0,
    power: Annotated[
        float | None, text("--power", "P", "Find the trials that give this power.")
    ] = None,
    true_rate: Annotated[
        float | None,
        text("--true-rate", "R", "A bad model's rate of exceptions; by default double."),
    ] = None,
    form: options.Format = Form.table,
) -> None:
    """Say how much history a count of exceptions needs, and which counts to accept.

    \b
    Example:
      tailcheck plan --level 0.99 --significance 0.05 --trials 400 --horizon 5 --lookback 500
    """
    from tailcheck.reports.terminal import show_rows
    from tailcheck.settings.validation import validate
    from tailcheck.studies import length

    given = stated(
        level=level, significance=significance, trials=trials, horizon=horizon, lookback=lookback,
        power=power, true_rate=true_rate,
    )  # fmt: skip
    row = length.plan(validate(length.Question, given, "options"))
    if form == Form.table:
        show_rows(["figure", "value"], stated(**row).items())
    else:
        show_rows(list(row), [list(row.values())], form)
