"""The `forecast` command."""

from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument

from tailcheck.cli import options
from tailcheck.cli.options import Form, listed, stated, text
from tailcheck.errors import InputError


def forecast(
    file: Annotated[Path, Argument(help="Closes, returns, P&L or losses, in any table format.")],
    model: Annotated[
        list[str] | None, text("--model", "ID", "A model (default auto); may be repeated.")
    ] = None,
    level: Annotated[
        list[str] | None, text("--level", "A", "A further level of VaR and ES; may be repeated.")
    ] = None,
    expectile: Annotated[
        list[str] | None, text("--expectile", "A", "Also this expectile, such as 0.99855.")
    ] = None,
    horizon: Annotated[int | None, text("--horizon", "DAYS", "Days ahead (default 1).")] = None,
    value: Annotated[
        float | None, text("--value", "AMOUNT", "The position's worth, to multiply each figure by.")
    ] = None,
    window: Annotated[
        int | None, text("--window", "DAYS", "Default 500, or 250 for a file under 750 days.")
    ] = None,
    form: options.Format = Form.table,
    column: options.ValueColumn = None,
    values: options.Values = None,
    unit: options.Unit = None,
    date: options.DateColumn = None,
    date_order: options.DateOrder = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    seed: options.Seed = None,
) -> None:
    """Give the next VaR and ES of one series, and each model's verdict on its history.

    \b
    Example:
      tailcheck forecast closes.csv --model auto --model hs --level 0.95 --value 1000000
    """
    from tailcheck.books.book import ForecastOptions
    from tailcheck.forecasters.plan import ModelPlan
    from tailcheck.forecasters.registry import forecaster
    from tailcheck.reports.terminal import notice
    from tailcheck.settings.validation import validate
    from tailcheck.sources.series.column import SeriesOptions, read_column
    from tailcheck.sources.series.losses import losses_of
    from tailcheck.sources.tables.raw import TableSource
    from tailcheck.stages.next_forecasts import next_forecasts, window_for

    reading = stated(
        column=column, unit=unit, date=date, date_order=date_order, decimal=decimal,
        encoding=encoding, sheet=sheet,
    )  # fmt: skip
    if value is not None and not 0 < abs(value) < 1e100:
        raise InputError(
            f"--value: {value:g} is no amount; give the position's worth, negative if short"
        )
    if seed is not None and seed < 0:
        raise InputError(f"--seed: {seed} is negative; give 0 or more")
    how, kind = validate(SeriesOptions, reading, "options"), cast(Any, values and values.value)
    found = losses_of(read_column(TableSource(file), how, kind), how, kind)
    losses = found.losses
    given = stated(models=listed(model) or ["auto"], levels=listed(level), horizon=horizon)
    given |= stated(expectiles=listed(expectile))
    chosen = validate(
        ForecastOptions, given | {"window": window or window_for(len(losses))}, "options"
    )
    if len(losses) < chosen.window:
        shorter = f", or --window {len(losses)}" if len(losses) >= 50 else ""
        raise InputError(
            f"{file}: its {len(losses)} losses do not fill a window of {chosen.window}; give more "
            f"history{shorter}"
        )
    plans = [
        ModelPlan(
            name, forecaster(name, {}), chosen.window, chosen.refit_every, chosen.horizon,
            seed=seed or 0, levels=chosen.levels, expectiles=chosen.expectiles,
        )
        for name in dict.fromkeys(chosen.models)
    ]  # fmt: skip
    notice(f"Read {file.name}: {'; '.join(found.notes)}. The window is {chosen.window} days.")
    for warning in [*found.warnings, *filter(None, (plan.window_warning() for plan in plans))]:
        notice(f"warning: {warning}")
    _show(next_forecasts(file.stem, found, plans, value or 1), form)


def _show(rows: list[dict[str, Any]], form: Form) -> None:
    from tailcheck.reports.terminal import say, show_rows

    names = [name for name in rows[0] if form != Form.table or name not in ("book", "n", "note")]
    show_rows(names, ([row[name] for name in names] for row in rows), form)
    for row in rows if form == Form.table else ():
        say(f"{row['model']}, on {row['n']:,} forecasts: {row['note']}.")
