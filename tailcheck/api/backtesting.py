"""`backtest` and `compare`, which give bare frames by the same path as `check`."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailcheck.api.arrays import by_level, frame_of_arrays
from tailcheck.api.assessing import assess_sources
from tailcheck.api.request import Request, reading_and_tests
from tailcheck.api.sources import sources_of
from tailcheck.assessment.whole_file import require_known_views
from tailcheck.backtests import comparison
from tailcheck.backtests.registry import VERDICT
from tailcheck.errors import InputError
from tailcheck.records import REPORTED, Record, level_tag, tag_level
from tailcheck.results.checked import CheckedViews
from tailcheck.results.results import as_frame
from tailcheck.rules.rulebook import Rules
from tailcheck.settings.validation import validate
from tailcheck.sources.desks.keys import plain_name
from tailcheck.sources.desks.read import DeskFile
from tailcheck.sources.tables.frames import is_frame

ByLevel = ArrayLike | Mapping[float, ArrayLike] | None

# The columns of the view `forecasts` that the reader's headings would leave open, by its option.
VIEW_COLUMNS = {"desk": "book", "model": "model", "gain_var": "gain_var"}
MEASURE = re.compile(r"(var|es)_([5-9](?:\d|\d+[1-9]))")


def backtest(
    data: pd.DataFrame | None = None,
    *,
    pit: ArrayLike | None = None,
    loss: ArrayLike | None = None,
    var: ByLevel = None,
    es: ByLevel = None,
    level: float | None = None,
    block_years: int | None = None,
    horizon: int = 1,
    var_horizon: int | None = None,
    var_lag: int = 0,
    scenarios: int | None = None,
    rules: Mapping[str, Any] | None = None,
    challenger: bool = False,
    view: str = "backtests",
    **settings: Any,
) -> pd.DataFrame:
    """Run every test that a frame or some arrays allow, and return the rows of one view.

    It reads and tests as `check` does, which gives every view and the report as well.

    Parameters
    ----------
    data
        A frame with a row for each desk and day, under any headings that `check` reads. Beside a
        column `loss`, those named as in `var_99` and `es_975` are positive for a loss.
    pit, loss, var, es
        Arrays instead of a frame: days, oldest first, or replications by days, whose row numbers
        become `book`. `var` and `es` are one array at `level`, or a dict of arrays by level.
        Losses, VaR and ES are positive, and NaN is a missing day. Beside a frame, they name
        its columns.
    level
        The level of a VaR or ES that has none of its own.
    block_years
        Also test the latest days, and calendar blocks of this many years. By default the whole
        record, `all`, is the only block.
    horizon, var_horizon, var_lag, scenarios, challenger
        As the flags of `tailcheck check`.
    rules
        The keys of the config's `[rules]` table.
    view
        The view to return.
    **settings
        The keys of the config's `[backtest]` table, where `conditioning` may be a function of the
        PITs, and those of `check` that say how to read a frame.

    Returns
    -------
    DataFrame
        By default a row for each book, model, block and test, with `statistic`, `p_value`,
        `p_finite`, `light` and `note`. Data that can be read but look wrong raise a `UserWarning`.
    """
    given = {"pit": pit, "loss": loss, "var": var, "es": es}
    given = {name: value for name, value in given.items() if value is not None}
    if data is None and given:
        arrays = {name: given[name] for name in ("pit", "loss") if name in given}
        data = frame_of_arrays(arrays | by_level("var", var, level) | by_level("es", es, level))
    elif data is not None and all(map(_names_columns, given.values())):
        settings |= given | {"level": level}
    else:
        raise InputError("backtest: give either a DataFrame, or arrays such as pit=...")
    if block_years is not None and block_years < 1:
        raise InputError(f"backtest: block_years is {block_years}; give 1 or more")
    require_known_views([view], "backtest: view")
    settings |= {"horizon": horizon, "var_horizon": var_horizon, "var_lag": var_lag}
    settings |= {"scenarios": scenarios}
    own_rules = validate(Rules, rules or {}, "backtest: rules")

    checked = _assessed(data, settings, "backtest", own_rules, block_years, challenger)
    for finding in checked.file.desks.findings:
        warnings.warn(finding.detail, stacklevel=2)
    table = as_frame(checked.table(view))
    if view == "backtests" and table.empty:
        raise InputError(
            "backtest: the data allow none of the tests; give a PIT, or a loss with its VaR "
            "(and block_years, for the FRTB rules on more than 250 days)"
        )
    periods, _ = reading_and_tests({"horizon": horizon, "var_horizon": var_horizon}, "backtest")
    if view == "backtests" and periods.var_scale != 1:
        # A bare frame has no other place for it.
        table.loc[table["test"] == VERDICT, "note"] += f"; {periods.scaling_note}"
    return table


def _names_columns(given: Any) -> bool:
    names = given if isinstance(given, list | tuple) and given else [given]
    return all(isinstance(name, str) for name in names)


def _assessed(
    data: Any,
    options: Mapping[str, Any],
    place: str,
    rules: Rules,
    block_years: int | None = None,
    challenger: bool = False,
) -> CheckedViews:
    if not is_frame(data):
        raise InputError("the data are not a DataFrame; name an array, as in pit=...")
    stated = {key: value for key, value in options.items() if value is not None}
    implied = _implied_options(data) if isinstance(data, pd.DataFrame) else {}
    reading, tests = reading_and_tests(implied | stated, place)
    request = Request(reading, tests, rules, block_years, challenger=challenger)

    def adjusted(file: DeskFile) -> DeskFile:
        if "var_sign" in implied and "var_sign" not in stated:
            _require_positive(file.records)
        return _named_as_in(data, file) if isinstance(data, pd.DataFrame) else file

    return assess_sources(sources_of(data), request, "0", adjusted)


def _implied_options(frame: pd.DataFrame) -> dict[str, Any]:
    """What the names of the view `forecasts` mean, so that the reader has nothing to infer."""
    names = [name for name in frame.columns if isinstance(name, str)]
    options: dict[str, Any] = {key: name for key, name in VIEW_COLUMNS.items() if name in names}
    desks = [name for name in names if name.lower() == "desk"]
    if desks and "book" in names and frame[desks[0]].nunique() > frame["book"].nunique():
        options["desk"] = desks[0]  # the finer of the two
    measures = [match for name in names if (match := MEASURE.fullmatch(name))]
    if "loss" in names and measures:
        options["var_sign"] = "positive"
    for measure in ("var", "es"):
        own = [match for match in measures if match[1] == measure]
        if any(tag_level(match[2]) < 0.9 for match in own):  # no heading is read as so low a level
            options[measure] = [f"{match[0]}=0.{match[2]}" for match in own]
    return options


def _require_positive(records: Sequence[Record]) -> None:
    for record in records:
        for name in (f"var_{level_tag(level)}" for level in record.var_levels):
            var, loss = record.columns[name], record.columns["loss"]
            exceeded = np.count_nonzero((var < 0) & (loss > var))
            if exceeded and exceeded > np.sum(~np.isnan(var)) / 2:
                raise InputError(
                    f"{name}: it is negative and mostly exceeded; give VaR and ES as positive "
                    "losses"
                )


def _named_as_in(frame: pd.DataFrame, file: DeskFile) -> DeskFile:
    """A lone model keeps the name in its column, and numbered books come in their order."""
    records, ahead = file.records, file.ahead
    if "model" in frame and {record.model for record in records} == {REPORTED}:
        model = plain_name(str(frame["model"].iloc[0]))
        records = [replace(record, model=model) for record in records]
        ahead = {book: [f._replace(model=model) for f in own] for book, own in ahead.items()}
    books = frame.get("book", frame.get("desk"))
    if books is not None and books.dtype.kind in "iu":
        places = {str(number): place for place, number in enumerate(np.unique(books))}
        records = sorted(records, key=lambda record: places.get(record.book, 0))
    return replace(file, records=records, ahead=ahead)


def compare(
    forecasts: Mapping[str, pd.DataFrame], *, seed: int = 0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Rank several models of one book by their scores, and test the differences.

    Parameters
    ----------
    forecasts
        A frame under each model's name, as `forecast` returns it or `backtest` reads it. Each has
        the same losses, with a VaR at 99%, or with VaR and ES at 97.5%.
    seed
        That of the bootstrap behind the model confidence set.

    Returns
    -------
    tuple of DataFrame
        The ranking, with the columns of the view `comparisons`, and the test of each pair, with
        those of `diebold_mariano`.
    """
    records = []
    for name, frame in forecasts.items():
        record, *others = _assessed(frame, {}, "compare", Rules()).file.records
        if others:
            raise InputError(f"compare: {name!r} holds several books or models; give one")
        records.append(replace(record, model=name))
    if len(records) < 2:
        raise InputError("compare: give the forecasts of at least two models")
    if not any(record.is_dated for record in records):
        if len({len(frame) for frame in forecasts.values()}) > 1:
            raise _unaligned()
        # A warm-up is left out at the start, so the rows are counted from the end.
        shortest = min(map(len, records))
        records = [record[-shortest:] for record in records]
    _require_same_losses(records)
    scores = comparison.Scores.of(records)
    pairs = pd.DataFrame(scores.pairs(), columns=comparison.PAIR_COLUMNS)
    return comparison.ranking_table(scores.ranking(seed)), pairs


def _unaligned() -> InputError:
    return InputError("compare: the frames cannot be aligned; give them all dates, or one length")


def _require_same_losses(records: Sequence[Record]) -> None:
    first = records[0]
    for record in records:
        if "loss" not in record.columns:
            raise InputError(f"compare: {record.model!r} has no loss column; add it")
        if record.is_dated != first.is_dated:
            raise _unaligned()
        own = record.on(first.dates, "loss") if first.is_dated else record.columns["loss"]
        known = ~np.isnan(own + first.columns["loss"])
        if not np.allclose(own[known], first.columns["loss"][known], rtol=1e-6, atol=0):
            raise InputError(
                f"compare: {record.model!r} and {first.model!r} differ in losses; give one book"
            )
