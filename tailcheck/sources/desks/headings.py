"""What a column heading means. A heading with a word that is not known means nothing."""

import re
from typing import NamedTuple

from tailcheck.sources.tables.dates import words
from tailcheck.sources.tables.numbers import CURRENCY_CODES


class Meaning(NamedTuple):
    """`role` is a Record column, or `var`, `es` or `desk`. Of two with one role, the lower
    `rank` is taken. `reverse` marks a P&L (not a loss) or a p-value (not a PIT)."""

    role: str
    rank: int = 0
    reverse: bool = False
    level: float | None = None


_FILLER = re.compile(
    rf"\b(?:{CURRENCY_CODES}|in|daily|1 ?d(?:ay)?|one day|pct|percent|cl|conf(?:idence)?|level"
    r"|forecast|amount|reported|model)\b"
)
_AMOUNT = r"(?:(?P<pnl>pnl|profit|returns?|ret)|loss(?:es)?)"
_NAMES = [
    (r"(?:trading )?desk(?: name)?", "desk", 0),
    (r"(?:trading )?desk (?:id|code)", "desk", 1),
    (r"(?:book|portfolio)(?: name| id)?", "desk", 2),
    (r"pit(?: values?)?|probability integral transform", "pit", 0),
    (r"(?P<pnl>p ?val(?:ue)?s?)", "pit", 1),
    (r"(?P<pnl>h ?pnl|hpl|hypo|hypothetical)", "loss", 0),
    (rf"(?:hypo|hypothetical|clean) ?{_AMOUNT}", "loss", 0),
    (r"(?P<pnl>a ?pnl|apl)", "actual_loss", 0),
    (rf"(?:actual|dirty) ?{_AMOUNT}", "actual_loss", 0),
    (r"(?P<pnl>rt ?pnl|rtpl)", "theoretical_loss", 0),
    (rf"(?:risk ?)?theo(?:retical)? ?{_AMOUNT}", "theoretical_loss", 0),
    (r"(?:realised |realized )?loss(?:es)?", "loss", 1),
    (r"(?:realised |realized )?(?P<pnl>pnl|profit)", "loss", 2),
    (r"(?:log |portfolio )?(?P<pnl>returns?|ret)", "loss", 3),
]
_MEASURES = {"var": r"var|value ?at ?risk", "es": r"es|expected ?shortfall|c ?var|tvar|etl"}


def meaning_of(heading: str) -> Meaning | None:
    text = re.sub(r"(?i)p\s*[&+/]\s*l|profit\s*(?:and|&|/)\s*loss|pnl|pandl", " pnl ", heading)
    # Keep a decimal level in one piece while the rest is split into words.
    text = re.sub(r"(?<=\d)[.,_p](?=\d+(?![\d]*[dD]))", "p", re.sub(r"(?i)var", " var ", text))
    text = re.sub(r"\b(?:pl|p l)\b", "pnl", _FILLER.sub(" ", words(text)))
    text = " ".join(re.sub(r"^pnl (.+)", r"\1 pnl", text.strip()).split())
    for pattern, role, rank in _NAMES:
        if match := re.fullmatch(pattern, text):
            return Meaning(role, rank, bool(match.groupdict().get("pnl")))
    for role, pattern in _MEASURES.items():
        number = r"(\d+(?:p\d+)?)(?:pct|pc|th)?"
        if match := re.fullmatch(rf"(?:{number} ?)?(?:{pattern}|t var)(?: ?{number})?", text):
            if role == "var" and text.startswith("t "):
                continue
            digits = match[1] or match[2]
            level = level_of(digits.replace("p", "."), "%" in heading) if digits else None
            return Meaning(role, level=level)
    return None


def level_of(number: str, percent: bool = False) -> float | None:
    """99, 97.5, 975, 0.99 and the tail's own 1% or 0.01; None for a 1 or 10, which may be days."""
    value = float(number)
    if percent or 50 <= value < 100:
        value /= 100
    elif 900 <= value < 10_000 and number.startswith("9"):
        value = float(f"0.{number.replace('.', '')}")
    if 0 < value <= 0.1:
        value = 1 - value
    return round(value, 8) if 0.5 <= value < 1 else None
