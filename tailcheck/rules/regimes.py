"""What each supervisor counts, and what follows from the count."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

BASEL_25 = (3.0,) * 5 + (3.40, 3.50, 3.65, 3.75, 3.85, 4.0)
FRTB = (1.5,) * 5 + (1.70, 1.76, 1.83, 1.88, 1.92, 2.0)
AMBER_FROM, RED_FROM = 5, 10
LEVEL = 0.99


@dataclass(frozen=True)
class Regime:
    """`counts` is the greater of the two kinds of P&L, one kind alone, or the greater of the two
    tails. A `held` multiplier is set at each quarter end. `attribution` is its variant.
    The multipliers are by count. Those of stressed VaR come from a bank's `Terms`.
    An exception at one of the `notified` levels has a deadline. The count is at 99%, unless the
    regime takes `any_level`.

    A fund's regime `limits_var`, and a breach may go to its board after `board_after` days.
    """

    title: str
    counts: Literal["greater", "hypothetical", "actual", "tails"] = "greater"
    counts_missing: bool = False
    amber_from: int | None = AMBER_FROM
    red_from: int | None = RED_FROM
    multipliers: tuple[float, ...] = ()
    stressed_multipliers: tuple[float, ...] = ()
    held: bool = False
    capital: Literal["var", "imcc"] | None = None
    attribution: Literal["basel", "eu"] | None = None
    notified: tuple[float, ...] = ()
    any_level: bool = False
    if_amber: str = ""
    limits_var: bool = False
    board_after: int | None = None


REGIMES = {
    "basel25": Regime(
        "Basel 2.5",
        counts_missing=True,
        multipliers=BASEL_25,
        held=True,
        capital="var",
        notified=(LEVEL,),
    ),
    "us": Regime("US", "hypothetical", multipliers=BASEL_25, held=True, capital="var"),
    "frtb": Regime(
        "FRTB",
        counts_missing=True,
        multipliers=FRTB,
        capital="imcc",
        attribution="basel",
        notified=(LEVEL,),
    ),
    "frtb-eu": Regime(
        "FRTB (EU)",
        counts_missing=True,
        multipliers=FRTB,
        capital="imcc",
        attribution="eu",
        notified=(LEVEL, 0.975),
    ),
    "ucits": Regime(
        "UCITS",
        red_from=None,
        any_level=True,
        if_amber="report to senior management",
        limits_var=True,
    ),
    "sec-18f4": Regime(
        "SEC 18f-4", "actual", amber_from=None, red_from=None, limits_var=True, board_after=5
    ),
    "margin": Regime("Margin", "tails", any_level=True),
}
# The rules that have rows among the backtests.
FRTB_RULES = ("frtb_zone", "frtb_desk", "pla_spearman", "pla_ks")
DEFAULT_REGIMES = ("basel25", "frtb")


def has_desk_rules(regimes: Iterable[str]) -> bool:
    """Whether FRTB's limits for a desk and its P&L attribution apply."""
    return any(REGIMES[name].attribution for name in regimes)


def has_var_limit(regimes: Iterable[str]) -> bool:
    """Whether the book is a fund whose VaR is capped."""
    return any(REGIMES[name].limits_var for name in regimes)
