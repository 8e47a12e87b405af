"""The part that each column of a file could play, from the user's options and the headings."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from tailcheck.records.record import RULE_FIGURES
from tailcheck.sources.desks import vocabulary
from tailcheck.sources.desks.cells import Cells
from tailcheck.sources.desks.headings import MEASURES, OUTCOME_ROLES, Meaning, meaning_of, words_of
from tailcheck.sources.desks.levels import level_of
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.tables.dates import names_a_date
from tailcheck.sources.tables.raw import RawTable
from tailcheck.sources.tables.spellings import narrow

FIGURES = (*OUTCOME_ROLES, *MEASURES, "pit", *RULE_FIGURES)

ROLE_OF_OPTION = {
    "pnl": "loss", "loss": "loss", "actual": "actual_loss", "theoretical": "theoretical_loss",
    "var": "var", "es": "es", "pit": "pit", "p_value": "pit",
    **{name: name for name in RULE_FIGURES},
}  # fmt: skip

Meanings = dict[int, Meaning]


def meanings_of(raw: RawTable, options: DeskOptions, cells: Cells) -> tuple[Meanings, list[str]]:
    """Give the meaning of each column, and warnings about those that were passed over."""
    meanings = dict(_stated(raw, options))
    dates = {raw.find(options.date)} if options.date else set()
    for column, heading in enumerate(raw.names):
        if column not in meanings and column not in dates and (found := meaning_of(heading)):
            meanings |= _confirmed(column, found, cells)
    if "margin" in options.regimes and not any(m.role == "var" for m in meanings.values()):
        meanings = dict(_margins(cells)) | meanings
    meanings = _with_signs(_without_decoys(meanings), cells)
    meanings = _of_the_horizon(_with_ten_day_var(meanings, options), options)
    meanings, warnings = _on_the_loss_side(meanings, raw, cells)
    return dict(sorted(meanings.items())), warnings


NAMING_OPTIONS = ("date", "desk", "model", "parent", *ROLE_OF_OPTION)


def options_for(raw: RawTable, options: DeskOptions) -> tuple[DeskOptions, set[str]]:
    """The options that name columns of this delivery, and the roles that are left to others.

    P&L and VaR may come from two systems, each with its own headings.
    """
    kept: dict[str, object] = {}
    for key in NAMING_OPTIONS:
        named = options.naming(key)
        if isinstance(named, tuple):
            kept[key] = tuple(name for name in named if has_column(raw.names, name))
        else:
            kept[key] = named if named and has_column(raw.names, named) else None
    absent = {role for key, role in ROLE_OF_OPTION.items() if options.naming(key) and not kept[key]}
    return options.model_copy(update=kept), absent


def named_columns(options: DeskOptions) -> list[str]:
    """Every column that the options name."""
    given = [options.naming(key) for key in NAMING_OPTIONS]
    return [name for own in given for name in ([own] if isinstance(own, str) else own or ())]


def has_column(headings: Sequence[str], named: str) -> bool:
    """Whether an option such as `q=0.99` or `#3` names one of these headings."""
    folded = {heading.casefold() for heading in headings}
    spellings = {narrow(text).strip().casefold() for text in (named, named.rpartition("=")[0])}
    return bool(spellings & folded - {""}) or bool(re.fullmatch(r"#\d+(=.*)?", named))


def columns_without_dates(raw: RawTable, options: DeskOptions) -> set[int]:
    """The columns that the options or the headings alone show to hold something else."""
    columns = {column for column, _ in _stated(raw, options)}
    for column, heading in enumerate(raw.names):
        if (meaning := meaning_of(heading)) is None:
            continue
        is_figure = meaning.role in FIGURES and (meaning.level or not meaning.tags())
        if meaning.role in ("desk", "model") or (is_figure and not names_a_date(heading)):
            columns.add(column)
    return columns


def _stated(raw: RawTable, options: DeskOptions) -> list[tuple[int, Meaning]]:
    for one, other in (("pnl", "loss"), ("pit", "p_value")):
        if getattr(options, one) and getattr(options, other):
            raise raw.source.error(f"both {one} and {other} name a column; give one of them")
    # The other two series are taken to have the sign of the one that is tested.
    is_pnl = options.loss is None
    single = [
        (options.desk, Meaning("desk")),
        (options.model, Meaning("model")),
        (options.pnl or options.loss, Meaning("loss", reverse=is_pnl)),
        (options.actual, Meaning("actual_loss", reverse=is_pnl)),
        (options.theoretical, Meaning("theoretical_loss", reverse=is_pnl)),
        (options.pit or options.p_value, Meaning("pit", reverse=options.pit is None)),
        *((options.naming(name), Meaning(name)) for name in RULE_FIGURES),
    ]
    stated = [(raw.find(name), meaning) for name, meaning in single if name]
    for role in MEASURES:
        stated += [_stated_measure(raw, role, given) for given in getattr(options, role)]
    columns = [column for column, _ in stated]
    if twice := [column for column in columns if columns.count(column) > 1]:
        raise raw.source.error(f"column {raw.label(twice[0])} is named twice; give it one role")

    def with_words(column: int, meaning: Meaning) -> Meaning:
        own = meaning_of(raw.names[column])
        rest = own.rest if own else tuple(words_of(raw.names[column]))
        return replace(meaning, rank=0, rest=rest, days=own.days if own else None)

    return [(column, with_words(column, meaning)) for column, meaning in stated]


def _stated_measure(raw: RawTable, role: str, given: str) -> tuple[int, Meaning]:
    match = None if given in raw.names else re.fullmatch(r"(.*)=(\d*\.?\d+)(%?)", given)
    if match is None:
        column = raw.find(given)
        own = meaning_of(raw.names[column]) or meaning_of(f"var {raw.names[column]}")
        return column, Meaning(role, level=own.level if own else None)
    level = level_of(match[2], bool(match[3]))
    if level is None:
        raise raw.source.error(f"{given!r} has no usable level; write it as {match[1]}=0.99")
    return raw.find(match[1]), Meaning(role, level=level)


def _margins(cells: Cells) -> Iterator[tuple[int, Meaning]]:
    """A margin that is held stands for the VaR. One that is paid each day has either sign."""
    for column, heading in enumerate(cells.raw.names):
        texts = {word.text for word in words_of(heading[:200])}
        own = {text for text in texts if text.startswith(("margin", "marge")) or text == "im"}
        meaning = (
            meaning_of(f"{heading} var") if own and not texts & {"variation", "call"} else None
        )
        if meaning and meaning.role == "var" and cells.usual_sign(column):
            rest = tuple(word for word in meaning.rest if word.text not in own)
            yield column, replace(meaning, rest=rest)


def _confirmed(column: int, meaning: Meaning, cells: Cells) -> Meanings:
    """A heading with further words may name a flag, a comment or a model as well as a figure."""
    if meaning.role not in FIGURES:
        return {column: meaning}
    if meaning.tags(with_filler=True) & vocabulary.MODEL and cells.holds_words(column):
        return {column: Meaning("model")}
    if not meaning.tags() and meaning.reverse is not None:
        return {column: meaning}
    is_figure = cells.holds_figures(column) or not (
        cells.numbers(column) is not None or cells.holds_words(column)
    )
    return {column: meaning} if is_figure else {}


def _without_decoys(meanings: Meanings) -> Meanings:
    named_var = any(m.role == "var" and m.rank < 3 for m in meanings.values())
    outcomes, measures = (
        {word for m in meanings.values() if m.role in roles for word in m.tags()}
        for roles in (OUTCOME_ROLES, MEASURES)
    )
    decoys = vocabulary.DECOYS_ALONE - (outcomes & measures)

    def is_decoy(meaning: Meaning) -> bool:
        # Volatility-weighted simulation is a model, and its VaR has a level.
        is_model = meaning.level and meaning.tags() & vocabulary.MODEL_NAMES
        is_guess = meaning.role == "var" and meaning.rank == 3 and named_var
        return is_guess or bool(meaning.rank and meaning.tags() & decoys and not is_model)

    return {column: meaning for column, meaning in meanings.items() if not is_decoy(meaning)}


def _with_signs(meanings: Meanings, cells: Cells) -> Meanings:
    """An outcome with no word for its sign is a P&L beside other P&Ls, or beside a negative VaR."""
    outcomes = [m for m in meanings.values() if m.role in OUTCOME_ROLES]
    if all(meaning.reverse is not None for meaning in outcomes):
        return meanings
    named = {meaning.reverse for meaning in outcomes if meaning.reverse is not None}
    is_negative = any(m.role == "var" and cells.usual_sign(c) < 0 for c, m in meanings.items())
    reverse = next(iter(named)) if len(named) == 1 else True if is_negative and not named else None
    # Beside a named outcome, only the bare words "actual" and "theoretical" name another kind.
    return {
        column: replace(meaning, reverse=reverse) if meaning.reverse is None else meaning
        for column, meaning in meanings.items()
        if meaning.reverse is not None or (reverse is not None and not (named and meaning.tags()))
    }


def _with_ten_day_var(meanings: Meanings, options: DeskOptions) -> Meanings:
    """A ten-day 99% VaR is for capital if a one-day one has the same words in its heading."""
    if options.ten_day_var or (options.var_horizon or options.horizon) != 1:
        return meanings
    alike = defaultdict(list)
    for column, m in meanings.items():
        if m.role == "var" and (m.level or options.confidence) == 0.99 and not m.side:
            # A VaR that the user names is tested, whatever its heading says.
            alike[m.tags(), (m.days or 1) if m.rank else 1].append(column)
    return meanings | {
        own[0]: replace(meanings[own[0]], role="ten_day_var", level=None)
        for (tags, days), own in alike.items()
        if days == 10 and len(own) == 1 and (tags, 1) in alike
    }


def _of_the_horizon(meanings: Meanings, options: DeskOptions) -> Meanings:
    """A ten-day figure is passed over beside a one-day one, unless ten days are asked for.

    Capital asks for them, so beside a ten-day VaR it is the other way round for stressed VaR.
    """
    ten_day_roles = {m.role for m in meanings.values() if m.days == 10 or m.role == "ten_day_var"}

    def fits(meaning: Meaning) -> bool:
        if meaning.role == "stressed_var" and {"stressed_var", "ten_day_var"} <= ten_day_roles:
            return meaning.rank == 0 or meaning.days == 10
        stated = options.var_horizon if meaning.role not in OUTCOME_ROLES else None
        return meaning.rank == 0 or (meaning.days or 1) == (stated or options.horizon)

    served = {meaning.role for meaning in meanings.values() if fits(meaning)}
    served |= {"es"} if "var" in served and any(m.days for m in meanings.values()) else set()
    return {
        column: m
        for column, m in meanings.items()
        if fits(m) or m.role not in served or (m.role == "es" and not m.days)
    }


def _on_the_loss_side(
    meanings: Meanings, raw: RawTable, cells: Cells
) -> tuple[Meanings, list[str]]:
    """Of a lower and an upper limit, a P&L's losses pass the lower and a loss's the upper."""
    sides = vocabulary.UPPER | vocabulary.LOWER
    outcomes = sorted((m.rank, m.reverse) for m in meanings.values() if m.role in OUTCOME_ROLES)
    wanted, pairs = "lower" if not outcomes or outcomes[0][1] else "upper", defaultdict(list)
    for column, meaning in meanings.items():
        if meaning.role in MEASURES and meaning.rank:
            pairs[meaning.role, meaning.tags() - sides].append(column)
    result, warnings = dict(meanings), []
    by_sign = {1: "upper", -1: "lower", 0: None}
    # Long_PnL with Long_VaR is a desk, and no side.
    desks = sides & set().union(*(m.tags() for m in meanings.values() if m.role in OUTCOME_ROLES))
    for columns in pairs.values() if not desks else ():
        if len(columns) < 2:
            continue
        side = {c: by_sign[cells.usual_sign(c)] for c in columns}
        if len(set(side.values())) < 2:
            side = {c: meanings[c].side for c in columns}
        kept, others = (
            [c for c in columns if (side[c] == wanted) == keep] for keep in (True, False)
        )
        if not (kept and others) or None in side.values():
            continue
        for column in kept:
            rest = tuple(word for word in meanings[column].rest if word.text not in sides)
            result[column] = replace(meanings[column], rest=rest)
        for column in others:
            del result[column]
        warnings.append(
            f"{raw.label(kept[0])} and {raw.label(others[0])} look like a lower and an upper "
            "limit; "
            f"only the {wanted} one, on the side of losses, is tested"
        )
    return result, warnings
