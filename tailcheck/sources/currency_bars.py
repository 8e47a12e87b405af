"""A currency pair's rate at the end of each day, from Yahoo's daily bars.

In older stretches a bar's close ends its day. Since about 2011 it is the rate at the start of that
London day, nearly its open, and the day's true end is the open of the next bar.
"""

import numpy as np

from tailcheck.records import ONE_DAY, Array, Series, years_of

# The bars that must vote against a stretch's stamping before it changes.
SWITCH_VOTES = 3
# A bar with one price all day says nothing, and leans this much to what is usual at its date.
LEANING, USUAL_SINCE = 0.1, np.datetime64("2011-01-01")


def day_ends(dates: Array, opens: Array, closes: Array, is_flat: Array, finished: int) -> Series:
    """The first `finished` bars are complete. A day whose end is not yet known is left out."""
    is_complete = np.arange(len(dates)) < finished
    at_start = stamped_at_start(dates, opens, closes, is_flat)
    starts = np.where(opens > 0, opens, np.where(is_complete, closes, np.nan))
    ends_own_day = is_complete & ~at_start
    # The first bar to end its own day also ends the day before, whose own bar did not.
    ends_day_before = at_start | np.append(False, at_start[:-1] & ~is_flat[1:])
    days = np.concatenate([dates[ends_own_day], _trading_day_before(dates)[ends_day_before]])
    values = np.concatenate([closes[ends_own_day], starts[ends_day_before]])
    known = ~np.isnan(values)
    days, first = np.unique(days[known], return_index=True)
    return Series(days, values[known][first])


def stamped_at_start(dates: Array, opens: Array, closes: Array, is_flat: Array) -> Array:
    """Each bar votes by whether its close is nearer to its own open or to the next."""
    with np.errstate(divide="ignore", invalid="ignore"):
        own, later = (np.abs(np.log(closes / o)) for o in (opens, np.append(opens[1:], np.nan)))
        votes = np.sign(later - own)
    leaning = np.where(dates >= USUAL_SINCE, LEANING, -LEANING)
    return _stretches(np.where(is_flat | ~np.isfinite(own + later), leaning, votes))


def _stretches(votes: Array) -> Array:
    """Viterbi's path: the two-state labelling with the fewest contrary votes and switches."""
    leads, lead = [], 0.0
    for vote in votes.tolist():
        lead = min(max(lead, -SWITCH_VOTES), SWITCH_VOTES) + vote
        leads.append(lead)
    states, state = [], lead >= 0
    for lead in reversed(leads):
        state = lead > 0 if abs(lead) > SWITCH_VOTES else state
        states.append(state)
    return np.array(states[::-1], bool)


def _trading_day_before(dates: Array) -> Array:
    """Currencies trade on every weekday but, in some years, Christmas and New Year's Day."""
    years = years_of(dates) - 1970
    new_years = np.arange(years[0], years[-1] + 2).astype("datetime64[Y]").astype("datetime64[D]")
    closed = np.setdiff1d(np.concatenate([new_years, new_years - 7 * ONE_DAY]), dates)
    return np.busday_offset(dates, -1, roll="forward", holidays=closed)
