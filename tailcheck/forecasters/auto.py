"""The model that we recommend."""

from tailcheck.forecasters import estimators
from tailcheck.forecasters.extreme import GarchPareto

LADDER = (250, 500, 750, 1000)


class Auto(GarchPareto):
    estimator = estimators.garch_t

    def windows(self, window: int) -> tuple[int, ...]:
        return (window, *(length for length in LADDER if length > window))
