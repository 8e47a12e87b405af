"""Find a factor whose moves are dated a day apart from those of its book's other factors."""

from collections.abc import Iterator, Mapping

import numpy as np

from tailcheck.records import Array, Finding

FEWEST_DAYS, RECENT_DAYS = 100, 1000
# Markets that close hours apart also correlate across days, but less than on the same day.
STANDARD_ERRORS, WEAKEST = 4.0, 0.15


def check_timing(book: str, moves: Mapping[str, Array]) -> Iterator[Finding]:
    """`moves` are by factor, on common days. The latest years count apart, as feeds change."""
    names, table = list(moves), np.column_stack(list(moves.values()))
    if len(names) < 2 or len(table) < FEWEST_DAYS:
        return
    samples = [table, table[-RECENT_DAYS:]] if len(table) > RECENT_DAYS else [table]
    excess, apart, together = max(map(_evidence, samples), key=lambda found: found[0].max())
    while excess.any():
        # Of the factors in most pairs, the one that lags: a stale stamp is the usual fault.
        lags, leads = (excess > 0).sum(axis=1), (excess > 0).sum(axis=0)
        own = int(np.lexsort((excess.sum(axis=1), lags + leads))[-1])
        is_late = excess[own].sum() >= excess[:, own].sum()
        other = int((excess[own] if is_late else excess[:, own]).argmax())
        pair = (own, other) if is_late else (other, own)
        verb, day, shift = ("lags", "previous", -1) if is_late else ("leads", "next", 1)
        detail = (
            f"{names[own]} {verb} its book: its moves correlate {apart[pair]:.2f} with those of "
            f"{names[other]} on the {day} day, and {together[pair]:.2f} on the same day; "
            f"if its dates are wrong, add {shift} to its shift"
        )
        yield Finding(book, "timing", None, detail)
        excess[own] = excess[:, own] = 0


def _evidence(table: Array) -> tuple[Array, Array, Array]:
    """By (later, earlier) factor: the evident excess, and the correlations a day apart and not."""
    days = len(table)
    # Signs bound each day's say, so a crash or clustered volatility cannot make a false pair.
    signs = np.sign(table - np.median(table, axis=0))
    apart, together = signs[1:].T @ signs[:-1] / days, signs.T @ signs / days
    excess = (np.abs(apart) - np.abs(together)) * np.sqrt(days / 2)
    apart, together = np.sin(np.pi / 2 * apart), np.sin(np.pi / 2 * together)
    is_evident = (excess > STANDARD_ERRORS) & (np.abs(apart) > WEAKEST)
    return np.where(is_evident, excess, 0.0), apart, together
