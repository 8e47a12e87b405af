"""The `plan` command."""

from typing import Annotated, Any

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
    table: Annotated[
        bool, Option("--table", help="The chance of each count, binomial beside Poisson.")
    ] = False,
    form: options.Format = Form.table,
) -> None:
    """Say how much history a count of exceptions needs, and which counts to accept.

    \b
    Examples:
      tailcheck plan --table
      tailcheck plan --level 0.99 --significance 0.05 --trials 400 --horizon 5 --lookback 500
    """
    from tailcheck.reports.terminal import show_rows
    from tailcheck.settings.validation import validate
    from tailcheck.studies import length

    given = stated(
        level=level, significance=significance, trials=trials, horizon=horizon, lookback=lookback,
        power=power, true_rate=true_rate,
    )  # fmt: skip
    question = validate(length.Question, given, "options")
    if table:
        usual = length.dodsons_questions(question)
        rows = length.mass_table([question] if trials or power else usual)
    else:
        rows = [length.plan(question)]
    if form != Form.table:
        show_rows(list(rows[0]), [list(row.values()) for row in rows], form)
    elif table:
        _show_masses(rows)
    else:
        show_rows(["figure", "value"], stated(**rows[0]).items())


def _show_masses(rows: list[dict[str, Any]]) -> None:
    from tailcheck.reports.terminal import say_wrapped, show_rows

    lines: dict[int, list[object]] = {}
    for row in rows:
        lines.setdefault(row["exceptions"], [row["exceptions"]]).extend(
            f"{row[mass]:.4f} *" if row[passes] else f"{row[mass]:.4f}"
            for mass, passes in (("binomial", "accepted"), ("poisson", "poisson_accepted"))
        )
    cases = dict.fromkeys((row["trials"], row["significance"]) for row in rows)
    names = [name for trials, _ in cases for name in (f"binomial {trials}", "Poisson")]
    show_rows(["count", *names], lines.values())
    regions = ", ".join(f"{100 * level:g}% for {trials:,} trials" for trials, level in cases)
    say_wrapped(f"* is accepted, at a significance of {regions}.")
