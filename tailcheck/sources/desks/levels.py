"""The confidence level among the numbers in a heading."""

import re
from collections.abc import Sequence
from typing import NamedTuple

USUAL = (0.99, 0.975, 0.95, 0.995, 0.999, 0.9, 0.98)


class Number(NamedTuple):
    text: str
    is_percent: bool = False


def level_of(number: str, percent: bool = False) -> float | None:
    """99, 97.5, 975, 0.99 and the tail's own 1%, 0.01, 05 or 2.5.

    None for a 1 or 10, which may be days, and for 001, which may be 0.01 or 0.001.
    """
    value = float(number)
    if percent or 50 <= value < 100 or number in ("01", "05", "2.5"):
        value /= 100
    elif number in ("025", "0025"):
        value = 0.025
    elif 900 <= value < 10_000 and number.startswith("9"):
        value = float(f"0.{number.replace('.', '')}")
    if 0 < value <= 0.1:
        value = 1 - value
    return round(value, 8) if 0.5 <= value < 1 else None


def chosen_level(
    numbers: Sequence[Number], is_quantile: bool, is_plain: bool
) -> tuple[float | None, int | None]:
    """The level and which number gave it. The others are windows, decays or parts of a name."""
    found = []
    for place, (text, is_percent) in enumerate(numbers):
        level = level_of(text, is_percent or (is_quantile and text in ("1", "5", "10")))
        if level and (level >= 0.9 or is_percent or (is_plain and len(numbers) == 1)):
            found.append((not is_percent, level not in USUAL, place, level))
    best = [entry for entry in found if entry[:2] == min(found)[:2]]
    if len({entry[3] for entry in best}) != 1:
        return None, None
    return best[0][3], best[0][2]


def other_readings(heading: str, level: float) -> list[float]:
    """The usual levels that a heading read as `level` may also mean: `.1` is 0.1, 1% or 0.1%."""
    for match in re.finditer(r"(?<![\d])(0[.,_p]|\.)(\d+)(?!\d|\.\d)", heading):
        readings = {level_of(f"0.{match[2]}"), level_of(f"0.{match[2]}", percent=True)}
        if match[1] == ".":
            if heading.startswith("..", match.end()):  # R's spelling of "%)"
                continue
            readings.add(level_of(match[2], percent=True))
        if level in readings:
            return [other for other in USUAL if other in readings and other != level]
    return []


def likeliest_level(rate: float, taken: Sequence[float] = ()) -> float:
    """The usual level, of those not `taken`, whose rate of exceptions is nearest to this one."""
    rate = max(rate, 0.005)
    free = [level for level in (0.99, 0.975, 0.95, 0.9) if level not in taken] or [0.995]
    return min(free, key=lambda a: max(rate / (1 - a), (1 - a) / rate))
