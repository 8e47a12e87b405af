"""A book that changes daily, against the loop that a user would write.

    python -m benchmarks.holdings

The loop takes a NumPy product and an arch fit for each day, and is timed on every 40th.
"""

import multiprocessing
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import tailcheck
from tailcheck.studies.truths import truth

DAYS, WINDOW, STEP = 4000, 500, 40


def market(count, days=DAYS, seed=0):
    """Closes with one common GARCH factor, and quantities that wander."""
    generator, length = np.random.default_rng(seed), days + WINDOW + 1
    common = -truth("garch-t").simulate(generator, (1, length))[0][0]
    moves = common[:, None] + 0.01 * generator.standard_t(5, (length, count))
    dates, names = pd.bdate_range("2000-01-03", periods=length), [f"S{i}" for i in range(count)]
    prices = pd.DataFrame(100 * np.exp(np.cumsum(moves, axis=0)), dates.rename("date"), names)
    held = 100 * np.exp(np.cumsum(0.02 * generator.standard_normal((days + 1, count)), axis=0))
    return prices, pd.DataFrame(held.round(), prices.index[WINDOW:], names)


def as_rows(quantities):
    days, count = quantities.shape
    names = pd.Categorical.from_codes(np.tile(np.arange(count), days), quantities.columns)
    dates, values = quantities.index.repeat(count), quantities.to_numpy().ravel()
    return pd.DataFrame({"date": dates, "instrument": names, "quantity": values})


def ours(count):
    """Seconds from two frames to the forecasts, the peak memory in GB, and each day's VaR."""
    prices, quantities = market(count)
    rows = as_rows(quantities)
    tailcheck.forecast_holdings(prices[: WINDOW + 40], rows[: 40 * count], "gjr-t", window=WINDOW)
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        var = tailcheck.forecast_holdings(prices, rows, "gjr-t", window=WINDOW).forecasts["var_99"]
        seconds.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return min(seconds), peak, var.to_numpy()


def loop(count):
    from arch import arch_model

    prices, quantities = market(count)
    closes, held = prices.to_numpy(), quantities.to_numpy()
    moves, found, start = closes[1:] / closes[:-1] - 1, [], time.perf_counter()
    for day in range(0, DAYS, STEP):
        losses = -moves[day : day + WINDOW] @ (held[day] * closes[day + WINDOW])
        scale = losses.std()
        model = arch_model(losses / scale, p=1, o=1, q=1, dist="t")
        fit = model.fit(disp="off", show_warning=False)
        deviation = np.sqrt(fit.forecast(horizon=1).variance.iloc[-1, 0])
        quantile = model.distribution.ppf(0.99, [fit.params["nu"]])
        found.append(scale * (fit.params["mu"] + deviation * quantile))
    return STEP * (time.perf_counter() - start), np.array(found)


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    warnings.simplefilter("ignore")
    (few, _, _), (seconds, peak, var) = apart(ours, 50), apart(ours, 500)
    theirs, their_var = apart(loop, 500)
    gap = np.median(np.abs(var[::STEP] / their_var - 1))
    print(f"500 positions, {DAYS:,} days: {seconds:.2f} s and {peak:.2f} GB")
    print(f"The loop: {theirs:.0f} s, {theirs / seconds:.0f} times as long")
    print(f"Their 99% VaRs differ by a median of {gap:.2%}")
    print(f"50 positions: {few:.2f} s, so ten times as many cost {seconds / few:.1f} times as much")


if __name__ == "__main__":
    main()
