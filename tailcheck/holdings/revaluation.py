"""The loss operator: an evening's positions, revalued on a move of the factors."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailcheck.holdings.factors import Factors, Prices, market_of
from tailcheck.holdings.instruments import KINDS
from tailcheck.holdings.instruments.kind import Evenings
from tailcheck.holdings.market import Market, Moves
from tailcheck.holdings.options import FundOptions
from tailcheck.holdings.positions import Positions
from tailcheck.holdings.sizes import Sizes, evenings_of, sizes_of
from tailcheck.records import Array
from tailcheck.rules.calendars import Calendar

# Neighbouring evenings share most of their moves, so they are revalued in one product.
EVENINGS_AT_ONCE = 250


@dataclass(frozen=True)
class HeldBook:
    """A fund's positions on each day of its market. Evenings are numbered as those days are."""

    positions: Positions
    market: Market
    factors: Factors
    sizes: Sizes

    @classmethod
    def of(
        cls, positions: Positions, prices: Prices, calendar: Calendar, options: FundOptions
    ) -> "HeldBook":
        market, factors = market_of(positions, prices, calendar, options)
        return cls(positions, market, factors, sizes_of(positions, market, factors, options.nav))

    def _flags(self, name: str) -> Array:
        return np.array([getattr(KINDS[own.kind], name) for own in self.positions.instruments])

    @cached_property
    def is_funded(self) -> Array:
        return self._flags("is_funded")

    @cached_property
    def has_price(self) -> Array:
        return self._flags("has_price")

    @cached_property
    def is_linear(self) -> Array:
        return self._flags("is_linear")

    @cached_property
    def is_held(self) -> Array:
        """Evenings by instruments. An option that is worth nothing is still held."""
        held = self.sizes.amounts != 0
        for place, units in self.sizes.units.items():
            held[:, place] = units != 0
        return held

    @cached_property
    def own_moves_from(self) -> Array:
        """By instrument, the first move that its factor or its proxy has."""
        first, factors = self.market.first, self.factors
        of_proxy = np.where(factors.proxy > 0, first[factors.proxy], len(self.market.days))
        return np.minimum(first[factors.spot], of_proxy)

    @cached_property
    def needs_moves_from(self) -> Array:
        """By instrument, the first move of its factors for which nothing else can stand in."""
        first, factors = self.market.first, self.factors
        of_rate = np.where(self.has_price, 0, self.own_moves_from)
        return np.max([of_rate, first[factors.volatility], first[factors.fx]], axis=0)

    @cached_property
    def first_move(self) -> Array:
        """By evening, the first move on which the whole book can be revalued."""
        held, starts = self.is_held, self.own_moves_from
        found = np.zeros(len(held), int)
        if self.needs_moves_from.any():
            found = (held * self.needs_moves_from).max(axis=1)
        if starts[self.has_price].any():
            lenders, never = held & self.has_price & self.is_linear, len(held)
            lent_from = np.where(lenders, starts, never).min(axis=1)
            wanted_until = np.where(held & self.has_price, starts, 0).max(axis=1)
            found = np.maximum(found, np.minimum(lent_from, wanted_until))
        return found

    @cached_property
    def net_assets(self) -> Array:
        """By evening: those of the latest listing, with the P&L since."""
        evenings, listed_on = np.arange(len(self.market.days)), self.sizes.listed_on
        if np.all(listed_on >= evenings):
            return self.sizes.listed_nav
        lost = np.append(0, np.cumsum(self.losses(evenings, 0)))
        return self.sizes.listed_nav - (lost[evenings] - lost[listed_on])

    def pnl(self, evenings: Array, moves: Moves, moving: Array | None = None) -> Array:
        """Evenings by scenarios.

        Given a mask of the `moving` factors, the others stand still and no time passes.
        """
        shocked = _Shocked(self, evenings, moves, moving)
        total = shocked.amounts @ shocked.linear.T
        for currency, borrowers in shocked.borrowers():
            lacking = shocked.amounts[:, borrowers] @ shocked.unknown[:, borrowers].T
            total += lacking * shocked.lent * currency
        for _, gain in shocked.options():
            total += gain
        return total

    def pnl_by_position(self, evening: int, moves: Moves) -> tuple[Array, Array]:
        """The places of the instruments that are held, and their P&Ls by scenarios."""
        shocked = _Shocked(self, np.array([evening]), moves, None)
        gains = shocked.linear.T * shocked.amounts.T
        for currency, own in shocked.borrowers():
            gains[own] += shocked.amounts.T[own] * shocked.unknown.T[own] * shocked.lent * currency
        for column, gain in shocked.options():
            gains[column] += gain[0]
        return shocked.held, gains

    def losses(self, evenings: Array, window: int) -> Array:
        """A row for each of these consecutive evenings: the losses on the latest `window` moves,
        the oldest first, and then on the next day's. Moves before the first day are zero."""
        found = np.empty((len(evenings), window + 1))
        for start in range(0, len(evenings), EVENINGS_AT_ONCE):
            own = evenings[start : start + EVENINGS_AT_ONCE]
            first = max(own[0] - window, 0)
            pnl = self.pnl(own, self.market.moves(slice(first, own[-1] + 1)))
            pnl = np.pad(pnl, ((0, 0), (first - (own[0] - window), 0)))
            for row in range(len(own)):
                found[start + row] = pnl[row, row : row + window + 1]
        # Subtracting from zero leaves no -0.0.
        return np.subtract(0.0, found, out=found)


class _Shocked:
    """The instruments that are `held` on some evenings, under some moves.

    `amounts` are evenings by those instruments, and the other arrays scenarios by them.
    """

    def __init__(self, book: HeldBook, evenings: Array, moves: Moves, moving: Array | None) -> None:
        self.book, self.evenings, self.moves, self.ages = book, evenings, moves, moving is None
        self.moving = np.ones(len(book.market.factors), bool) if moving is None else moving
        self.held = held = np.flatnonzero(book.is_held[evenings].any(axis=0))
        self.amounts = book.sizes.amounts[evenings]
        if len(held) < self.amounts.shape[1]:
            self.amounts = self.amounts[:, held]
        self.factors = Factors(*(places[held] for places in book.factors))
        self.own = self._own_moves()
        self.unknown = np.isnan(self.own)
        self.is_young = self.unknown.any(axis=0) & book.has_price[held]
        self.own[self.unknown] = 0
        self.is_moving = self.moving[self.factors.spot]

    def _own_moves(self) -> Array:
        spot, proxy, has_price = *self.factors[:2], self.book.has_price[self.held]
        found = self.moves.relative(spot)
        found[:, ~has_price] = self.moves.absolute(spot[~has_price])
        for column in np.flatnonzero(proxy):
            of = self.moves.relative if has_price[column] else self.moves.absolute
            found[:, column] = np.where(
                np.isnan(found[:, column]), of(proxy[column]), found[:, column]
            )
        return found

    def _relative(self, factor: Array | int) -> Array:
        return np.nan_to_num(self.moves.relative(factor)) * self.moving[factor]

    @cached_property
    def linear(self) -> Array:
        """The gain on an amount of 1: its factor's at the moved rate, and that of the rate."""
        counts = self.is_moving & self.book.is_linear[self.held]
        gains = self.own if counts.all() else self.own * counts
        if not self.factors.fx.any():
            return gains
        currency = self._relative(self.factors.fx)
        return gains * (1 + currency) + currency * self.book.is_funded[self.held]

    @cached_property
    def lent(self) -> Array:
        """Evenings by scenarios: the mean move of the holdings that have one, by their sizes."""
        lends = (self.book.has_price & self.book.is_linear)[self.held]
        weights = np.abs(self.amounts) * lends
        known = weights @ ~self.unknown.T
        return np.divide(weights @ self.own.T, known, out=np.zeros(known.shape), where=known > 0)

    def borrowers(self) -> Iterator[tuple[Array, Array]]:
        """By currency: the ratio of its moved rate, and its linear holdings that are young."""
        borrows = self.is_young & self.is_moving & self.book.is_linear[self.held]
        for currency in np.unique(self.factors.fx[borrows]):
            yield 1 + self._relative(currency), borrows & (self.factors.fx == currency)

    def options(self) -> Iterator[tuple[int, Array]]:
        """Each holding that is not linear, with its gain as evenings by scenarios."""
        book = self.book
        for column in np.flatnonzero(~book.is_linear[self.held]).tolist():
            place = self.held[column]
            instrument, units = book.positions.instruments[place], book.sizes.units[place]
            rows = np.flatnonzero(units[self.evenings])
            days = self.evenings[rows]
            spot = self.own[:, column]
            if self.is_young[column]:
                spot = spot + self.unknown[:, column] * self.lent[rows]
            levels = evenings_of(book.market, book.factors, place)
            gain = np.zeros((len(self.evenings), len(self.moves)))
            gain[rows] = units[days, None] * KINDS[instrument.kind].gain(
                instrument,
                Evenings(*(values[days, None] for values in levels)),
                spot * self.is_moving[column],
                self._relative(self.factors.volatility[column]),
                self.ages,
            )
            yield column, gain * (1 + self._relative(self.factors.fx[column]))
