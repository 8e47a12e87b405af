"""The `[rules]` table, and the same with its calendar and register loaded."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationInfo, field_validator

from tailcheck.errors import suggest
from tailcheck.records import Finding
from tailcheck.records.names import current_name, spellings
from tailcheck.rules.calendars import Calendar
from tailcheck.rules.regimes import BASEL_25, DEFAULT_REGIMES, FRTB, REGIMES
from tailcheck.rules.register import Entry
from tailcheck.rules.terms import Terms
from tailcheck.settings.validation import ConfigPath, Strict

TERMS = tuple(term.name for term in fields(Terms))
KEYS = ("regime", "regimes", "calendar", "register", "alert_exceptions", *TERMS)
# Far above any that a supervisor sets, so that 350 for 3.50 is refused.
MOST_MULTIPLIER = 20


class Rules(Strict):
    regimes: tuple[str, ...] = Field(DEFAULT_REGIMES, min_length=1)
    calendar: str | Path | None = None
    register_file: ConfigPath | None = Field(None, alias="register")
    alert_exceptions: bool | None = None
    var_multiplier: float = Field(BASEL_25[0], ge=BASEL_25[0], le=MOST_MULTIPLIER)
    stressed_var_multiplier: float = Field(BASEL_25[0], ge=BASEL_25[0], le=MOST_MULTIPLIER)
    imcc_multiplier: float = Field(FRTB[0], ge=FRTB[0], le=MOST_MULTIPLIER)
    hypothetical_only: bool = False

    @property
    def terms(self) -> Terms:
        return Terms(**{name: getattr(self, name) for name in TERMS})

    @classmethod
    def spelled_out(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """The flag is `--regime`, and may be given once."""
        given = {"regimes" if key == "regime" else key: value for key, value in given.items()}
        return (
            given | {"regimes": [given["regimes"]]}
            if isinstance(given.get("regimes"), str)
            else given
        )

    @field_validator("regimes")
    @classmethod
    def _are_known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in REGIMES:
                raise ValueError(f"unknown regime {name!r}; {suggest(name, REGIMES)}")
        return tuple(dict.fromkeys(names))

    @field_validator("calendar")
    @classmethod
    def _name_or_file(cls, given: str | Path | None, info: ValidationInfo) -> str | Path | None:
        if given is None or (isinstance(given, str) and given.isalnum()):
            return given
        return Path((info.context or {}).get("folder", "")) / Path(given).expanduser()

    def overridden(self, own: "Rules") -> "Rules":
        return self.model_copy(update={key: getattr(own, key) for key in own.model_fields_set})


@dataclass(frozen=True)
class Rulebook:
    regimes: tuple[str, ...] = DEFAULT_REGIMES
    calendar: Calendar = field(default_factory=Calendar)
    entries: tuple[Entry, ...] = ()
    warnings: tuple[Finding, ...] = field(default=(), repr=False, compare=False)
    terms: Terms = field(default_factory=Terms)

    def with_names(
        self, books: Iterable[str], models: Iterable[str], rename: Mapping[str, str]
    ) -> "Rulebook":
        """With each entry's book and model spelled as the records have them today."""
        if not self.entries:
            return self
        written = spellings({e.book for e in self.entries if e.book}, [*books, *rename])
        book_of = {name: current_name(known, rename) for name, known in written.items()}
        model_of = spellings({e.model for e in self.entries if e.model}, models)
        entries = (
            entry._replace(
                book=book_of.get(entry.book or "", entry.book),
                model=model_of.get(entry.model or "", entry.model),
            )
            for entry in self.entries
        )
        return replace(self, entries=tuple(entries))

    @cached_property
    def _by_book(self) -> dict[str | None, list[Entry]]:
        found = defaultdict(list)
        for entry in self.entries:
            found[entry.book].append(entry._replace(place=""))
        return found

    def of_book(self, book: str) -> "Rulebook":
        """With that book's entries alone, so that another's do not outdate its results."""
        if not self.entries:
            return self
        return replace(self, entries=(*self._by_book.get(None, ()), *self._by_book.get(book, ())))

    @property
    def counting(self) -> object:
        """The settings and waivers that a supervisor's count of exceptions depends on."""
        waivers = [
            entry._replace(cause=None, comment=None) for entry in self.entries if entry.waived
        ]
        return self.calendar, waivers, self.terms
