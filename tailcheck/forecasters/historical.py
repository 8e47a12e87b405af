"""Historical simulation, plain and filtered."""

from tailcheck.forecasters import estimators
from tailcheck.forecasters.distributions import Distribution
from tailcheck.forecasters.model import Days, Forecaster


class Historical(Forecaster):
    """With `daily` off, the window moves only at each refit, as in the papers' static study."""

    is_empirical = True
    daily: bool = True

    def innovations(self, days: Days) -> Distribution:
        return days.latest_residuals() if self.daily else days.fitted_residuals()

    @property
    def moves_daily(self) -> bool:
        return self.daily and not self.is_fitted


class GarchHistorical(Historical):
    estimator = estimators.garch_normal
