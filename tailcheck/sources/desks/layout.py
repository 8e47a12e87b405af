"""Sort a file's columns into column groups: one P&L with the figures of one model for it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from tailcheck.errors import InputError
from tailcheck.records import level_tag
from tailcheck.records.next_forecast import LIMIT_FIGURES
from tailcheck.records.record import RULE_FIGURES
from tailcheck.sources.desks import hints, vocabulary
from tailcheck.sources.desks.benchmarks import without_benchmarks
from tailcheck.sources.desks.cells import Cells
from tailcheck.sources.desks.headings import MEASURES, OUTCOME_ROLES, Meaning, name_of
from tailcheck.sources.desks.levels import other_readings
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.roles import Meanings, meanings_of
from tailcheck.sources.desks.unit_prices import UNIT_PRICE, price_columns
from tailcheck.sources.tables.raw import RawTable

FORECASTS = (*MEASURES, "expectile", "pit", *RULE_FIGURES)

Tags = frozenset[str]
ByTags = dict[Tags, list[int]]


@dataclass(frozen=True)
class Assigned:
    """The table's column that fills one column of a Record.

    `reverse` is true for a P&L or a p-value, and `stated` if the user named the column.
    `days` is the horizon in its heading, and `is_price` marks a loss made from a unit price.
    """

    column: int
    reverse: bool
    stated: bool
    days: int | None = None
    is_price: bool = False


@dataclass(frozen=True)
class ColumnGroup:
    """One P&L with the figures of one model for it.

    `assigned` is keyed by Record column. `desk` and `model` are the names in the headings, or
    None if the headings name only one.
    """

    desk: str | None
    model: str | None
    assigned: Mapping[str, Assigned]
    tags: Tags


@dataclass(frozen=True)
class Layout:
    """What the columns of a table hold.

    `others` are the columns of desks' and models' names, of levels, and of breach flags.
    `lacks` is the reason why a delivery cannot be tested alone.
    """

    column_groups: list[ColumnGroup]
    others: Meanings
    warnings: list[str]
    lacks: InputError | None = None

    @property
    def columns(self) -> set[int]:
        return {role.column for group in self.column_groups for role in group.assigned.values()}


class _Part(NamedTuple):
    """The columns of one desk or model, and the words of their headings that set it apart."""

    name: str | None
    tags: Tags
    columns: list[int]


class _Clash(Exception):
    """Two columns look alike."""


def layout_of(raw: RawTable, options: DeskOptions, left_to_others: Collection[str] = ()) -> Layout:
    """A delivery need not be testable alone, and has no column of a role `left_to_others`."""
    cells = Cells(raw, options.decimal)
    meanings, warnings = meanings_of(raw, options, cells)
    meanings = {c: m for c, m in meanings.items() if m.role not in left_to_others}
    figures = {c: m for c, m in meanings.items() if m.role in (*OUTCOME_ROLES, *FORECASTS)}
    others = {c: m for c, m in meanings.items() if c not in figures}
    found = {} if "loss" in left_to_others else price_columns(cells, figures, options, warnings)
    prices, unusable = ({}, found) if isinstance(found, InputError) else (found, None)
    figures = without_benchmarks(raw, figures | prices, options, bool(prices))
    figures = _with_levels(figures, others, options, cells)
    column_groups = _column_groups(raw, figures)
    if prices:
        column_groups = [_with_unit_price(group) for group in column_groups]
    testable, lacks = [group for group in column_groups if is_testable(group.assigned)], None
    if not testable:
        lacks = unusable or hints.untestable(raw, figures, cells, options)
        testable = [group for group in column_groups if group.assigned]
        if not (raw.is_delivery and testable):
            raise lacks
    if len({group.model for group in testable}) == 1 and not raw.is_delivery:
        testable = [replace(group, model=None) for group in testable]
    layout = Layout(testable, others, warnings, lacks)
    warnings += hints.other_horizons(raw, {c: figures[c] for c in layout.columns}, options)
    return layout


def _with_unit_price(group: ColumnGroup) -> ColumnGroup:
    """A price is grouped as the P&L that it will give once its rows are in order."""
    assigned = {
        UNIT_PRICE if name == "loss" else name: role for name, role in group.assigned.items()
    }
    return replace(group, assigned=assigned)


def _column_groups(raw: RawTable, figures: Meanings) -> list[ColumnGroup]:
    """Words such as EUR or Total count only if they pair columns that are otherwise alike."""
    try:
        return list(_Sorter(raw, figures, with_filler=False).column_groups())
    except _Clash as clash:
        with suppress(_Clash):
            column_groups = list(_Sorter(raw, figures, with_filler=True).column_groups())
            if len({group.desk for group in column_groups}) > 1 or len(column_groups) == 1:
                return column_groups
        raise hints.alike(raw, *clash.args) from None


def is_testable(names: Collection[str]) -> bool:
    """Whether a Record with these columns allows any test."""
    against = any(name.startswith("var_") for name in names) or "theoretical_loss" in names
    return "pit" in names or (
        against and any(n in names for n in ("loss", "actual_loss", UNIT_PRICE))
    )


def _with_levels(
    figures: Meanings, others: Meanings, options: DeskOptions, cells: Cells
) -> Meanings:
    """A measure with no level is passed over if it is a by-product beside one that has its own."""
    stated = {m.role for m in figures.values() if m.rank == 0}
    levelled = {m.role for m in figures.values() if m.level}
    level = options.confidence
    if any(m.role == "level" and hints.holds_levels(cells, c) for c, m in others.items()):
        level = hints.BY_ROW
    result = {}
    for column, meaning in figures.items():
        if meaning.role in MEASURES and meaning.level is None:
            is_extra = meaning.tags() and levelled and (level is None or meaning.role in levelled)
            if meaning.rank and (meaning.role in stated or is_extra):
                continue
            if level is None:
                raise hints.no_level(cells, column, figures)
            meaning = replace(meaning, level=level)
        elif meaning.role in MEASURES and meaning.level and level:
            is_given = any("=" in named for named in getattr(options, meaning.role))
            if not is_given and level in other_readings(cells.raw.names[column], meaning.level):
                meaning = replace(meaning, level=level)
        result[column] = meaning
    return result


class _Sorter:
    """Sorts columns into desks and models by the words of their headings.

    The words that a P&L shares with a VaR name a desk, and those left in the VaR name a model.
    """

    def __init__(self, raw: RawTable, figures: Meanings, with_filler: bool) -> None:
        self.raw, self.figures, self.with_filler = raw, figures, with_filler
        self.tags = {column: meaning.tags(with_filler) for column, meaning in figures.items()}

    def _of(self, columns: Iterable[int], *roles: str) -> list[int]:
        return [column for column in columns if self.figures[column].role in roles]

    def _stated(self, columns: Iterable[int]) -> list[int]:
        return [column for column in columns if self.figures[column].rank == 0]

    def _name(self, column: int, tags: Tags) -> str:
        words = [word for word in self.figures[column].rest if word.text in tags]
        return name_of(self.raw.names[column], words)

    def column_groups(self) -> Iterator[ColumnGroup]:
        for desk, desk_tags, columns in self._desks():
            outcomes = self._best(self._of(columns, *OUTCOME_ROLES), desk_tags)
            for model, tags, own in self._models(self._of(columns, *FORECASTS), desk_tags):
                yield ColumnGroup(
                    desk,
                    model,
                    self._in_order(outcomes | self._best(own, desk_tags | tags)),
                    desk_tags | tags,
                )

    def _in_order(self, assigned: dict[str, Assigned]) -> dict[str, Assigned]:
        return dict(sorted(assigned.items(), key=lambda item: (not item[1].stated, item[1].column)))

    def _shared_tags(self, columns: Iterable[int]) -> Tags:
        return frozenset.intersection(*(self.tags[column] for column in columns))

    def _all_tags(self, columns: Iterable[int]) -> Tags:
        return frozenset().union(*(self.tags[column] for column in columns))

    def _desks(self) -> list[_Part]:
        """Split the columns by desk. Unless the headings name several, they are all one desk's."""
        outcomes = self._of(self.figures, *OUTCOME_ROLES)
        forecasts = self._of(self.figures, *FORECASTS)
        whole = [_Part(None, frozenset(), list(self.figures))]
        if outcomes and not forecasts and self.raw.is_delivery and not self._stated(outcomes):
            return self._desks_of_pnl_alone(outcomes) or whole
        if not (outcomes and forecasts) or (self._stated(outcomes) and self._stated(forecasts)):
            return whole
        desks = self._paired_desks(outcomes, forecasts)
        if not any(desk.tags for desk in desks):
            return whole
        if stated := set(self._stated(self.figures)):
            desks = [desk for desk in desks if stated.intersection(desk.columns)]
            if not stated <= {column for desk in desks for column in desk.columns}:
                return whole
        return [desks[0]._replace(name=None)] if len(desks) == 1 else desks

    def _desks_of_pnl_alone(self, outcomes: list[int]) -> list[_Part]:
        """Columns such as `Rates PnL` and `FX PnL` are desks, unless a plain one is beside them."""
        common, by_words = self._shared_tags(outcomes), defaultdict(list)
        for column in outcomes:
            by_words[self.tags[column] - common].append(column)
        if frozenset() in by_words:
            return []
        return [_Part(self._name(own[0], tags), tags, own) for tags, own in by_words.items()]

    def _paired_desks(self, outcomes: list[int], forecasts: list[int]) -> list[_Part]:
        """Make a desk of each set of P&L columns whose words recur in a forecast's heading."""
        in_forecasts = self._all_tags(forecasts)
        in_some_forecasts = in_forecasts - self._shared_tags(forecasts)
        common = self._shared_tags(outcomes) - in_some_forecasts
        outcomes_of = defaultdict(list)
        for column in outcomes:
            if (own := self.tags[column] - common) <= in_forecasts:
                outcomes_of[own].append(column)
        desks = []
        for tags, own_forecasts in self._forecasts_by_desk(forecasts, outcomes_of).items():
            first = outcomes_of[tags][0]
            if tags:
                words = tags | (common & in_forecasts)
            else:
                words = self._words(first) & self._words(own_forecasts[0])
            columns = outcomes_of[tags] + own_forecasts
            desks.append(_Part(self._name(first, words) or None, tags, columns))
        return desks

    def _forecasts_by_desk(self, forecasts: list[int], desks: Iterable[Tags]) -> ByTags:
        """Give each forecast to the desk with the most words, all of which are in its heading."""
        # An index by the longest word spares comparing each column with thousands of desks.
        by_word = defaultdict(list)
        for tags in desks:
            by_word[max(tags, default=None, key=lambda word: (len(word), word))].append(tags)
        paired = defaultdict(list)
        for column in forecasts:
            own = self.tags[column]
            fitting = [t for word in (*own, None) for t in by_word.get(word, ()) if t <= own]
            if fitting:
                paired[max(fitting, key=len)].append(column)
        return paired

    def _models(self, columns: list[int], desk: Tags) -> list[_Part]:
        """Split one desk's forecasts by model. Its VaRs, else its PITs or ESs, name them."""
        leading = self._of(columns, "var") or self._of(columns, "pit") or self._of(columns, "es")
        if not leading:
            return [_Part(None, frozenset(), columns)]
        common = self._shared_tags(leading) | desk
        models = self._leading_by_model(leading, common, desk)
        model_words = self._all_tags(leading) - common
        for column in set(columns) - set(leading):
            tags = self.tags[column] & model_words
            if self.figures[column].role in LIMIT_FIGURES:  # they are the fund's, for any model
                for own in models.values():
                    own.append(column)
            elif tags in models:
                models[tags].append(column)
            elif len(models) == 1 and (not tags or self.figures[column].rank == 0):
                next(iter(models.values())).append(column)
        return [
            _Part(self._model_name(own[0], tags, common - desk), tags | common, own)
            for tags, own in models.items()
        ]

    def _leading_by_model(self, leading: list[int], common: Tags, desk: Tags) -> ByTags:
        """Group the VaRs or PITs by their own words, and keep the groups that are to be tested."""
        models = defaultdict(list)
        for column in leading:
            models[self.tags[column] - common].append(column)
        if stated := self._stated(leading):
            chosen = {tags: own for tags, own in models.items() if set(own) & set(stated)}
            if len({self.figures[column].level for column in stated}) < len(stated):
                return chosen
            # One column a level is one model, whatever their headings.
            return {self.tags[stated[0]] - common: sorted(chain(*chosen.values()))}
        if frozenset() in models and not common - desk:
            # Beside a plain VaR, "Equity VaR" is a part of it and no rival.
            return {tags: own for tags, own in models.items() if not tags or self._is_model(own[0])}
        return models

    def _words(self, column: int) -> Tags:
        """The further words of a heading, with filler such as EUR or Total."""
        return self.figures[column].tags(with_filler=True)

    def _model_name(self, column: int, tags: Tags, common: Tags) -> str | None:
        """Words that all the models share are left out, unless they are part of the name."""
        shared = common & vocabulary.MODEL_NAMES if tags else common
        return self._name(column, tags | shared) or None

    def _is_model(self, column: int) -> bool:
        return bool(self._words(column) & vocabulary.MODEL_NAMES)

    def _best(self, columns: Iterable[int], tags: Tags) -> dict[str, Assigned]:
        """Fill each Record column with the user's choice, or else the plainest and best ranked."""
        candidates = defaultdict(list)
        for column in columns:
            meaning = self.figures[column]
            order = (meaning.rank > 0, bool(self.tags[column] - tags), meaning.rank)
            candidates[_record_column(meaning)].append((order, column))
        assigned = {}
        for name, ranked in candidates.items():
            words = {column: self._words(column) for _, column in ranked}
            (order, column), *others = sorted(ranked, key=lambda c: (c[0], len(words[c[1]])))
            for rival in (other for own, other in others if own == order):
                if not words[column] < words[rival] or self.tags[column] != self.tags[rival]:
                    raise _Clash(column, rival, self.figures[column])
            meaning = self.figures[column]
            assigned[name] = Assigned(column, bool(meaning.reverse), not order[0], meaning.days)
        return assigned


def _record_column(meaning: Meaning) -> str:
    return f"{meaning.role}_{level_tag(meaning.level)}" if meaning.level else meaning.role
