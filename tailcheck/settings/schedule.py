"""The `[schedule]` table."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError
from pydantic import field_validator

from tailcheck.errors import suggest
from tailcheck.settings.validation import Strict


class Schedule(Strict):
    cron: str = "30 18 * * 1-5"
    timezone: str = "America/New_York"

    @field_validator("cron")
    @classmethod
    def _is_cron(cls, cron: str) -> str:
        try:
            _require_schedulable(cron.upper().split())
        except CronSimError as error:
            raise ValueError(
                f"{cron!r} is not a cron line that Prefect runs ({error}); try '30 18 * * 1-5'"
            ) from None
        return cron

    @field_validator("timezone")
    @classmethod
    def _is_zone(cls, zone: str) -> str:
        try:
            ZoneInfo(zone)
        except (KeyError, ValueError, OSError):
            remedy = suggest(zone, sorted(available_timezones()))
            raise ValueError(f"unknown time zone {zone!r}; {remedy}") from None
        return zone


def _require_schedulable(fields: list[str]) -> None:
    """Prefect's own check takes a second to import, and reads fewer forms than cronsim."""
    if len(fields) != 5:
        raise CronSimError("it needs five fields")
    now = datetime.now()
    CronSim(" ".join(fields), now)
    days, weekdays = fields[2].split(","), fields[4].split(",")
    # Prefect gives up on days that their month never has, even if L or a weekday would match.
    numbered = ",".join(day for day in days if day != "L") or "L"
    CronSim(" ".join([*fields[:2], numbered, fields[3], "*"]), now)
    if any("L" in day and day != "L" for day in days) or any("L" in day for day in weekdays):
        raise CronSimError("L can only stand alone, for the last day of the month")
    if "#" in fields[4] and (
        fields[2] != "*" or not all(re.fullmatch(r"\w+#\d", day) for day in weekdays)
    ):
        raise CronSimError("a weekday with # cannot be mixed with other days")
