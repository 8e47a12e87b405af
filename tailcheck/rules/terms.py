"""What a supervisor has set for one bank, where the rules leave it a choice."""

from dataclasses import dataclass, replace

import numpy as np

from tailcheck.rules.regimes import BASEL_25, FRTB, Regime


@dataclass(frozen=True)
class Terms:
    """Each multiplier is the one before the addend for exceptions (CRR 366(2), 325bf(6)).

    `hypothetical_only` leaves actual P&L out of the count that gives the zone (CRR 366(4)).
    """

    var_multiplier: float = BASEL_25[0]
    stressed_var_multiplier: float = BASEL_25[0]
    imcc_multiplier: float = FRTB[0]
    hypothetical_only: bool = False

    def applied_to(self, regime: Regime) -> Regime:
        """The regime as it holds for this bank."""
        if self.hypothetical_only and regime.counts == "greater":
            regime = replace(regime, counts="hypothetical")
        if regime.capital == "var":
            return replace(
                regime,
                multipliers=_raised(regime.multipliers, self.var_multiplier),
                stressed_multipliers=_raised(regime.multipliers, self.stressed_var_multiplier),
            )
        if regime.capital == "imcc":
            return replace(regime, multipliers=_raised(regime.multipliers, self.imcc_multiplier))
        return regime


def _raised(multipliers: tuple[float, ...], lowest: float) -> tuple[float, ...]:
    """With the same addends. Rounding keeps 3.3 + 0.4 at 3.7."""
    return tuple(np.round(np.array(multipliers) - multipliers[0] + lowest, 10).tolist())
