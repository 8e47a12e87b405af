"""The `[factors]` table: each source of closes."""

import csv
import gzip
import re
from dataclasses import replace
from datetime import datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from tailcheck.records import Series
from tailcheck.settings.validation import Strict
from tailcheck.sources.deliveries.options import FeedOptions
from tailcheck.sources.series.column import SeriesOptions
from tailcheck.sources.series.history import History
from tailcheck.sources.yahoo import fetch_yahoo, is_currency_pair, require_covering

MOST_SHIFT = 10


class Source(Strict):
    shift: int | None = Field(None, ge=-MOST_SHIFT, le=MOST_SHIFT, strict=True)

    def fetch(self, factor: str, known: Series, whole: bool) -> History:
        """The history. `known` is what this source gave before; `whole` asks for all of it anew."""
        return self.shifted(self.read(factor))

    def shifted(self, history: History) -> History:
        if not self.shift:
            return history
        is_assumed = history.start_is_assumed and self.shift < 0
        return replace(
            history, closes=history.closes.shifted(self.shift), start_is_assumed=is_assumed
        )

    def read(self, factor: str) -> History:
        raise NotImplementedError

    def origin(self) -> str:
        raise NotImplementedError

    def describe(self) -> str:
        """Shown in the report. When it changes, the earlier closes are no longer `known`."""
        return self.origin() + (f", shifted by {self.shift:+d}" if self.shift else "")

    def require_worthy(self, history: History, stored: Series, stored_source: str) -> None:
        """Raises if the history must not replace closes that were described in another way."""


class FileSource(Source, SeriesOptions, FeedOptions):
    """Its files are not fetched but delivered, so its history comes from its feed."""

    source: Literal["file"]
    values: Literal["closes", "returns", "log-returns"] | None = None

    def origin(self) -> str:
        column = f", column {self.column}" if self.column else ""
        kind = "" if self.values in (None, "closes") else f", compounded from {self.values}"
        return f"file {self.source_name}{column}{kind}"

    def continues(self, stored_source: str) -> bool:
        """Whether closes of that description came from a file that was read as this one is.

        The database knows a source only by its description, in which the file's name may differ.
        """
        before, _, after = (
            self.model_copy(update={"path": Path("*"), "url": None}).describe().partition("*")
        )
        return bool(re.fullmatch(f"{re.escape(before)}[^,]*{re.escape(after)}", stored_source))


class YahooSource(Source):
    source: Literal["yahoo"]
    symbol: str = Field(pattern=r"^[\w^=.&-]+$")

    def fetch(self, factor: str, known: Series, whole: bool) -> History:
        return History(fetch_yahoo(self.symbol, known, whole, shift=self.shift))

    def origin(self) -> str:
        is_redated = is_currency_pair(self.symbol) and self.shift is None
        what = "rates at the end of the London day" if is_redated else "adjusted closes"
        return f"Yahoo Finance {self.symbol}, {what}"

    def require_worthy(self, history: History, stored: Series, stored_source: str) -> None:
        # The database knows a source by its description, which differs with the shift.
        shifts = (None, *range(-MOST_SHIFT, MOST_SHIFT + 1))
        same_symbol = {self.model_copy(update={"shift": shift}).describe() for shift in shifts}
        if stored_source in same_symbol:
            margin = abs(self.shift or 0)
            require_covering(self.symbol, history.closes, stored[margin : len(stored) - margin])


class SampleSource(Source):
    source: Literal["sample"]
    name: Literal["sp500", "nasdaq", "vix", "wti"]

    def read(self, factor: str) -> History:
        """Read from arch's own file, since importing arch takes two seconds."""
        package = find_spec("arch")
        assert package is not None and package.origin is not None
        path = Path(package.origin).parent / "data" / self.name / f"{self.name}.csv.gz"
        with gzip.open(path, "rt", encoding="utf-8") as file:
            headings, *rows = csv.reader(file)
        column = headings.index("Adj Close") if "Adj Close" in headings else 1
        rows = [row for row in rows if row[column] not in ("", ".")]
        days = [datetime.strptime(row[0], "%m/%d/%Y") for row in rows]
        values = np.array([float(row[column]) for row in rows])
        return History(Series(np.array(days, "datetime64[D]"), values))

    def origin(self) -> str:
        return f"sample data {self.name} of the arch package"


AnySource = Annotated[FileSource | YahooSource | SampleSource, Field(discriminator="source")]
