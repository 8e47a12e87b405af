"""What a user can say about a fund, beside its positions."""

from typing import Literal

from pydantic import Field, PositiveFloat, field_validator

from tailcheck.settings.validation import Strict

# Filtered scenarios, and the plain ones that a supervisor would expect beside them.
USUAL_MODELS = ("auto", "hs")


class RiskFactor(Strict):
    """What FRTB needs to know of a factor."""

    liquidity_horizon: Literal[10, 20, 40, 60, 120]
    risk_class: str


class FundOptions(Strict):
    """`currency` is the book's own, and `fx` names the closes that price another one in it.

    `nav` serves where the positions state no net assets. `benchmark` names the closes of a
    reference portfolio.
    """

    currency: str = ""
    fx: dict[str, str] = Field({})
    nav: PositiveFloat | None = None
    benchmark: str | None = None
    risk_factors: dict[str, RiskFactor] = Field({})

    @field_validator("fx")
    @classmethod
    def _by_code(cls, given: dict[str, str]) -> dict[str, str]:
        return {currency.upper(): name for currency, name in given.items()}
