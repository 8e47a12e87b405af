"""Which of a book's models answer to a supervisor, and which one its page is about."""

from collections.abc import Sequence

from tailcheck.assessment.standings import Standing
from tailcheck.records import REPORTED
from tailcheck.rules.regimes import has_var_limit


def supervised_models(standings: Sequence[Standing]) -> list[str]:
    """A desk's own models, and the one that binds a fund under a fund's regime.

    Only these have deadlines, exceptions to explain and capital. The others are on trial.
    """
    own = [s for s in standings if not s.is_challenger]
    if standings[0].is_desk:
        return [s.model for s in own]
    if not has_var_limit(standings[0].regimes):
        return []
    binding = [s for s in standings if s.limits and s.limits[-1]["binding"]]
    return [s.model for s in binding or own]


def lead_first(standings: Sequence[Standing], supervised: Sequence[str]) -> list[Standing]:
    """The model in use comes first, or else the recommended one."""
    return sorted(
        standings,
        key=lambda s: (s.model not in supervised, s.model != REPORTED, not s.recommended_because),
    )
