"""Which models fail `--fail-on`."""

from collections.abc import Sequence
from enum import StrEnum

from tailcheck.assessment.standings import Standing
from tailcheck.records.lights import severity


class FailOn(StrEnum):
    """A check fails at a light this bad or worse, or if a desk is flagged after adjustment."""

    amber = "amber"
    red = "red"
    adjusted = "adjusted"


def failing(standings: Sequence[Standing], fail_on: FailOn) -> list[Standing]:
    """The models that do not pass. One that cannot be judged fails; a challenger never does."""
    judged = [standing for standing in standings if not standing.is_challenger]
    if fail_on == FailOn.adjusted:
        return [s for s in judged if s.is_flagged or s.verdict is None or s.fails_as_node]
    return [s for s in judged if s.worst_light < 0 or s.worst_light >= severity(fail_on)]
