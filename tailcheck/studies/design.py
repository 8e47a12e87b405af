"""The cells of a study: those of the papers' tables, or the user's own."""

import csv
from functools import cache
from importlib.resources import files
from itertools import product
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from tailcheck.errors import InputError, suggest
from tailcheck.settings.validation import Strict

SIZE_POWER = "size-power"
ES_ERRORS = ("es_bias", "es_mae", "es_under_10", "es_under_25", "es_under_33")


class StudyCell(NamedTuple):
    """One figure of a study: a test of a forecaster on `n` days of losses from a known process.

    `n` is None for an error of estimation; a standard normal forecast has no window.
    """

    truth: str
    forecaster: str | None
    window: int | None
    n: int | None
    test: str


class PublishedFigure(NamedTuple):
    """The percentage that a paper gives for a cell, with its table and its replications."""

    source: str
    replications: int
    percent: float


class Design(Strict):
    """What a study simulates. Any setting that is left out is as in the paper."""

    study: str
    truth: tuple[str, ...] = ()
    forecaster: tuple[str, ...] = ()
    window: tuple[Annotated[int, Field(ge=50, le=10_000)], ...] = ()
    n: tuple[Annotated[int, Field(ge=10, le=100_000)], ...] = ()
    test: tuple[str, ...] = ()
    replications: int | None = Field(None, ge=10, le=1_000_000)
    significance: float = Field(0.05, gt=0, lt=1)
    finite: bool = False
    seed: int = Field(0, ge=0)

    def cells(self) -> list[StudyCell]:
        paper = list(published(self.study))
        if self.study == SIZE_POWER and (self.forecaster or self.window):
            raise InputError(
                "size-power fits no forecaster and has no window; use static or dynamic"
            )
        if self.study == SIZE_POWER and set(self.test) & set(ES_ERRORS):
            raise InputError("size-power estimates no ES; use historical-simulation")
        if self.study == SIZE_POWER and "garch-t" in self.truth:
            raise InputError("garch-t losses need a forecaster of their scale; use dynamic")
        cells = []
        for cell in paper:
            if cell.n is None and self.test:
                continue
            choices: list[Any] = [
                getattr(self, key) or [own] for key, own in cell._asdict().items()
            ]
            cells += [StudyCell(*values) for values in product(*choices)]
        return list(dict.fromkeys(c._replace(n=None) if c.test in ES_ERRORS else c for c in cells))

    def replications_of(self, cell: StudyCell) -> int:
        alike = (p for c, p in published(self.study).items() if (c.n is None) == (cell.n is None))
        return self.replications or next(alike, PublishedFigure("", 10_000, 0)).replications

    def published_for(self, cell: StudyCell) -> PublishedFigure | None:
        comparable = cell.n is None or (self.significance == 0.05 and not self.finite)
        return published(self.study).get(cell) if comparable else None


@cache
def _all_published() -> dict[str, dict[StudyCell, PublishedFigure]]:
    studies: dict[str, dict[StudyCell, PublishedFigure]] = {}
    for row in csv.DictReader(
        (files("tailcheck.studies") / "published.csv").read_text("utf-8").splitlines()
    ):
        window, n = (int(row[key]) if row[key] else None for key in ("window", "n"))
        cell = StudyCell(row["truth"], row["forecaster"] or None, window, n, row["test"])
        figure = PublishedFigure(row["source"], int(row["replications"]), float(row["percent"]))
        studies.setdefault(row["study"], {})[cell] = figure
    return studies


def published(study: str) -> dict[StudyCell, PublishedFigure]:
    studies = _all_published()
    if study not in studies:
        raise InputError(f"unknown study {study!r}; {suggest(study, studies)}")
    return studies[study]
