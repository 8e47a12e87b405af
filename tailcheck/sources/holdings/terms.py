"""The terms of each instrument, from the first row that lists it."""

import json
import re
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from tailcheck.errors import InputError
from tailcheck.holdings.positions import Instrument
from tailcheck.sources.holdings.columns import (
    bare_heading,
    currency_in,
    figures_in,
    has_percent_sign,
    says_percent,
    texts_in,
)
from tailcheck.sources.holdings.options import PositionOptions
from tailcheck.sources.tables.dates import read_dates, words
from tailcheck.sources.tables.raw import RawTable
from tailcheck.sources.tables.spellings import CURRENCY_CODES

# The fields of `Instrument` that are stated, and the book's own currency.
Terms = dict[str, Any]
KINDS = {
    "security": r"securit(y|ies)|equit(y|ies)|(common |preferred )?(stock|share)s?|etfs?|funds?"
    r"|bonds?|fixed income|index|adr|reit",
    "future": r"(\w+ )*futures?|fut",
    "cash": r"cash( .*)?|money market( funds?)?|currency|deposit|fx",
    "option": r"(\w+ )*(options?|calls?|puts?)|opt",
    "sensitivity": r"sensitivit(y|ies)|dv01|pv01|cs01",
}
RIGHTS = {"c": "call", "call": "call", "p": "put", "put": "put"}
HORIZONS = (10, 20, 40, 60, 120)
# Above these, a figure with no percent sign is more likely a percentage than a fraction.
GREATEST = {"volatility": 3.0, "rate": 0.2}
_DERIVATIVE = re.compile(r"forward|fwd|swap|warrant|derivative|cfd|\bcds\b|\birs\b|\btrs\b")
_CASH_TICKER = re.compile(rf"(({CURRENCY_CODES}) )?cash( ({CURRENCY_CODES}))?|{CURRENCY_CODES}")
_CASH_NAME = re.compile(
    r"\bcash\b|\bcsh\b|money (market|mkt)|\b(trsy|treasury|govt|government) oblig|^us dollars?$"
)
_FIGURES = ("multiplier", "strike", "volatility", "rate", "liquidity_horizon")
_OF_OPTIONS = ("volatility", "rate", "expiry")


def instrument_of(text: str) -> Instrument:
    """From the terms as a feed keeps them."""
    terms = json.loads(text)
    terms.pop("book_currency", None)
    if "expiry" in terms:
        terms["expiry"] = date.fromisoformat(terms["expiry"])
    terms["factor"] = "" if terms.get("kind") == "cash" else terms.get("factor", terms["name"])
    return Instrument(**terms)


def as_text(terms: Terms) -> str:
    return json.dumps(terms, sort_keys=True)


class TermsReader:
    """`raw` has one row for each different instrument. `warnings` say what was assumed."""

    def __init__(self, raw: RawTable, roles: Mapping[str, int], options: PositionOptions) -> None:
        self.raw, self.roles, self.options = raw, roles, options
        self.texts = {role: texts_in(raw.columns[column]) for role, column in roles.items()}
        self.warnings: list[str] = []

    def read(self) -> list[Terms]:
        every = [self._named(row) for row in range(len(self.raw.rows))]
        is_option = np.array([terms.get("kind") == "option" for terms in every])
        # A bond's coupon and maturity are not read, and so cannot be refused.
        for column in (self.roles[role] for role in _OF_OPTIONS if role in self.roles):
            self.raw.columns[column] = self.raw.columns[column].take(
                pa.array(np.arange(len(every)), mask=~is_option)
            )
        figures = self._figures()
        for row, terms in enumerate(every):
            terms |= {role: own[row] for role, own in figures.items() if own[row] is not None}
            self._check(row, terms)
        return every

    def _text(self, role: str, row: int) -> str:
        return self.texts[role][row] if role in self.texts else ""

    def _error(self, role: str, row: int, problem: str) -> InputError:
        return self.raw.cell_error(self.roles[role], row, problem)

    def _named(self, row: int) -> Terms:
        ticker, description = self._text("instrument", row), self._text("description", row)
        kind = self._kind(row)
        name = ticker or description or ("cash" if kind == "cash" else "")
        if not name:
            raise self._error("instrument", row, "names no instrument; name it, or write cash")
        factor = next(
            filter(None, (self._text(r, row) for r in ("factor", "underlying", "symbol"))), ""
        )
        if not (kind or factor) and _seems_cash(ticker, description):
            kind = "cash"
            self.warnings.append(
                f"{name!r} is taken for cash by its name; to settle it, add a column 'kind'"
            )
        elif not ticker and kind != "cash":
            self.raw.notes.append(f"{name!r} has no ticker, so its closes go by that name")
        terms = {
            "name": name,
            "kind": kind,
            "factor": factor,
            "currency": self._currency("currency", row),
            "book_currency": self._currency("book_currency", row),
            "group": self._text("group", row),
            "risk_class": self._text("risk_class", row),
        }
        if "value" in self.roles and not terms["book_currency"]:
            terms["book_currency"] = currency_in(self.raw.names[self.roles["value"]])
        if kind == "cash":
            terms["currency"] = terms["currency"] or currency_in(name)
        else:
            terms["proxy"] = self._text("proxy", row)
        if kind == "option":
            terms["right"] = self._right(row)
            terms["volatility_factor"] = self._text("volatility_factor", row)
        return {key: value for key, value in terms.items() if value}

    def _kind(self, row: int) -> str:
        """Empty if the row does not say."""
        text = words(self._text("kind", row))
        kind = next((kind for kind, own in KINDS.items() if re.fullmatch(own, text)), "")
        is_exact = bool(text) and bare_heading(self.raw.names[self.roles["kind"]]) == "kind"
        has_terms = self._text("right", row) or self._text("strike", row).strip("0.,")
        if has_terms and kind in ("", "security") and not is_exact:
            return "option"
        if text and not kind:
            if is_exact or _DERIVATIVE.search(text):
                remedy = f"write one of {', '.join(KINDS)}"
                raise self._error("kind", row, f"is no kind that can be revalued; {remedy}")
            self.raw.notes.append(f"{self._text('kind', row)!r} is taken for a kind of security")
            return "security"
        if text == "fx":
            self.warnings.append("rows of the kind 'FX' are taken for cash at their market value")
        return kind

    def _currency(self, role: str, row: int) -> str:
        code = self._text(role, row)
        if code and not re.fullmatch("[A-Za-z]{3}", code):
            raise self._error(role, row, "is not a currency; write its code, such as USD")
        if code in ("GBp", "GBX", "ZAc", "ILA"):
            raise self._error(
                role, row, "is a hundredth of a currency; write the currency, and give the value"
            )
        return code.upper()

    def _right(self, row: int) -> str:
        if text := self._text("right", row):
            if text.lower() not in RIGHTS:
                raise self._error("right", row, "is no right of an option; write call or put")
            return RIGHTS[text.lower()]
        found = re.search(r"\b(call|put)", words(self._text("kind", row)))
        return found[1] if found else ""

    def _figures(self) -> dict[str, list[Any]]:
        raw, columns = self.raw, {r: self.roles[r] for r in _FIGURES if r in self.roles}
        numbers = figures_in(raw, list(columns.values()), self.options.decimal)
        figures: dict[str, list[Any]] = {}
        for role, column in columns.items():
            values, is_bare = numbers[column], ~has_percent_sign(raw.columns[column])
            if role in GREATEST and says_percent(raw.names[column]):
                values = np.where(is_bare, values / 100, values)
            elif np.any(large := is_bare & (np.abs(values) > GREATEST.get(role, np.inf))):
                problem = "is too large for a fraction; write 0.05 or 5%"
                raise self._error(role, int(large.argmax()), problem)
            figures[role] = [None if np.isnan(value) else value for value in values.tolist()]
        if (place := self.roles.get("expiry")) is not None:
            days = read_dates(raw, place, self.options.date_order).tolist()
            figures["expiry"] = [day and day.isoformat() for day in days]
        return figures

    def _check(self, row: int, terms: Terms) -> None:
        if terms.get("kind") != "option" and terms.pop("strike", None):
            raise self._error("strike", row, "is the strike of no option; correct the row's kind")
        for role in ("multiplier", "strike", "volatility"):
            if terms.get(role, 1) <= 0:
                raise self._error(role, row, "is not positive; correct it, or leave it empty")
        if "liquidity_horizon" in terms:
            if terms["liquidity_horizon"] not in HORIZONS:
                problem = "is no liquidity horizon; write 10, 20, 40, 60 or 120"
                raise self._error("liquidity_horizon", row, problem)
            terms["liquidity_horizon"] = int(terms["liquidity_horizon"])
        if terms.get("kind") == "option":
            lacking = [repr(role) for role in ("right", "strike", "expiry") if role not in terms]
            if not terms.keys() & {"volatility", "volatility_factor"}:
                lacking.append("'volatility' or 'volatility_factor'")
            if lacking:
                problem = f"is an option whose terms are incomplete; give its {', '.join(lacking)}"
                raise self._error("instrument", row, problem)


def _seems_cash(ticker: str, description: str) -> bool:
    """CASH and USD are tickers of securities too, which a description would show."""
    name = words(description)
    is_described = bool(_CASH_NAME.search(name) or _CASH_TICKER.fullmatch(name))
    if not ticker:
        return is_described
    return bool(_CASH_TICKER.fullmatch(words(ticker))) and (is_described or not description)
