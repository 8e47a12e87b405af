"""The record of one fit to each of many windows."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from tailcheck.records import Array, Record

OK, SUSPECT, FALLBACK = "ok", "suspect", "fallback"
PARAMETERS = (
    "mu", "omega", "alpha", "gamma", "beta", "nu", "skew",
    "xi", "tail_scale", "tail_threshold", "hybrid_mu", "hybrid_sigma",
)  # fmt: skip


@dataclass(frozen=True)
class Fits:
    """Columns with a row for each window: `loglik`, `status`, `engine`, `note` and parameters."""

    columns: dict[str, Array]

    @classmethod
    def of(cls, rows: int, engine: str, **values: Array) -> "Fits":
        text = {"status": OK, "engine": engine, "note": None}
        labels = {name: np.full(rows, value, dtype=object) for name, value in text.items()}
        return cls({"loglik": np.full(rows, np.nan), **labels, **values})

    def __len__(self) -> int:
        return len(self.columns["status"])

    def __getitem__(self, rows: Array | slice) -> "Fits":
        return Fits({name: values[rows] for name, values in self.columns.items()})

    def column(self, name: str) -> Array:
        """Shaped (rows, 1), as distributions take their parameters."""
        return self.columns[name][:, None]

    @property
    def usable(self) -> Array:
        return self.columns["status"] != FALLBACK

    def updated(self, rows: Array, other: "Fits") -> "Fits":
        """A copy with `other` written over `rows`."""
        columns = {name: values.copy() for name, values in self.columns.items()}
        for name, values in other.columns.items():
            blank = np.full(len(self), None if values.dtype == object else np.nan)
            columns.setdefault(name, blank)[rows] = values
        return Fits(columns)

    def without_empty(self) -> "Fits":
        """Stored fits have every model's parameters; those of other models must go."""
        others = [p for p in PARAMETERS if np.isnan(self.columns.get(p, np.nan)).all()]
        return Fits({name: v for name, v in self.columns.items() if name not in others})

    def suspect(self, where: Array, note: str) -> "Fits":
        """Warn about fits that are still used."""
        return self._marked(where, SUSPECT, note)

    def failed(self, where: Array, reason: str) -> "Fits":
        """Give up these fits: historical simulation serves their days."""
        return self._marked(where, FALLBACK, f"{reason}; hs is used instead")

    def _marked(self, where: Array, status: str, note: str) -> "Fits":
        where = where & self.usable
        marks = {"status": status, "note": note}
        changed = {name: np.where(where, text, self.columns[name]) for name, text in marks.items()}
        return replace(self, columns=self.columns | changed)


@dataclass(frozen=True)
class Forecasts:
    """A record, and the fits behind it by the first date that each serves."""

    record: Record
    signature: str = ""
    fit_dates: Array = field(default_factory=lambda: np.empty(0, "datetime64[D]"))
    fits: Fits = field(default_factory=lambda: Fits.of(0, "none"))


def on_standardised(windows: Array, estimate: Callable[[Array], Fits]) -> Fits:
    """Fit each window at zero mean and unit variance, and give the result in its own units."""
    days = windows.shape[1]
    ordered = np.sort(windows, axis=1)
    repeats = np.count_nonzero(windows == ordered[:, days // 2, None], axis=1)
    # A density can put all its mass on a repeated value, so the likelihood has no maximum.
    degenerate = (repeats > days / 2) | (np.ptp(ordered, axis=1) <= 1e-9 * np.abs(ordered[:, 0]))
    unknown = {name: np.full(len(windows), np.nan) for name in ("mu", "omega")}
    fits = Fits.of(len(windows), "none", **unknown)
    fits = fits.failed(degenerate, "most losses in the window are equal")
    if degenerate.all():
        return fits
    varied = windows[~degenerate]
    mean, deviation = varied.mean(axis=1), varied.std(axis=1)
    # Rounding gives the optimiser the same numbers, and so the same path, in any unit of loss.
    fitted = estimate(np.round((varied - mean[:, None]) / deviation[:, None] * 2**30) / 2**30)
    unscaled = {
        "mu": mean + deviation * fitted.columns["mu"],
        "omega": deviation**2 * fitted.columns["omega"],
        "loglik": fitted.columns["loglik"] - days * np.log(deviation),
    }
    return fits.updated(~degenerate, Fits(fitted.columns | unscaled))
