"""A feed's record, and what becomes of it when deliveries arrive."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from enum import StrEnum
from typing import NamedTuple

from tailcheck.sources.deliveries.cells import NO_CELLS, DatedCells
from tailcheck.sources.deliveries.desk_cells import with_common_names
from tailcheck.sources.deliveries.headings import Layout, layout_of, lost_heading
from tailcheck.sources.deliveries.merge import Change, Merger
from tailcheck.sources.deliveries.reading import Delivery
from tailcheck.sources.desks.units import unit_breaks, unit_change
from tailcheck.sources.vectors.trees import Links, latest_links

# With more deliveries than this, their sum is searched first, and each only if that has a break.
MOST_JUDGED_ALONE = 10
JUDGED_BY = timedelta(days=550)
MOST_ACCOUNTS = 4


class Status(StrEnum):
    """What has become of a delivery. The values are stored and shown: keep them."""

    WAITING = "waiting"
    TAKEN = "taken"
    ACCEPTED = "accepted"
    HELD = "held"
    REFUSED = "refused"
    SUPERSEDED = "superseded"

    @classmethod
    def used(cls) -> tuple["Status", ...]:
        """Those of a delivery that is in the record."""
        return cls.TAKEN, cls.ACCEPTED

    @classmethod
    def open(cls) -> tuple["Status", ...]:
        """Those of a delivery that may yet be taken."""
        return cls.WAITING, cls.HELD, cls.REFUSED


class Fate(NamedTuple):
    """A delivery's status, with what it changed or the reason why it is held or refused."""

    status: Status
    change: Change = Change()
    reason: str | None = None


@dataclass(frozen=True)
class Feed:
    """All the cells that have been taken, and what is known of how they came.

    `headings` are those of each column, and `seen` all that any delivery had. `notes` and
    `warnings` come from the latest reading.
    `names_models` and `is_joined` say that some delivery had several models, or had P&L or
    forecasts alone. A change of unit is judged on the days from `unit_since`, and one of
    headings by the `layouts` that have been taken. `links` are those of the desk tree.
    """

    cells: DatedCells = NO_CELLS
    headings: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    names_models: bool = False
    is_joined: bool = False
    unit_since: date | None = None
    seen: Sequence[str] = ()
    layouts: Sequence[Layout] = ()
    links: Links = field(default_factory=dict)
    has_vectors: bool = False


@dataclass(frozen=True)
class Scrutiny:
    """What a project knows of some deliveries, by their numbers.

    `cut_off` has the reason for each that seems half written. With `accept`, one that would be held
    is taken all the same. `reread` are files that were taken before under other settings, so the
    earlier reading of their days is forgotten. `outdated` ones came before others that are taken.
    `repeated` ones were taken while an earlier one was held, and follow it again so that they win.
    """

    cut_off: Mapping[int, str] = field(default_factory=dict)
    accept: bool = False
    reread: Sequence[int] = ()
    outdated: Collection[int] = ()
    repeated: Collection[int] = ()


def taken(
    feed: Feed,
    deliveries: Sequence[Delivery],
    name: str,
    scrutiny: Scrutiny | None = None,
) -> tuple[Feed, list[Fate]]:
    """The feed after these deliveries, and the fate of each. With no `scrutiny`, none is held.

    `name` is the desk of a table that names none.
    """
    if not deliveries:
        return feed, []
    names_models = feed.names_models or any(d.account.names_models for d in deliveries)
    kept, *cells = with_common_names(
        [feed.cells, *(delivery.cells for delivery in deliveries)], name, names_models
    )

    known = scrutiny or Scrutiny()

    def attempt(checks_units: bool) -> tuple[Merger, list[Fate], date | None]:
        merger, fates, unit_since = Merger(kept, cells), [], feed.unit_since
        if known.reread:
            merger.forget(known.reread)
        layouts = list(feed.layouts)
        for number, delivery in enumerate(deliveries):
            is_new = scrutiny and number not in known.reread and number not in known.repeated
            reason = known.cut_off.get(number)
            if is_new and not reason:
                reason = lost_heading(layouts, delivery.account)
            is_judged = checks_units and is_new and not reason
            if is_judged and len(cells[number]):
                reason = _unit_change(merger, cells[number], unit_since)
            if reason and not known.accept:
                fates.append(Fate(Status.HELD, reason=reason))
                continue
            change = merger.apply(number, delivery.account.lacks is None, number in known.outdated)
            fates.append(Fate(Status.ACCEPTED if reason else Status.TAKEN, change, reason))
            if (layout := layout_of(delivery.account)) not in layouts:
                layouts.append(layout)
            if reason and is_judged:
                unit_since = change.since
        return merger, fates, unit_since

    is_few = len(deliveries) <= MOST_JUDGED_ALONE
    merger, fates, unit_since = attempt(checks_units=scrutiny is not None and is_few)
    if scrutiny and not is_few and unit_breaks(merger.record(unit_since).records()):
        merger, fates, unit_since = attempt(checks_units=True)
    fates = _with_superseded(merger, fates)
    used = [d for d, fate in zip(deliveries, fates, strict=True) if _is_in(fate) and len(d.cells)]
    if not used:
        return feed, fates
    return _described(replace(feed, cells=merger.record(), unit_since=unit_since), used), fates


def _is_in(fate: Fate) -> bool:
    return fate.status in Status.used()


def _unit_change(merger: Merger, arrived: DatedCells, unit_since: date | None) -> str | None:
    since = max(arrived.dates.min().item() - JUDGED_BY, unit_since or date.min)
    return unit_change(merger.record(since).records(), arrived.records())


def _with_superseded(merger: Merger, fates: Sequence[Fate]) -> list[Fate]:
    """A held delivery is let go once it has been sent again, rightly or not."""
    held = [number for number, fate in enumerate(fates) if fate.status == Status.HELD]
    result = list(fates)
    for number in held:
        later = [other for other in range(number + 1, len(fates)) if _is_in(fates[other])]
        held_again = (merger.covers(other, number) for other in held if other > number)
        if merger.is_made_good(number, later) or any(held_again):
            result[number] = fates[number]._replace(status=Status.SUPERSEDED)
    return result


def _described(feed: Feed, used: Sequence[Delivery]) -> Feed:
    accounts = list(dict.fromkeys(delivery.account for delivery in used))
    headings, layouts = dict(feed.headings), list(feed.layouts)
    for account in accounts:
        headings |= account.headings
        if (layout := layout_of(account)) not in layouts:
            layouts.append(layout)
    return replace(
        feed,
        headings=headings,
        layouts=layouts,
        has_vectors=feed.has_vectors or any(own.has_vectors for own in accounts),
        links=latest_links([feed.links, *(own.links for own in accounts)]),
        notes=list(dict.fromkeys(n for own in accounts[-MOST_ACCOUNTS:] for n in own.notes)),
        warnings=list(dict.fromkeys(text for own in accounts for text in own.warnings)),
        names_models=feed.names_models or any(own.names_models for own in accounts),
        seen=list(dict.fromkeys([*feed.seen, *(name for own in accounts for name in own.seen)])),
        is_joined=feed.is_joined or any(own.lacks for own in accounts),
    )
