"""The cells in a table of positions: a row for each fund, date and instrument."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.errors import InputError
from tailcheck.records import Array
from tailcheck.sources.deliveries.cells import NO_CELLS, DatedCells
from tailcheck.sources.deliveries.reading import Account, Delivery
from tailcheck.sources.holdings.columns import (
    SIZES,
    Columns,
    codes_in,
    columns_of,
    figures_in,
    has_percent_sign,
    says_percent,
    texts_in,
)
from tailcheck.sources.holdings.options import PositionOptions
from tailcheck.sources.holdings.tables import (
    Titles,
    add_column,
    implied_dates,
    places_of_parts,
    stacks_of,
    titled_fund,
)
from tailcheck.sources.holdings.terms import Terms, TermsReader, as_text
from tailcheck.sources.holdings.weights import as_fractions
from tailcheck.sources.parts.files import Part
from tailcheck.sources.series.long_files import rows_of
from tailcheck.sources.tables.dates import read_dates
from tailcheck.sources.tables.numbers import is_missing
from tailcheck.sources.tables.raw import RawTable, TableOptions, TableSource
from tailcheck.sources.tables.spellings import TOTAL

AMOUNTS = (*SIZES, "notional", "nav")
DERIVATIVES = ("future", "option", "sensitivity")
ARK = {"company", "ticker", "cusip", "market value ($)"}
SIDES = {"": 0, "long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1}
# The general reader's notes on a last row that may have been a position: SUM is a ticker too.
_DOUBTFUL = re.compile(
    r"left out .*(: a closing '[A-Z]+'|: a remark, '[\w.-]{1,20}'|a stray cell.*)$"
)


def read_position_parts(
    parts: Sequence[Part], source: TableSource, options: TableOptions
) -> list[Delivery | InputError]:
    """For each part, its positions or the reason why they cannot be read."""
    assert isinstance(options, PositionOptions)

    def halved(own: Sequence[Part]) -> list[Delivery | InputError]:
        found: dict[int, Delivery] = {}
        try:
            for raw, titles in stacks_of(own, source, options):
                found |= position_deliveries(raw, titles, options)
        except InputError as error:
            if len(own) == 1:
                return [error]
            return halved(own[: len(own) // 2]) + halved(own[len(own) // 2 :])
        return [found.get(n, Delivery(NO_CELLS, Account([], []))) for n in range(len(own))]

    found = halved(parts)
    if len(parts) > 1:
        # The others may since have settled what one left open, such as the order of a date.
        for number in (n for n, own in enumerate(found) if isinstance(own, InputError)):
            [found[number]] = halved([parts[number]])
    return found


def position_deliveries(
    raw: RawTable, titles: Titles, options: PositionOptions
) -> dict[int, Delivery]:
    """Those of a stack, by the numbers of its parts. Rows are in order of fund and date."""
    columns = columns_of(raw, options)
    if "instrument" not in columns.roles or not columns.roles.keys() & {*SIZES, "notional"}:
        return _from_wide(raw, titles, columns, options)
    _leave_out_remarks(raw, columns)
    if not len(raw.rows):
        return {}
    roles = dict(columns.roles)
    raw.notes.append(", ".join(f"{r.replace('_', ' ')} {raw.label(c)}" for r, c in roles.items()))
    if "fund" not in roles and any(funds := [titled_fund(titles[i]) for i in raw.part_indexes]):
        roles["fund"] = len(raw.names)
        add_column(raw, "fund", funds)
    dates = _dates(raw, columns.date, titles, options)
    numbers = figures_in(raw, [roles[r] for r in AMOUNTS if r in roles], options.decimal)
    amounts = {role: numbers[roles[role]] for role in AMOUNTS if role in roles}
    if "side" in roles:
        amounts = _signed(raw, roles["side"], amounts)
    return _Stack(raw, roles, options).deliveries(dates, amounts)


def _dates(raw: RawTable, column: int | None, titles: Titles, options: TableOptions) -> Array:
    if column is None:
        return implied_dates(raw, titles, options.date_order)
    order = options.date_order
    if not order and raw.delimiter == "," and set(raw.names) >= ARK:
        # A day's file has one date, which alone cannot show its order.
        order = "mdy" if pc.any(pc.match_substring(raw.columns[column], "/")).as_py() else None
    dates = read_dates(raw, column, order)
    if np.any(blank := np.isnat(dates)):
        raise raw.cell_error(column, blank.argmax(), "is no date; give each position one")
    return dates


def _leave_out_remarks(raw: RawTable, columns: Columns) -> None:
    """A disclaimer is a sentence alone in its row, and a total has no ticker or no date."""
    roles = columns.roles
    is_empty = np.ones(len(raw.rows), bool)
    for role in roles.keys() & {*SIZES, "notional"}:
        is_empty &= is_missing(raw.columns[roles[role]])
    is_remark = np.zeros(len(raw.rows), bool)
    for row in np.flatnonzero(is_empty)[:10_000]:
        texts = [text for cells in raw.columns if (text := texts_in(cells[row : row + 1])[0])]
        is_remark[row] = len(texts) == 1 and (len(texts[0].split()) > 3 or texts[0][0] in "#*")
    raw.leave_out(is_remark, "a remark")
    is_total = np.zeros(len(raw.rows), bool)
    for column in (c for c in (roles["instrument"], columns.date) if c is not None):
        if pa.types.is_string(raw.columns[column].type):
            for row in np.flatnonzero(np.asarray(pc.equal(raw.columns[column], ""))):
                names = (raw.columns[roles[r]] for r in ("instrument", "description") if r in roles)
                is_total[row] = any(TOTAL.fullmatch(str(cells[row].as_py())) for cells in names)
    raw.leave_out(is_total, "a total")


def _signed(raw: RawTable, column: int, amounts: dict[str, Array]) -> dict[str, Array]:
    codes, different = codes_in(raw.columns[column])
    sides = np.array([SIDES.get(text.lower(), np.nan) for text in texts_in(different)])[codes]
    if np.any(odd := np.isnan(sides)):
        raise raw.cell_error(column, odd.argmax(), "is no side; write long or short")
    return {
        role: own if role == "nav" else np.where(sides < 0, -np.abs(own), own)
        for role, own in amounts.items()
    }


def _from_wide(
    raw: RawTable, titles: Titles, columns: Columns, options: PositionOptions
) -> dict[int, Delivery]:
    """A row for each date, and a column of weights for each instrument."""
    lacking = "quantity" if "instrument" in columns.roles else "instrument"
    what = "quantities, values or weights" if lacking == "quantity" else "instruments"
    error = raw.source.error(
        f"no column of {what} was found among {', '.join(map(repr, raw.names[:12]))}; name it "
        f"with {raw.source.setting(lacking, 'NAME')}"
    )
    beside = {role: columns.roles[role] for role in ("fund", "nav") if role in columns.roles}
    held = [
        c for c, name in enumerate(raw.names) if name and c not in (columns.date, *beside.values())
    ]
    if columns.date is None or not held or columns.roles.keys() & {"instrument", *SIZES}:
        raise error
    if not len(raw.rows):
        return {}
    dates = _dates(raw, columns.date, titles, options)
    numbers = figures_in(raw, held, options.decimal)
    weights = np.column_stack([numbers[column] for column in held])
    row, place = np.nonzero(~np.isnan(weights))
    if not len(row):
        raise error
    signs = np.column_stack([has_percent_sign(raw.columns[c]) for c in held])[row, place]
    amounts = {"weight": weights[row, place]}
    if "nav" in beside:
        amounts["nav"] = figures_in(raw, [beside["nav"]], options.decimal)[beside["nav"]][row]
    raw.notes.append(f"a column of weights for each of {len(held):,} instruments")
    long = rows_of(replace(raw, columns=[raw.columns[c] for c in beside.values()]), row)
    long.columns.append(pa.array([raw.names[column] for column in held]).take(place))
    long.names = [*beside, "instrument"]
    roles = {role: column for column, role in enumerate(long.names)}
    long.errors, long.warnings_before_query = [], raw.warnings
    stack = _Stack(long, roles, options)
    deliveries = stack.deliveries(dates[row], amounts, signs)
    if stack.has_lots:
        raise raw.source.error("a date has two rows of weights; keep one of them")
    return deliveries


class _Stack:
    """Turns a long table's rows into cells. A book is the rows of one file, fund and date."""

    def __init__(self, raw: RawTable, roles: dict[str, int], options: PositionOptions) -> None:
        self.raw, self.roles, self.options = raw, roles, options
        self.warnings = [*raw.warnings, *filter(_DOUBTFUL.search, raw.notes)]
        self.has_lots = False

    def deliveries(
        self, dates: Array, amounts: dict[str, Array], has_sign: Array | None = None
    ) -> dict[int, Delivery]:
        raw, roles = self.raw, self.roles
        keys, terms, series = self._instruments(dates)
        fund_of = np.unique([fund for fund, _ in keys], return_inverse=True)[1]
        days = (dates - dates.min()).astype(np.int64)
        span, funds = days.max() + 1, fund_of.max() + 1
        code = (places_of_parts(raw) * funds + fund_of[series]) * span + days
        del days
        code *= len(keys)
        code += series
        rows: Array = np.arange(len(code), dtype=np.int32)
        if np.any(code[1:] < code[:-1]):
            rows = np.argsort(code, kind="stable")
            code, amounts = code[rows], {role: own[rows] for role, own in amounts.items()}
        is_first = np.append(True, np.diff(code // len(keys)) != 0)
        book, starts = np.cumsum(is_first) - 1, np.flatnonzero(is_first)
        part_of_book = code[starts] // (len(keys) * span * funds)

        if "weight" in amounts:
            column = roles.get("weight")
            if has_sign is None:
                has_sign = has_percent_sign(raw.columns[roles["weight"]])
            amounts["weight"], warnings = as_fractions(
                raw,
                amounts["weight"],
                has_sign[rows],
                (book, part_of_book),
                column is not None and says_percent(raw.names[column]),
                self.options.weight_unit,
            )
            self.warnings += warnings
        kinds = np.array([own.get("kind", "") for own in terms])
        navs = self._navs(amounts, book, np.isin(kinds, DERIVATIVES)[series[rows]], rows)
        amounts.pop("nav", None)
        if np.any(is_lot := code[1:] == code[:-1]):
            first = self._lots(is_lot, amounts, rows)
            amounts = {role: np.add.reduceat(own, first) for role, own in amounts.items()}
            rows, book = rows[first], book[first]
        series = series[rows]
        columns = self._sizes(amounts, terms, series, rows)
        columns |= {name: own[book] for name, own in navs.items()}

        cells = DatedCells(keys, series, dates[rows], columns)
        account = Account(list(dict.fromkeys(raw.notes)), list(dict.fromkeys(self.warnings)))
        edges = np.searchsorted(book, np.searchsorted(part_of_book, np.arange(len(raw.parts) + 1)))
        return {
            index: Delivery(cells[start:stop], account)
            for index, (start, stop) in zip(raw.part_indexes, pairwise(edges), strict=True)
        }

    def _instruments(self, dates: Array) -> tuple[list[tuple[str, str]], list[Terms], Array]:
        """The different pairs of a fund and terms, those terms, and each row's place among them."""
        raw, roles = self.raw, self.roles
        code, count = np.zeros(len(raw.rows), np.int64), 1
        for column in (c for role, c in roles.items() if role not in (*AMOUNTS, "side")):
            own, different = codes_in(raw.columns[column])
            if count * len(different) > 2**62:
                code, seen = pd.factorize(code)
                count = len(seen)
            code, count = code * len(different) + own, count * len(different)
        code, seen = pd.factorize(code, size_hint=1024)
        first = np.full(len(seen), len(code))
        np.minimum.at(first, code, np.arange(len(code)))
        reader = TermsReader(rows_of(raw, first), roles, self.options)
        every, funds = reader.read(), reader.texts.get("fund", [""] * len(first))
        self.warnings += reader.warnings
        # Tickers of different exchanges collide, as SAN does in Paris and Madrid.
        described: dict[tuple[object, ...], str] = {}
        for row, text in enumerate(reader.texts.get("description", [])):
            name, is_own = every[row]["name"], "factor" not in every[row]
            other = described.setdefault((funds[row], dates[first[row]], name), text)
            if text and other and other != text and is_own and every[row].get("kind") != "cash":
                self.warnings.append(
                    f"{other!r} and {text!r} share the closes of {name!r}; if they differ, name "
                    "each one's in a column 'factor'"
                )
        if any(funds) and "" in funds:
            raise raw.cell_error(roles["fund"], first[funds.index("")], "names no fund; name it")
        listed = list(zip(funds, map(as_text, every), strict=True))
        terms = dict(zip(listed, every, strict=True))
        places = {key: place for place, key in enumerate(terms)}
        return list(terms), list(terms.values()), np.array([places[key] for key in listed])[code]

    def _navs(
        self, amounts: dict[str, Array], book: Array, is_derivative: Array, rows: Array
    ) -> dict[str, Array]:
        """Each book's net assets as they are stated, and as its values and weights imply them."""
        navs = {}
        if "nav" in amounts:
            stated, starts = amounts["nav"], np.searchsorted(book, np.arange(book[-1] + 1))
            navs["nav"] = np.fmax.reduceat(stated, starts)
            if np.any(odd := (stated <= 0) | (stated < navs["nav"][book] * (1 - 1e-9))):
                problem = "cannot be the fund's net assets; give one positive amount for each date"
                raise self.raw.cell_error(self.roles["nav"], rows[odd.argmax()], problem)
        if "value" in amounts and "weight" in amounts:
            values, weights = np.abs(amounts["value"]), np.abs(amounts["weight"])
            has_both = ~(np.isnan(values + weights) | is_derivative)
            value, weight = (np.bincount(book, np.where(has_both, v, 0)) for v in (values, weights))
            is_known = (value > 0) & (weight > 0)
            navs["implied_nav"] = np.where(is_known, value, np.nan) / np.where(is_known, weight, 1)
        return navs

    def _lots(self, is_lot: Array, amounts: dict[str, Array], rows: Array) -> Array:
        """The first row of each instrument in each book."""
        self.has_lots = True
        self.raw.notes.append("rows of one instrument on one date are added up as lots")
        is_copy = is_lot.copy()
        for own in amounts.values():
            is_copy &= (own[1:] == own[:-1]) | (np.isnan(own[1:]) & np.isnan(own[:-1]))
        if is_copy.any():
            first, second = (self.raw.row_name(rows[is_copy.argmax() + step]) for step in (0, 1))
            self.warnings.append(
                f"{second} repeats {first}, and is added to it as a lot; if it is a copy, remove it"
            )
        return np.flatnonzero(np.append(True, ~is_lot))

    def _sizes(
        self, amounts: dict[str, Array], terms: Sequence[Terms], series: Array, rows: Array
    ) -> dict[str, Array]:
        """Give each row one size. A value is immune to adjusted closes, and to closes in pence."""
        orders = [_preferred(own) for own in terms]
        is_open = np.ones(len(rows), bool)
        sizes: dict[str, Array] = {}
        for order in dict.fromkeys(orders):
            follows = np.array([own == order for own in orders])[series]
            for role in (role for role in order if role in amounts):
                chosen = follows & is_open & ~np.isnan(amounts[role])
                if chosen.any():
                    name = "value" if role == "notional" else role
                    sizes[name] = np.where(chosen, amounts[role], sizes.get(name, np.nan))
                    is_open &= ~chosen
        if is_open.any():
            problem = "has no size; give its quantity, value or weight, and the same for each lot"
            raise self.raw.cell_error(self.roles["instrument"], rows[is_open.argmax()], problem)
        self._warn_of_sizes(
            sizes | {n: amounts[n] for n in amounts.keys() & {"notional"}}, terms, series
        )
        return sizes

    def _warn_of_sizes(
        self, sizes: dict[str, Array], terms: Sequence[Terms], series: Array
    ) -> None:
        has = {
            role: np.bincount(series, ~np.isnan(own), len(terms)) > 0 for role, own in sizes.items()
        }
        for place, own in enumerate(terms):
            kind, name = own.get("kind"), own["name"]
            is_counted = "quantity" in has and has["quantity"][place]
            has_notional = "notional" in has and has["notional"][place]
            if kind in ("future", "option") and is_counted and "multiplier" not in own:
                self.warnings.append(
                    f"the {kind} {name!r} has no multiplier, so 1 is taken; add a column of them"
                )
            elif kind == "future" and not (is_counted or has_notional):
                self.warnings.append(
                    f"the size of the future {name!r} is taken for its notional; to settle it, "
                    "give its quantity and multiplier"
                )
        currencies = {own.get("currency") for own in terms} - {None}
        if "value" in sizes and len(currencies) > 1:
            self.raw.notes.append("values are taken to be in the book's own currency")


def _preferred(terms: Terms) -> tuple[str, ...]:
    """A future's market value is about zero, and its quantity says nothing with no multiplier."""
    if terms.get("kind") == "future":
        first = ("quantity", "notional") if "multiplier" in terms else ("notional", "quantity")
        return (*first, "value", "weight")
    if terms.get("kind") in DERIVATIVES:
        return "quantity", "value", "weight"
    return "value", "quantity", "weight", "notional"
