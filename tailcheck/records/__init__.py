"""The values that the stages exchange."""

from tailcheck.records.finding import Finding
from tailcheck.records.levels import level_tag, levels_of, tag_level
from tailcheck.records.record import REPORTED, Record, mostly_contradicted, pit_against_var
from tailcheck.records.row import Row
from tailcheck.records.series import ONE_DAY, Array, Series, positions_in, values_on, years_of

__all__ = [
    "ONE_DAY", "REPORTED", "Array", "Finding", "Record", "Row", "Series", "level_tag",
    "levels_of", "mostly_contradicted", "pit_against_var", "positions_in", "tag_level",
    "values_on", "years_of",
]  # fmt: skip
