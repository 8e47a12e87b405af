"""What a user can say about a desk file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from tailcheck.settings.validation import Level
from tailcheck.sources.tables.grid import TableOptions


def _as_list(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


Columns = Annotated[tuple[str, ...], BeforeValidator(_as_list)]


class DeskOptions(TableOptions):
    """Column names; `var` and `es` may add a level, as in `q=0.975`."""

    desk: str | None = None
    pnl: str | None = None
    loss: str | None = None
    actual: str | None = None
    theoretical: str | None = None
    var: Columns = ()
    es: Columns = ()
    pit: str | None = None
    p_value: str | None = None
    level: Level | None = None
    var_sign: Literal["positive", "negative"] | None = None
