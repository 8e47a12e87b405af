"""Sort a file's columns into column groups: one P&L with the figures of one model for it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from tailcheck.records import level_tag
from tailcheck.records.record import RULE_FIGURES
from tailcheck.sources.desks import hints, vocabulary
from tailcheck.sources.desks.cells import Cells
from tailcheck.sources.desks.headings import MEASURES, OUTCOME_ROLES, Meaning, name_of
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.roles import Meanings, meanings_of
from tailcheck.sources.tables.raw import RawTable

FORECASTS = (*MEASURES, "pit", *RULE_FIGURES)

Tags = frozenset[str]


@dataclass(frozen=True)
class Assigned:
    """`stated` is true if the user named the column. `days` is the horizon in its heading."""

    column: int
    reverse: bool
    stated: bool
    days: int | None = None


@dataclass(frozen=True)
class ColumnGroup:
    """`assigned` is by Record column. The names are those in the headings, if there are several."""

    desk: str | None
    model: str | None
    assigned: Mapping[str, Assigned]
    tags: Tags


@dataclass(frozen=True)
class Layout:
    """`others` are the columns of desks' and models' names, of levels, and of breach flags."""

    column_groups: list[ColumnGroup]
    others: Meanings
    warnings: list[str]

    @property
    def columns(self) -> set[int]:
        return {role.column for group in self.column_groups for role in group.assigned.values()}


class _Clash(Exception):
    """Two columns look alike."""


def layout_of(raw: RawTable, options: DeskOptions) -> Layout:
    cells = Cells(raw, options.decimal)
    meanings, warnings = meanings_of(raw, options, cells)
    figures = {c: m for c, m in meanings.items() if m.role in (*OUTCOME_ROLES, *FORECASTS)}
    others = {c: m for c, m in meanings.items() if c not in figures}
    figures = _with_levels(figures, others, options, cells)
    column_groups = _column_groups(raw, figures)
    testable = [group for group in column_groups if _is_testable(group)]
    if not testable:
        raise hints.untestable(raw, figures, cells)
    if len({group.model for group in testable}) == 1:
        testable = [replace(group, model=None) for group in testable]
    layout = Layout(testable, others, warnings)
    warnings += hints.other_horizons(raw, {c: figures[c] for c in layout.columns}, options)
    return layout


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


def _is_testable(group: ColumnGroup) -> bool:
    names = group.assigned
    against = any(name.startswith("var_") for name in names) or "theoretical_loss" in names
    return "pit" in names or (against and ("loss" in names or "actual_loss" in names))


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
        result[column] = meaning
    return result


class _Sorter:
    """The words that a P&L shares with a VaR name a desk; those left in the VaR, a model."""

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

    def _desks(self) -> list[tuple[str | None, Tags, list[int]]]:
        outcomes, forecasts = (
            self._of(self.figures, *roles) for roles in (OUTCOME_ROLES, FORECASTS)
        )
        whole: list[tuple[str | None, Tags, list[int]]] = [(None, frozenset(), list(self.figures))]
        if not (outcomes and forecasts) or (self._stated(outcomes) and self._stated(forecasts)):
            return whole
        in_forecasts = frozenset().union(*(self.tags[column] for column in forecasts))
        common = frozenset.intersection(*(self.tags[column] for column in outcomes))
        common -= in_forecasts - frozenset.intersection(*(self.tags[c] for c in forecasts))
        groups, by_word = defaultdict(list), defaultdict(list)
        for column in outcomes:
            if (own := self.tags[column] - common) <= in_forecasts:
                groups[own].append(column)
        for tags in groups:
            by_word[max(tags, default=None, key=lambda word: (len(word), word))].append(tags)
        paired = defaultdict(list)
        for column in forecasts:
            own = self.tags[column]
            fitting = [t for word in (*own, None) for t in by_word.get(word, ()) if t <= own]
            if fitting:
                paired[max(fitting, key=len)].append(column)
        if len(paired) < 2 and not any(paired):
            return whole
        desks: list[tuple[str | None, Tags, list[int]]] = []
        for tags, own_forecasts in paired.items():
            first = groups[tags][0]
            words = [self.figures[c].tags(with_filler=True) for c in (first, own_forecasts[0])]
            name = self._name(
                first, tags | (common & in_forecasts) if tags else words[0] & words[1]
            )
            desks.append((name or None, tags, groups[tags] + own_forecasts))
        if stated := self._stated(self.figures):
            desks = [desk for desk in desks if set(desk[2]) & set(stated)]
            if not set(stated) <= {column for desk in desks for column in desk[2]}:
                return whole
        return [(None, *desks[0][1:])] if len(desks) == 1 else desks

    def _models(self, columns: list[int], desk: Tags) -> list[tuple[str | None, Tags, list[int]]]:
        leading = self._of(columns, "var") or self._of(columns, "pit")
        if not leading:
            return [(None, frozenset(), columns)]
        common = frozenset.intersection(*(self.tags[column] for column in leading)) | desk
        groups = defaultdict(list)
        for column in leading:
            groups[self.tags[column] - common].append(column)
        if stated := self._stated(leading):
            if len({self.figures[column].level for column in stated}) == len(stated):
                # One column a level is one model, whatever their headings.
                kept = {c for own in groups.values() if set(own) & set(stated) for c in own}
                groups = defaultdict(list, {self.tags[stated[0]] - common: sorted(kept)})
            groups = defaultdict(
                list, {t: own for t, own in groups.items() if set(own) & set(stated)}
            )
        elif frozenset() in groups and not common - desk:
            # Beside a plain VaR, "Equity VaR" is a part of it and no rival.
            groups = defaultdict(
                list, {t: o for t, o in groups.items() if not t or self._is_model(o[0])}
            )
        every = frozenset().union(*(self.tags[column] - common for column in leading))
        for column in set(columns) - set(leading):
            tags = self.tags[column] & every
            if tags in groups:
                groups[tags].append(column)
            elif len(groups) == 1 and (not tags or self.figures[column].rank == 0):
                next(iter(groups.values())).append(column)
        return [
            (self._model_name(own[0], tags, common - desk), tags | common, own)
            for tags, own in groups.items()
        ]

    def _model_name(self, column: int, tags: Tags, common: Tags) -> str | None:
        """Words that all the models share are left out, unless they are part of the name."""
        return (
            self._name(column, tags | (common & vocabulary.MODEL_NAMES if tags else common)) or None
        )

    def _is_model(self, column: int) -> bool:
        return bool(self.figures[column].tags(with_filler=True) & vocabulary.MODEL_NAMES)

    def _best(self, columns: Iterable[int], tags: Tags) -> dict[str, Assigned]:
        """For each Record column: the one named by the user, else the plainest and best ranked."""
        candidates = defaultdict(list)
        for column in columns:
            meaning = self.figures[column]
            order = (meaning.rank > 0, bool(self.tags[column] - tags), meaning.rank)
            candidates[_record_column(meaning)].append((order, column))
        assigned = {}
        for name, ranked in candidates.items():
            words = {column: self.figures[column].tags(with_filler=True) for _, column in ranked}
            (order, column), *others = sorted(ranked, key=lambda c: (c[0], len(words[c[1]])))
            for rival in (other for own, other in others if own == order):
                if not words[column] < words[rival] or self.tags[column] != self.tags[rival]:
                    raise _Clash(column, rival, self.figures[column])
            meaning = self.figures[column]
            assigned[name] = Assigned(column, bool(meaning.reverse), not order[0], meaning.days)
        return assigned


def _record_column(meaning: Meaning) -> str:
    return f"{meaning.role}_{level_tag(meaning.level)}" if meaning.level else meaning.role
