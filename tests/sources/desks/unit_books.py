"""Simulated desks, and changes of their size, for the judgement of units."""

import numpy as np
from scipy.signal import lfilter

from tailcheck.records import Record
from tailcheck.sources.desks.units import unit_change

VAR, PNL, BOTH = ("var_99",), ("loss",), ("var_99", "loss")


def of_losses(name, losses):
    """A desk whose VaR is an EWMA, which jumps on the day after a crash."""
    squares = np.nan_to_num(losses) ** 2
    start = np.append(squares[squares > 0][:20], 1).mean()
    variance = lfilter([0, 0.06], [1, -0.94], squares, zi=[start])[0]
    dates = np.busday_offset("2020-01-01", np.arange(len(losses)))
    var = np.where(np.isnan(losses), np.nan, 2.5 * np.sqrt(variance))
    return Record(name, "reported", dates, {"loss": losses, "var_99": var})


def books(count, days, seed=0, degrees=4, correlation=0.3):
    """GARCH(1,1) desks with Student innovations and one common factor."""
    random = np.random.default_rng(seed)
    normal = np.sqrt(correlation) * random.normal(size=(days, 1))
    normal = normal + np.sqrt(1 - correlation) * random.normal(size=(days, count))
    shocks = normal * np.sqrt((degrees - 2) / random.chisquare(degrees, (days, 1)))
    losses, variance = np.empty((count, days)), np.ones(count)
    for day in range(days):
        losses[:, day] = np.sqrt(variance) * shocks[day]
        variance = 0.02 + 0.09 * losses[:, day] ** 2 + 0.89 * variance
    sizes = 10 ** random.uniform(4, 6, count)
    return [of_losses(f"Desk {number}", sizes[number] * losses[number]) for number in range(count)]


def cut(records, start, stop):
    return [record[start:stop] for record in records]


def scaled(records, factor, names, start=0, stop=None, desks=None):
    """These columns times the factor on the days from `start` to `stop`, in the first `desks`."""
    changed = []
    for record in records[:desks]:
        columns = {name: values.copy() for name, values in record.columns.items()}
        for name in names:
            columns[name][start:stop] *= factor
        changed.append(Record(record.book, record.model, record.dates, columns))
    return changed + records[len(changed) :]


def first_held(records, start=100):
    """The first day that is held when the days from `start` on arrive one by one."""
    for day in range(start, len(records[0])):
        if unit_change(cut(records, 0, day), cut(records, day, day + 1)):
            return day
    return None
