"""Traffic lights: their order, and how they follow from a p-value or a limit. None is no light."""

import numpy as np

from tailcheck.records.series import Array

LIGHTS = ("green", "amber", "red")
FAILING = ("amber", "red")
AMBER_AT = 0.05
RED_AT = 0.0001

_NAMES = np.array([*LIGHTS, None], dtype=object)


def graded(amber: Array, red: Array, known: Array | bool = True) -> Array:
    """A limit that is broken gives red even where the rest is not yet `known`."""
    return _NAMES[np.where(red, 2, np.where(known, amber, len(LIGHTS)))]


def light_of(p_value: Array) -> Array:
    return graded(p_value <= AMBER_AT, p_value <= RED_AT, ~np.isnan(p_value))


def is_flagged(p_adjusted: float | None, verdict: str | None) -> bool:
    """Among hundreds of desks no simulated p-value is small enough alone, so red also counts."""
    return p_adjusted is not None and (p_adjusted <= AMBER_AT or verdict == "red")


def jointly(first: Array, second: Array) -> Array:
    """The worse of two lights that are both required; only red can do without the other."""
    amber, red = ((first == light) | (second == light) for light in FAILING)
    return graded(amber, red, first.astype(bool) & second.astype(bool))


def severity(light: str | None) -> int:
    return LIGHTS.index(light) if light else -1


def has_worsened(previous: str | None, light: str | None) -> bool:
    """A first light is news unless it is green."""
    return light in FAILING and severity(light) > severity(previous)
