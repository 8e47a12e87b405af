"""The keys of a reported book that say which desks were renamed or closed."""

from datetime import date

from pydantic import Field, ValidationInfo, field_validator

from tailcheck.records.names import current_name
from tailcheck.settings.validation import Day, Strict
from tailcheck.sources.desks.keys import plain_name


class DeskChanges(Strict):
    """`rename` leads from an old name to the next. `closed` has last days, by current name."""

    rename: dict[str, str] = Field({})
    closed: dict[str, Day] = Field({})

    @field_validator("rename")
    @classmethod
    def _has_no_cycle(cls, given: dict[str, str]) -> dict[str, str]:
        rename = {plain_name(old): plain_name(new) for old, new in given.items()}
        for old in rename:
            chain = [old]
            while chain[-1] in rename:
                chain.append(rename[chain[-1]])
                if chain[-1] in chain[:-1]:
                    circle = " to ".join(map(repr, chain))
                    raise ValueError(f"it leads from {circle}; end at the desk's current name")
            if not all(chain):
                raise ValueError('a name is empty; write it as in { Old = "New" }')
        return rename

    @field_validator("closed")
    @classmethod
    def _by_current_name(cls, given: dict[str, date], info: ValidationInfo) -> dict[str, date]:
        closed: dict[str, date] = {}
        for written, day in given.items():
            name = current_name(plain_name(written), info.data.get("rename", {}))
            if closed.setdefault(name, day) != day:
                raise ValueError(f"the desk {name!r} has two dates, under its names; keep one")
        return closed

    def closed_by(self, day: date) -> dict[str, date]:
        """A closing may be entered ahead of its date."""
        return {desk: last for desk, last in self.closed.items() if last <= day}
