"""A problem in the data."""

from datetime import date
from typing import NamedTuple


class Finding(NamedTuple):
    """Something that a check of the data found: a row of the `data_checks` view."""

    subject: str
    kind: str
    date: date | None
    detail: str
