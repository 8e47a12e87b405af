"""Which column of a table of vectors is what."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from tailcheck.sources.desks.headings import meaning_of
from tailcheck.sources.desks.keys import plain_name
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.tables.dates import holds_dates, names_a_date, words
from tailcheck.sources.tables.raw import RawTable
from tailcheck.sources.vectors.shapes import cell_columns, scenario_columns

_CURRENCY = re.compile(r"\b(?:ccy|currency|curr)\b")
_SET = re.compile(r"(?:scenario|shock|vector) ?(?:set|type|group)(?: name| id)?")
_SCENARIO = re.compile(r"\b(?:scen|shock|simul|sim\b|path\b|trial)|^index$")
_AMOUNT = re.compile(r"amount|value|\bp ?[n&]? ?l\b|profit|loss")
# Rows that differ in these are alternatives, and no parts of a sum.
_ALTERNATIVE = re.compile(
    r"\b(?:model|method|version|revision|run|snapshot|horizon|timestamp|measure|metric|s?var"
    r"|stress(?:ed)?|scenario|confidence)\b|^status$"
)
_IDENTIFIER = re.compile(r"\bid$|^(?:trade|deal)(?: no| number)?$")
_FIGURE = r"^(?:[A-Z]{3} )?[^\pL\d]*\d[^\pL]*(?:[eE][-+]?\d+| [A-Z]{3})?$"


@dataclass(frozen=True)
class KnownDesks:
    """The desks that have P&L. `lone` is the name of the only one, if its table names none."""

    names: Collection[str] = ()
    lone: str | None = None


@dataclass(frozen=True)
class VectorLayout:
    """`figures` is the column of cells or of amounts, or else one column a scenario.

    With a row a scenario, `scenario` names it. `pieces` tell apart the rows that are finer than a
    desk, and `alternatives` those that must not be added.
    """

    figures: Sequence[int]
    scenario: int | None
    scenario_dates: Sequence[str] | None
    date: int | None
    desk: int | None
    currency: int | None
    scenario_set: int | None
    pieces: Sequence[int]
    alternatives: Sequence[int]
    is_loss: bool


def vector_columns(raw: RawTable) -> list[int]:
    """Those of a desk file that hold vectors, and so none of its own figures."""
    return cell_columns(raw, among_figures=True) or scenario_columns(raw, among_figures=True)[0]


def layout_of(
    raw: RawTable, options: DeskOptions, known: KnownDesks, in_desk_file: bool
) -> VectorLayout:
    headings = [words(name) for name in raw.names]
    figures, days, scenario = cell_columns(raw), None, None
    if in_desk_file and not cell_columns(raw, among_figures=True):
        figures = [] if scenario_columns(raw, among_figures=True)[0] else figures
    if len(figures) > 1:
        raise raw.source.error(
            f"the columns {raw.label(figures[0])} and {raw.label(figures[1])} both hold vectors; "
            "export only that of the VaR"
        )
    if not figures:
        figures, days = scenario_columns(raw, in_desk_file)
    free = [c for c in range(len(headings)) if c not in set(figures)]
    free = [c for c in free if not pa.types.is_nested(raw.columns[c].type)]

    def take(columns: Sequence[int]) -> int | None:
        if columns:
            free.remove(columns[0])
        return columns[0] if columns else None

    def headed(pattern: re.Pattern[str]) -> list[int]:
        return [column for column in free if pattern.search(headings[column])]

    currency, scenario_set = take(headed(_CURRENCY)), take(headed(_SET))
    dated = [c for c in free if holds_dates(raw, c, False) and c not in headed(_SCENARIO)]
    named = [c for c in free if names_a_date(raw.names[c])]
    date = take(_stated(raw, options.date, free) or named or (dated if figures else []))
    if not figures:
        of_scenarios = [c for c in free if holds_dates(raw, c, False)][::-1] + headed(_SCENARIO)
        free = [column for column in free if column not in of_scenarios]
        numeric = [column for column in free if _holds_figures(raw.columns[column])]
        amounts = [column for column in headed(_AMOUNT) if column in numeric] or numeric
        if not of_scenarios or len(amounts) != 1:
            raise raw.source.error(
                "no vector is found; give each row's scenario P&Ls in one cell or in numbered "
                "columns, or give one column 'scenario' and one column 'pnl'"
            )
        scenario, figures = of_scenarios[0], [take(amounts) or 0]
    desk = take(_stated(raw, options.desk, free) or _desk_columns(raw, free, known))
    if known.lone and not in_desk_file:
        _require_one_desk(raw, [column for column in free if "desk" in headings[column].split()])
    labels = [] if in_desk_file else [c for c in free if not _is_figure_column(raw, c)]
    alternatives = [column for column in headed(_ALTERNATIVE) if column in labels]
    pieces = [column for column in labels if column not in alternatives]
    texts = set(headings[figures[0]].split())
    is_loss = bool(texts & {"loss", "losses"}) and not texts & {"profit", "profits", "gain"}
    return VectorLayout(
        figures, scenario, days, date, desk, currency, scenario_set, pieces, alternatives, is_loss
    )


def _require_one_desk(raw: RawTable, columns: Sequence[int]) -> None:
    for column in (own for own in columns if len(pc.unique(raw.columns[own])) > 1):
        raise raw.source.error(
            f"column {raw.label(column)} has several desks, and the P&L names none; give the P&L "
            "a column 'desk', or export only the vectors of its desk"
        )


def _stated(raw: RawTable, name: str | None, free: Sequence[int]) -> list[int]:
    """An option names a column of the desk file, which the vectors may share."""
    return [column for column in free if name and raw.names[column].casefold() == name.casefold()]


def _desk_columns(raw: RawTable, free: Sequence[int], known: KnownDesks) -> list[int]:
    """The one that names most of the desks that have P&L, or else the one headed as a desk."""
    if known.lone:
        return []
    matches = {}
    for column in (c for c in free if not pa.types.is_floating(raw.columns[c].type)):
        names = pc.unique(raw.columns[column]).cast(pa.string()).drop_null().to_pylist()
        matches[column] = sum(plain_name(name) in known.names for name in names)
    ranks = {c: m.rank for c in free if (m := meaning_of(raw.names[c])) and m.role == "desk"}
    if any(matches.values()):
        return [max(matches, key=lambda column: (matches[column], column in ranks))]
    return sorted(ranks, key=lambda column: ranks[column])


def _holds_figures(cells: pa.Array) -> bool:
    if not pa.types.is_string(cells.type):
        return not pa.types.is_temporal(cells.type)
    return bool((pc.mean(pc.match_substring_regex(cells[:200], _FIGURE)).as_py() or 0) > 0.5)


def _is_figure_column(raw: RawTable, column: int) -> bool:
    """A whole number may be a trade's, but a fraction names nothing."""
    cells, heading = raw.columns[column], words(raw.names[column])
    if _IDENTIFIER.search(heading) or re.search(r"\b(?:version|revision|horizon)\b", heading):
        return False
    if not pa.types.is_string(cells.type):
        return pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type)
    has_mark = pc.any(pc.match_substring_regex(cells[:200], "[.,]")).as_py()
    return bool(has_mark) and _holds_figures(cells)
