"""What a user can say about a desk file."""

import math
import re
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator

from tailcheck.records import Array
from tailcheck.rules.regimes import has_var_limit
from tailcheck.settings.validation import Strict, as_confidence
from tailcheck.sources.tables.raw import TableOptions


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


Columns = Annotated[tuple[str, ...], BeforeValidator(_as_list)]


class Periods(Strict):
    """The days that a row's P&L and VaR span, the rows between them, and its PIT's scenarios."""

    horizon: int = Field(1, ge=1, le=250)
    var_horizon: int | None = Field(None, ge=1, le=250)
    var_lag: int = Field(0, ge=0, le=250)
    scenarios: int | None = Field(None, ge=0, le=10_000_000)

    @field_validator("scenarios")
    @classmethod
    def _is_enough(cls, scenarios: int | None) -> int | None:
        if scenarios and scenarios < 10:
            raise ValueError(f"{scenarios} are too few; give 10 or more, or 0 for a continuous PIT")
        return scenarios

    @property
    def var_scale(self) -> float:
        """The square-root-of-time factor from the VaR's horizon to that of the P&L."""
        return math.sqrt(self.horizon / (self.var_horizon or self.horizon))

    def scaled(self, columns: dict[str, Array]) -> dict[str, Array]:
        if self.var_scale == 1:
            return columns
        measures = [name for name in columns if re.match("var_|es_|.*_var$", name)]
        return columns | {n: self.var_scale * columns[n] for n in measures if n != "ten_day_var"}

    @property
    def scaling_note(self) -> str:
        return (
            f"VaR and ES are scaled from {self.var_horizon} days to {self.horizon} by the square "
            f"root of time (times {self.var_scale:.4g}), which holds for independent normal days"
        )


class DeskOptions(TableOptions, Periods):
    """The columns that the user names. `var` and `es` may add a level, as in `q=0.975`.

    `parent` are those of a desk's ancestors in the tree, the nearest first. `nav` is a column,
    or else an amount.
    """

    desk: str | None = None
    model: str | None = None
    pnl: str | None = None
    loss: str | None = None
    actual: str | None = None
    theoretical: str | None = None
    var: Columns = ()
    es: Columns = ()
    pit: str | None = None
    p_value: str | None = None
    stressed_var: str | None = None
    ten_day_var: str | None = None
    imcc: str | None = None
    ses: str | None = None
    gain_var: str | None = None
    nav: str | float | None = None
    benchmark_var: str | None = None
    parent: Columns = ()
    level: float | None = None
    var_sign: Literal["positive", "negative"] | None = None
    _regimes: tuple[str, ...] = PrivateAttr(())

    @property
    def regimes(self) -> tuple[str, ...]:
        """Those of the book's regimes that bear on what a heading means."""
        return self._regimes

    def under(self, regimes: Iterable[str]) -> Self:
        options = self.model_copy()
        options._regimes = tuple(
            sorted({n for n in regimes if n == "margin" or has_var_limit([n])})
        )
        return options

    def naming(self, key: str) -> Any:
        """The column or columns that an option names. An amount names none."""
        given = getattr(self, key)
        return None if isinstance(given, float) else given

    @field_validator("nav", mode="before")
    @classmethod
    def _column_or_amount(cls, given: Any) -> Any:
        if given is None:
            return None
        try:
            amount = float(str(given))
        except ValueError:
            if isinstance(given, str):
                return given
            amount = math.nan
        if not 0 < amount < math.inf:
            raise ValueError(f"{given!r} cannot be net assets; give a column or a positive amount")
        return amount

    @field_validator("level")
    @classmethod
    def _is_level(cls, level: float | None) -> float | None:
        """It is kept as given, so that the reader can say how it was taken."""
        if level is not None:
            as_confidence(level)
        return level

    @property
    def confidence(self) -> float | None:
        return None if self.level is None else as_confidence(self.level)
