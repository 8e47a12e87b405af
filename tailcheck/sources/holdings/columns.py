"""What each column of a table of positions holds."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.records import Array
from tailcheck.sources.holdings.options import PositionOptions
from tailcheck.sources.tables.dates import find_date_column, words
from tailcheck.sources.tables.numbers import read_numbers
from tailcheck.sources.tables.raw import RawTable
from tailcheck.sources.tables.spellings import CURRENCY_CODES, narrow

SIZES = ("quantity", "value", "weight")
NAMES = (
    "instrument|instrument id",
    "ticker|issuer ticker|ticker symbol",
    "symbol",
    "security|asset|holding|stock|security id|asset id",
    "isin",
    "ric|sedol|cusip|id|identifier|code",
    "name|company|security name|instrument name|description",
)
# Of a role's patterns, the first that fits a heading wins. A column has the first role that fits.
ROLES = {
    "instrument": NAMES,
    "quantity": ("quantity|qty", "shares|shares held|units|contracts", "position|holding|nominal"),
    "value": ("base market value|market value base", "market value|marketvalue|mv", "value"),
    "weight": ("weights?|weighting|portfolio weight", "of (net assets|nav|fund|portfolio)"),
    "notional": ("notional|notional value",),
    "fund": ("fund|fund name|fund id", "portfolio"),
    "description": ("name|company|security name|instrument name|description",),
    "market_currency": ("(market|local|trading|price) (currency|ccy)",),
    "book_currency": ("(fund|base|book|portfolio|reporting) (currency|ccy)",),
    "currency": ("currency|ccy",),
    "group": ("group", "sector|gics sector"),
    "nav": ("nav|net assets|total net assets|net asset value",),
    "kind": ("kind", "(instrument|security|asset) type", "type", "asset class"),
    "side": ("side|long short|direction|l s|buy sell",),
    "factor": ("factor|risk factor",),
    "underlying": ("underlying",),
    "symbol": ("symbol|yahoo symbol",),
    "proxy": ("proxy",),
    "multiplier": ("multiplier|contract size|contract multiplier",),
    "right": ("right|put call|call put|option type",),
    "strike": ("strike|strike price",),
    "expiry": ("(expiry|expiration)( date)?", "maturity( date)?"),
    "volatility": ("(implied )?(volatility|vol)",),
    "volatility_factor": ("(volatility|vol) factor",),
    "rate": ("rate|interest rate|risk free rate",),
    "liquidity_horizon": ("liquidity horizon",),
    "risk_class": ("risk class",),
}
# These date an instrument or a lot, and not the book.
_OTHER_DATE = re.compile(
    r"accru|matur|effective|purchas|acqui|bought|settle|issue|expir|open|incept|entry|coupon|pric"
)
_UNIT = re.compile(rf" (?:{CURRENCY_CODES}|pct|percent|in percent)$|^(?:pct|percent) ")
_SCALED = re.compile(r"\b(?:000s?|k|m|mm|mn|bn|thousands?|millions?|billions?|bps?)\b")
DASHES = ("", "-", "--", "\u2013", "\u2014")


@dataclass(frozen=True)
class Columns:
    """The place of each role's column, and of the dates."""

    roles: dict[str, int]
    date: int | None


def columns_of(raw: RawTable, options: PositionOptions) -> Columns:
    stated = options.model_dump(include={"fund", "instrument", "group", *SIZES}, exclude_none=True)
    roles = {role: raw.find(name) for role, name in stated.items()}
    # Whoever names a size means that one, and not another that would be preferred to it.
    passed_over = SIZES if stated.keys() & set(SIZES) else ()
    headings = [bare_heading(name) for name in raw.names]
    for role, patterns in ROLES.items():
        for pattern in patterns:
            if role in roles or role in passed_over:
                break
            free = (c for c in range(len(headings)) if c not in roles.values())
            found = [c for c in free if re.fullmatch(pattern, headings[c])]
            if len(found) > 1:
                remedy = "rename one"
                if role in PositionOptions.model_fields:
                    setting = raw.source.setting(role, f"#{found[0] + 1}")
                    # The command's own --value is an amount.
                    remedy = f"choose one with {setting.replace('--value', '--market-value')}"
                raise raw.source.error(
                    f"the columns {raw.label(found[0])} and {raw.label(found[1])} could both be "
                    f"the {role.replace('_', ' ')}; {remedy}"
                )
            if found:
                roles[role] = found[0]
    if "market_currency" in roles:
        if "currency" in roles:
            roles.setdefault("book_currency", roles["currency"])
        roles["currency"] = roles.pop("market_currency")
    _require_plain_units(raw, {role: c for role, c in roles.items() if role not in stated})
    date = _date_column(raw, options, set(roles.values()))
    if "instrument" not in roles and roles.keys() & set(SIZES):
        # A frame's index, or the first column of a file that was saved from one.
        unnamed = (c for c, name in enumerate(headings) if re.fullmatch(r"(level \d)?", name))
        for column in (c for c in unnamed if c != date and pa.types.is_string(raw.columns[c].type)):
            roles["instrument"] = column
    return Columns(roles, date)


def bare_heading(name: str) -> str:
    """Its words without a unit, as `market value` for `Market Value ($)`."""
    if re.search(r"(?i)[(\[].*local", name):
        return words(name)
    return _UNIT.sub("", words(re.sub(r"\(.*\)|\[.*\]", "", name)))


def says_percent(heading: str) -> bool:
    return "%" in heading or bool(re.search(r"\b(?:pct|percent)\b", words(heading)))


def currency_in(text: str) -> str:
    found = set(re.findall(rf"\b(?:{CURRENCY_CODES})\b", words(text)))
    return found.pop().upper() if len(found) == 1 else ""


def _require_plain_units(raw: RawTable, roles: dict[str, int]) -> None:
    for role in roles.keys() & {*SIZES, "nav", "notional"}:
        if _SCALED.search(words(raw.names[roles[role]])):
            raise raw.source.error(
                f"column {raw.label(roles[role])} is not in plain units; scale it with a query, "
                f"and call it {role!r}"
            )


def _date_column(raw: RawTable, options: PositionOptions, taken: set[int]) -> int | None:
    others = {c for c, name in enumerate(raw.names) if _OTHER_DATE.search(name.lower())}
    of_trades = [c for c, name in enumerate(raw.names) if words(name) == "trade date"]
    column = find_date_column(raw, options, taken | others | set(of_trades))
    if column is None and of_trades:
        raise raw.source.error(
            f"column {raw.label(of_trades[0])} may date trades, and not whole books; remove it, "
            f"or use {raw.source.setting('date', raw.names[of_trades[0]])}"
        )
    return column


def texts_in(cells: pa.Array) -> list[str]:
    """Empty for a blank or a dash. `NA` stays, since it is a ticker."""
    texts = (
        "" if cell is None or cell != cell else str(cell).strip() for cell in cells.to_pylist()
    )
    if pa.types.is_floating(cells.type):
        texts = (text.removesuffix(".0") for text in texts)
    return ["" if text in DASHES else plain_name(text) for text in texts]


def plain_name(text: str) -> str:
    """The same however its accents and widths are encoded, so that a holding finds its closes."""
    return text if text.isascii() else unicodedata.normalize("NFC", narrow(text))


def figures_in(raw: RawTable, columns: list[int], decimal: str | None) -> dict[int, Array]:
    """As `read_numbers`, but a dash is no figure, as in a term that does not apply."""
    for column in (c for c in columns if pa.types.is_string(raw.columns[c].type)):
        cells = raw.columns[column]
        raw.columns[column] = pc.if_else(pc.is_in(cells, pa.array(DASHES)), "", cells)
    return read_numbers(raw, columns, decimal)


def has_percent_sign(cells: pa.Array) -> Array:
    if not pa.types.is_string(cells.type):
        return np.zeros(len(cells), bool)
    return np.asarray(pc.match_substring_regex(cells, "[%\uff05]").fill_null(False))


def codes_in(cells: pa.Array) -> tuple[Array, pa.Array]:
    """Each cell's place among the different ones, and those."""
    if pa.types.is_null(cells.type):
        cells = cells.cast(pa.string())
    encoded = cells.dictionary_encode("encode")
    return encoded.indices.to_numpy(), encoded.dictionary
