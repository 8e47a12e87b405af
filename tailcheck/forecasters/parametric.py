"""Models with normal, Student or skew t innovations."""

from collections.abc import Callable

import numpy as np
from pydantic import Field

from tailcheck.forecasters import estimators
from tailcheck.forecasters.distributions import Distribution, Normal, SkewT
from tailcheck.forecasters.fits import Fits
from tailcheck.forecasters.model import Days, Forecaster
from tailcheck.records import Array


class Gaussian(Forecaster):
    estimator = estimators.normal

    def innovations(self, days: Days) -> Distribution:
        return Normal()


class ArchNormal(Gaussian):
    estimator = estimators.arch_normal


class GarchNormal(Gaussian):
    estimator = estimators.garch_normal


class Ewma(Gaussian):
    """RiskMetrics: zero mean and an exponentially weighted variance."""

    decay: float = Field(0.94, ge=0.5, lt=1)

    def fit(self, windows: Array, shared: Callable[[estimators.Estimator], Fits]) -> Fits:
        moments = shared(estimators.normal)
        rows = len(windows)
        fixed = {"mu": 0.0, "alpha": 1 - self.decay, "beta": self.decay, "loglik": np.nan}
        columns = {name: np.full(rows, value) for name, value in fixed.items()}
        # A trace of the window's variance keeps a long run of zeros from dividing by zero.
        return Fits(moments.columns | columns | {"omega": 1e-30 * moments.columns["omega"]})


class Student(Forecaster):
    estimator = estimators.student_t

    def innovations(self, days: Days) -> Distribution:
        return SkewT(days.parameter("nu"), np.ones((1, 1)))


class ArchStudent(Student):
    estimator = estimators.arch_t


class GarchStudent(Student):
    estimator = estimators.garch_t


class GjrStudent(Student):
    estimator = estimators.gjr_t


class Skewed(Forecaster):
    estimator = estimators.skew_t

    def innovations(self, days: Days) -> Distribution:
        return SkewT(days.parameter("nu"), days.parameter("skew"))


class GjrSkewed(Skewed):
    estimator = estimators.gjr_skew_t
    revision = 2
