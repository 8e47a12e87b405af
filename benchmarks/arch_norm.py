"""Readings of ARCH.norm in Kratz, Lok and McNeil's Table 6, each against its 24 published cells."""

import numpy as np
from scipy.special import ndtr

from tailcheck.forecasters.registry import forecaster
from tailcheck.records import Array
from tailcheck.studies.design import published
from tailcheck.studies.modellers import Replications
from tailcheck.studies.rejection import RejectionRule
from tailcheck.studies.truths import NU, truth

DAYS, COUNT, AT_ONCE = 1000, 500, 50


def readings(run: Replications) -> dict[str, Array]:
    """Each one's PITs."""
    periods = run.periods.ravel()
    refits, own = np.unique(run.schedule.refit_of(periods), return_inverse=True)
    losses = run.rolling.losses

    def parts(model: str) -> tuple[Array, ...]:
        fits = run.rolling.fit(forecaster(model, {}), run.schedule, refits)
        return tuple(fits.columns[name][own] for name in ("mu", "omega", "alpha"))

    mu, omega, alpha = parts("arch-norm")
    t_mu, t_omega, t_alpha = parts("arch-t")
    variance = omega + alpha * (losses[periods - 1] - mu) ** 2
    window = run.schedule.segments(losses, refits)[:, : run.schedule.window]
    variances = {
        "as described": variance,
        "the window's variance": window.var(axis=1)[own],
        "omega alone": omega,
        "held between refits": omega + alpha * (losses[refits[own] - 1] - mu) ** 2,
        "a day late": omega + alpha * (losses[periods - 2] - mu) ** 2,
        "the t fit's variance": t_omega + t_alpha * (losses[periods - 1] - t_mu) ** 2,
        "scaled by (nu - 2) / nu": variance * (NU - 2) / NU,
        "scaled by nu / (nu - 2)": variance * NU / (NU - 2),
        "the variance as the deviation": variance**2,
    }
    return {
        name: ndtr((losses[periods] - mu) / np.sqrt(v)).reshape(run.periods.shape)
        for name, v in variances.items()
    }


cells = {c: p.percent / 100 for c, p in published("dynamic").items() if c.forecaster == "arch-norm"}
tests = list(dict.fromkeys(cell.test for cell in cells))
rule, shares = RejectionRule(tests, 0.05, False, None), {}
for window in (500, 1000):
    for first in range(0, COUNT, AT_ONCE):
        generator = np.random.default_rng([window, first])
        run = Replications(truth("garch-t"), generator, AT_ONCE, window, DAYS)
        for name, pit in readings(run).items():
            for test, rejected in rule.rejections({"pit": pit}, tests).items():
                own = shares.setdefault(name, {})
                own[window, test] = own.get((window, test), 0) + rejected.sum() / COUNT

shown = [(window, test) for test in ("nass_1", "nass_4") for window in (500, 1000)]
theirs = {(cell.window, cell.test): share for cell, share in cells.items()}
print(f"{'(window, test)':32}", shown)
for name, own in {"published": theirs, **shares}.items():
    pooled = {key: (own[key] + share) / 2 for key, share in theirs.items()}
    within = sum(
        abs(own[key] - theirs[key]) <= 4 * np.sqrt(2 * p * (1 - p) / COUNT)
        for key, p in pooled.items()
    )
    figures = " ".join(f"{100 * own[key]:5.1f}" for key in shown)
    print(f"{name:32}", figures, f"{within} of {len(theirs)} within four standard errors")
