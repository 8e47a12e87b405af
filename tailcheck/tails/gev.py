"""The generalised extreme value distribution of block maxima."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad
from scipy.special import boxcox
from scipy.stats import genextreme

from tailcheck.records import Array


@dataclass(frozen=True)
class BlockMaxima:
    """The distribution of the largest of `block` days.

    Its `quantile` and `shortfall` are of one day, taking the days of a block as independent.
    """

    xi: float
    location: float
    scale: float
    block: int

    def quantile(self, level: float) -> float:
        return self._beyond(1 - level)

    def shortfall(self, level: float) -> float:
        if self.xi >= 1:
            return np.inf
        return quad(self._beyond, 0, 1 - level, epsabs=0, limit=200)[0] / (1 - level)

    def _beyond(self, probability: float) -> float:
        rarity = -1 / (self.block * np.log1p(-probability))
        return float(self.location + self.scale * boxcox(rarity, self.xi))


def fit_gev(maxima: Array, block: int) -> tuple[BlockMaxima, float]:
    """The block-maxima estimator: which generalised extreme value distribution fits the maxima?

    Args:
        maxima: The largest value of each block.
        block: The number of days in a block.

    Returns:
        The maximum-likelihood fit, and the standard error of its xi. That is NaN where the
        likelihood is irregular, as for xi <= -1/2.
    """
    centre = np.median(maxima)
    spread = np.mean(np.abs(maxima - centre))
    standard = (maxima - centre) / spread
    # SciPy's shape is -xi, and its optimiser needs data of order one.
    with np.errstate(all="ignore"):
        point = np.array(genextreme.fit(standard, -0.2, loc=-0.3, scale=1.0))
        scores = [
            genextreme.logpdf(standard, *(point + step))
            - genextreme.logpdf(standard, *(point - step))
            for step in 1e-6 * np.eye(3)
        ]
    slopes = np.array(scores) / 2e-6
    regular = np.isfinite(slopes).all() and point[0] < 0.5
    error = np.sqrt(np.linalg.pinv(slopes @ slopes.T)[0, 0]) if regular else np.nan
    return BlockMaxima(-point[0], centre + spread * point[1], spread * point[2], block), error
