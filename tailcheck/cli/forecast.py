"""The `forecast` command."""

from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument

from tailcheck.cli import options
from tailcheck.cli.options import Form, listed, stated, text
from tailcheck.errors import InputError


def _of_positions(flag: str, what: str) -> Any:
    return text(flag, "COLUMN", f"With --holdings, the column of {what}.")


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
    column: Annotated[
        list[str] | None,
        text("--column", "COLUMN", "A column, a series' name, or all; may be repeated."),
    ] = None,
    values: options.Values = None,
    unit: options.Unit = None,
    date: options.DateColumn = None,
    date_order: options.DateOrder = None,
    decimal: options.Decimal = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    query: options.Query = None,
    seed: options.Seed = None,
    holdings: Annotated[
        list[Path] | None,
        text("--holdings", "PATH", "A fund's positions, whose closes FILE has; may be repeated."),
    ] = None,
    instrument: Annotated[str | None, _of_positions("--instrument", "instruments")] = None,
    quantity: Annotated[str | None, _of_positions("--quantity", "quantities")] = None,
    market_value: Annotated[str | None, _of_positions("--market-value", "values")] = None,
    weight: Annotated[str | None, _of_positions("--weight", "weights")] = None,
    fund: Annotated[str | None, _of_positions("--fund", "funds")] = None,
    group: Annotated[str | None, _of_positions("--group", "groups")] = None,
    weight_unit: Annotated[
        str | None, text("--weight-unit", "fraction|percent", "With --holdings, that of weights.")
    ] = None,
    currency: Annotated[
        str | None, text("--currency", "CODE", "With --holdings, the fund's own currency.")
    ] = None,
    nav: Annotated[
        float | None, text("--nav", "AMOUNT", "With --holdings, net assets, if no column has them.")
    ] = None,
    benchmark: Annotated[
        str | None, text("--benchmark", "NAME", "With --holdings, a reference portfolio's closes.")
    ] = None,
    regime: Annotated[
        list[str] | None, text("--regime", "NAME", "With --holdings, the rules; may be repeated.")
    ] = None,
    calendar: Annotated[
        str | None, text("--calendar", "NAME|FILE", "With --holdings, the business days.")
    ] = None,
    as_of: Annotated[
        str | None, text("--as-of", "DATE", "With --holdings, forecast from that evening.")
    ] = None,
    view: Annotated[
        list[str] | None, text("--view", "NAME", "With --holdings, the view to print or export.")
    ] = None,
    report: options.Report = None,
    export: Annotated[
        Path | None, text("--export", "OUT", "With --holdings, write .csv, .parquet or .xlsx.")
    ] = None,
    verbose: options.Verbose = False,
) -> None:
    """Give the next VaR and ES of each series, and each model's verdict on its history.

    \b
    Example:
      tailcheck forecast closes.csv --model auto --model hs --level 0.95 --value 1000000
      tailcheck forecast stocks.csv --column all
      tailcheck forecast prices.csv --holdings positions.csv --report fund.html
    """
    of_fund = stated(
        currency=currency, nav=nav, benchmark=benchmark, regime=listed(regime), calendar=calendar,
        as_of=as_of, instrument=instrument, quantity=quantity, market_value=market_value,
        weight=weight, fund=fund, group=group, weight_unit=weight_unit,
    )  # fmt: skip
    outputs = stated(view=listed(view), report=report, export=export)
    if holdings:
        from tailcheck.cli.fund import forecast_fund

        of_series = stated(
            expectile=expectile or None, horizon=None if horizon == 1 else horizon, value=value,
            column=column or None, values=values, unit=unit,
        )  # fmt: skip
        for flag in of_series:
            raise InputError(f"--{flag} is for a single series, not for --holdings; leave it out")
        of_fund |= stated(
            model=listed(model), levels=listed(level), window=window, seed=seed, date=date,
            date_order=date_order, decimal=decimal, encoding=encoding, sheet=sheet, query=query,
        )  # fmt: skip
        of_fund["value"] = of_fund.pop("market_value", None)
        forecast_fund(file, holdings, of_fund, form, verbose, **outputs)
        return
    for flag in (*of_fund, *outputs):
        raise InputError(f"--{flag.replace('_', '-')} needs --holdings; add that, or leave it out")

    from tailcheck.books.book import ForecastOptions
    from tailcheck.forecasters.plan import ModelPlan
    from tailcheck.forecasters.registry import forecaster
    from tailcheck.reports.forecast_summary import forecast_parts
    from tailcheck.reports.screen import HEIGHT, show
    from tailcheck.reports.terminal import notice, show_rows
    from tailcheck.settings.validation import validate
    from tailcheck.sources.series.choice import chosen_series
    from tailcheck.sources.series.column import SeriesOptions, read_choice
    from tailcheck.sources.series.losses import losses_of
    from tailcheck.sources.tables.raw import TableSource
    from tailcheck.sources.tables.read import read_table
    from tailcheck.stages.next_forecasts import next_forecasts, window_for

    reading = stated(
        unit=unit, date=date, date_order=date_order, decimal=decimal,
        encoding=encoding, sheet=sheet, query=query,
    )  # fmt: skip
    if value is not None and not 0 < abs(value) < 1e100:
        raise InputError(
            f"--value: {value:g} is no amount; give the position's worth, negative if short"
        )
    if seed is not None and seed < 0:
        raise InputError(f"--seed: {seed} is negative; give 0 or more")
    how, kind = validate(SeriesOptions, reading, "options"), cast(Any, values and values.value)
    given = stated(models=listed(model) or ["auto"], levels=listed(level), horizon=horizon)
    given |= stated(expectiles=listed(expectile))

    def plans_for(days: int) -> list[ModelPlan]:
        chosen = validate(
            ForecastOptions, given | {"window": window or window_for(days)}, "options"
        )
        return [
            ModelPlan(
                name, forecaster(name, {}), chosen.window, chosen.refit_every, chosen.horizon,
                seed=seed or 0, levels=chosen.levels, expectiles=chosen.expectiles,
            )
            for name in dict.fromkeys(chosen.models)
        ]  # fmt: skip

    source = TableSource(file)
    choices = chosen_series(read_table(source, how), how, kind, column or [], several=True)
    are_several = len(choices) > 1
    rows, failed, accounts, doubts = [], [], {}, []
    for choice in choices:
        about = f"{choice.name}: " if are_several else ""
        try:
            found = losses_of(read_choice(choice, how, kind), how, kind)
        except InputError as error:
            failed.append((choice.name, error))
            continue
        days = len(found.losses)
        plans = plans_for(days)
        if days < plans[0].window:
            shorter = f", or --window {days}" if days >= 50 else ""
            problem = f"its {days} losses do not fill a window of {plans[0].window}"
            failed.append((choice.name, source.error(f"{problem}; give more history{shorter}")))
            continue
        steps = "rows" if any(own.kind == "spacing" for own in found.concerns) else "days"
        account = f"{'; '.join(found.notes)}. The window is {plans[0].window} {steps}."
        accounts[about] = f"Read {file.name}: {account}"
        for warning in [*found.warnings, *filter(None, (plan.window_warning() for plan in plans))]:
            doubts.append(f"warning: {about}{warning}")
        # A lone column is known by its file, as a project's book would be.
        is_named = are_several or choice.rows is not None
        rows += next_forecasts(choice.name if is_named else file.stem, found, plans, value or 1)
    if failed and not are_several:
        raise failed[0][1]
    doubts += [f"error: {name}: {reason}" for name, reason in failed]
    if form == Form.table:
        show(forecast_parts(rows, accounts, doubts, are_several), verbose, HEIGHT - bool(failed))
    else:
        for line in [*(about + account for about, account in accounts.items()), *doubts]:
            notice(line)
        if rows:
            show_rows(list(rows[0]), ([row[name] for name in rows[0]] for row in rows), form)
    if failed:
        names = ", ".join(repr(name) for name, _ in failed[:8])
        raise source.error(
            f"{len(failed):,} of {len(choices):,} series got no forecast ({names}); mend them, or "
            "name the others with --column"
        )
