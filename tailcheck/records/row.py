"""One row of a view, by column name."""

from typing import Any

Row = dict[str, Any]
