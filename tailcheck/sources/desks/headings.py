"""What a column heading means, from its words in any order."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from tailcheck.records import tag_level
from tailcheck.sources.desks import vocabulary as known
from tailcheck.sources.desks.levels import USUAL, Number, chosen_level

MEASURES = {"var": "VaR", "es": "ES"}
OUTCOME_ROLES = ("loss", "actual_loss", "theoretical_loss")

# As our forecasters head it. It is only scored, when models are compared.
_OWN_EXPECTILE = re.compile(r"expectile_([5-9]\d{1,7})")
_PHRASES = re.compile("|".join(f"({pattern})" for pattern in known.PHRASES))
_PIECE = re.compile(
    r"(?P<days>\d+[-_ ]?(?:d|days?|j|tage?)(?![a-z]))"
    r"|(?P<number>(?:0[_p]\d+|(?:9\d|2)[_p](?:5|9|75|9[579]|0)(?!\d|[-_ ]?d\b)|"
    r"\d*[.,]\d+(?!\d*d\b)|\d+))"
    r"(?P<percent> ?%|[_ ]?(?:pct|pc|percent)(?![a-z]))?"
    r"|[^\W\d_]+"
)
# R writes a dot for each space, bracket and percent sign: alpha(1%) becomes alpha.1..
_DOT_BEFORE_LEVEL = re.compile(r"(?<=[a-z.])\.(?=(?:0\.\d+|2\.5|9\d\.(?:5|75|9\d?))(?![\dd]))")
_DOTTED_PERCENT = re.compile(r"(\D*[a-z.])\.(5|(?:1|2|0\.5|0\.1(?=\.\.))(?=\.))(?:\.|$)(\D*)")


class Word(NamedTuple):
    """`start` and `stop` are its place in the heading."""

    text: str
    start: int
    stop: int
    number: Number | None = None
    days: int | None = None


@dataclass(frozen=True)
class Meaning:
    """`role` is a Record column, a measure, or `desk`, `model`, `level` or `flag`.

    Of two with one role, the lower `rank` is taken; 0 is one that the user named. `reverse` marks a
    P&L (not a loss) or a p-value (not a PIT), and is None if the heading does not say. `rest` are
    the other words, which may name a desk or a model.
    """

    role: str
    rank: int = 1
    reverse: bool | None = False
    level: float | None = None
    days: int | None = None
    side: str | None = None
    rest: tuple[Word, ...] = ()

    def tags(self, with_filler: bool = False) -> frozenset[str]:
        return frozenset(w.text for w in self.rest if with_filler or w.text not in known.FILLER)


def words_of(heading: str) -> list[Word]:
    # Capitals part words, but not within VaR or PnL.
    whole = {m.start() + i for m in re.finditer(r"(?i)var|pnl|guv|pyg", heading) for i in (1, 2)}
    cuts = re.finditer(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", heading)
    breaks = {match.start() for match in cuts} - whole
    letters = [unicodedata.normalize("NFKD", c)[0].lower()[0] for c in heading]
    folded = "".join(f"~{letter}" if i in breaks else letter for i, letter in enumerate(letters))
    if "." in folded:
        folded = _without_r_dots(folded)
    places = [i for i in range(len(heading)) for _ in range(2 if i in breaks else 1)]
    words: list[Word] = []
    position = 0
    for match in _PHRASES.finditer(folded):
        words += _plain_words(folded, position, match.start())
        stands_for = list(known.PHRASES.values())[(match.lastindex or 1) - 1]
        words.append(Word(stands_for or match[0], *match.span()))
        position = match.end()
    words += _plain_words(folded, position, len(folded))
    return [
        word._replace(start=places[word.start], stop=places[word.stop - 1] + 1) for word in words
    ]


def _without_r_dots(folded: str) -> str:
    """Put back the spaces and the percent sign around a level, each letter keeping its place."""
    folded = re.sub(r"\.(\d+)\.(?=days?\b)", r" \1 ", folded)
    folded = re.sub(r"^(x~?[15])\.\.", r"\1% ", folded)
    if match := _DOTTED_PERCENT.fullmatch(folded):
        before, number, after = match.groups()
        if match.end(2) == len(folded):  # No VaR is at 50%, but q.5 may be the median.
            return folded if before.lstrip().startswith("q") else f"{before}0{number}"
        return f"{before} {number}%{after}"
    return _DOT_BEFORE_LEVEL.sub(" ", folded)


def _plain_words(folded: str, start: int, stop: int) -> Iterator[Word]:
    for match in _PIECE.finditer(folded, start, stop):
        if match["days"]:
            yield Word(match[0], *match.span(), days=int(re.sub(r"\D", "", match[0])[:6]))
        elif match["number"]:
            number = Number(re.sub("[_p,]", ".", match["number"]), bool(match["percent"]))
            yield Word(number.text, *match.span(), number=number)
        else:
            yield Word(match[0], *match.span())


def meaning_of(heading: str) -> Meaning | None:
    if own := _OWN_EXPECTILE.fullmatch(heading):
        return Meaning("expectile", level=tag_level(own[1]))
    words = words_of(heading[:200])
    texts = {word.text for word in words}
    if texts & known.FLAGS or any(text.startswith(known.FLAG_STEMS) for text in texts):
        flags = {t for t in texts if t in known.FLAGS or t.startswith(known.FLAG_STEMS)}
        return _levelled("flag", words, flags | known.VAR | {"is"})
    if key := _key(texts):
        return key
    side = _side(texts)
    # An upper limit is a side; any other limit is the most that a desk may risk.
    if texts & (known.DECOYS - ({"limit"} if side else set())):
        return None
    if texts & (known.STRESSED | {"imcc", "ses"}):
        return _for_capital(words, texts)
    if texts & known.ES:
        return _levelled("es", words, known.ES | known.VAR | {"expected"})
    if texts & known.VAR or (texts & known.QUANTILE and any(w.number for w in words)):
        used = known.VAR | known.QUANTILE | {"limit", "bound"}.union(*known.OUTCOMES)
        meaning = _levelled("var", words, used)
        is_named = bool(texts & known.VAR)
        if (not is_named or texts & known.MOMENTS) and (meaning.level or 0) <= 0.5:
            return None
        return replace(meaning, rank=1 if is_named else 2, side=side)
    if texts & known.MOMENTS:
        return None
    if texts & (known.PIT | known.P_VALUE):
        reverse = bool(texts & known.P_VALUE)
        return Meaning("pit", 1 + reverse, reverse, rest=_without(words, known.PIT | known.P_VALUE))
    return _outcome(words, texts) or _bare_level(words, texts, side)


def _for_capital(words: Sequence[Word], texts: set[str]) -> Meaning | None:
    for role in texts & {"imcc", "ses"}:
        return Meaning(role, rest=_without(words, {role}))
    meaning = _levelled("stressed_var", words, known.STRESSED | known.VAR)
    is_var = "svar" in texts or (texts & known.VAR and not texts & known.ES)
    return replace(meaning, level=None) if is_var and meaning.level in (None, 0.99) else None


def _bare_level(words: Sequence[Word], texts: set[str], side: str | None) -> Meaning | None:
    """A VaR may be headed by its level and a model or side alone, as in Normal99."""
    meaning = _levelled("var", words, {"limit", "bound"})
    is_var = meaning.level in USUAL and (side or texts & known.MODEL_NAMES)
    return replace(meaning, rank=3, side=side) if is_var else None


def _without(words: Sequence[Word], used: set[str] | frozenset[str]) -> tuple[Word, ...]:
    return tuple(word for word in words if word.text not in used and not word.days)


def _days(words: Sequence[Word]) -> int | None:
    """Longer stretches are the model's window."""
    return next((word.days for word in words if word.days and word.days <= 30), None)


def _side(texts: set[str]) -> str | None:
    return "upper" if texts & known.UPPER else "lower" if texts & known.LOWER else None


def _key(texts: set[str]) -> Meaning | None:
    """A column that holds names or levels, and no figures."""
    own = texts - known.NAMING
    for rank, names in enumerate(known.DESK):
        if own and own <= names:
            return Meaning("desk", 1 + 2 * rank + (not rank and bool(texts & {"id", "code"})))
    if own & known.MODEL and own <= known.MODEL | known.VAR | {"risk", "type"}:
        # "Model VaR" is a figure and "VaR model" a name, which only the cells can tell.
        return None if own & known.VAR else Meaning("model")
    return Meaning("level") if own and own <= known.LEVEL else None


def _levelled(role: str, words: Sequence[Word], used: set[str] | frozenset[str]) -> Meaning:
    rest = _without(words, used)
    numbered = [word for word in rest if word.number]
    is_plain = all(word.number or word.text in known.FILLER for word in rest)
    is_quantile = any(word.text in known.QUANTILE for word in words)
    level, place = chosen_level([w.number for w in numbered if w.number], is_quantile, is_plain)
    rest = tuple(word for word in rest if place is None or word is not numbered[place])
    windows = tuple(word for word in words if word.days and word.days > 30)
    return Meaning(role, level=level, days=_days(words), rest=rest + windows)


def _outcome(words: Sequence[Word], texts: set[str]) -> Meaning | None:
    kinds = {
        "theoretical_loss": known.THEORETICAL,
        "loss": known.HYPOTHETICAL,
        "actual_loss": known.ACTUAL,
    }
    role = next((name for name, own in kinds.items() if texts & own), None)
    amounts = [rank for rank, own in enumerate(known.OUTCOMES) if texts & own]
    rest = _without(words, known.OBSERVED.union(*kinds.values(), *known.OUTCOMES))
    if amounts or texts & known.PNL_BY_ITSELF:
        reverse = amounts[:1] != [0] if len(amounts) < 2 or amounts[0] else None
        rank = 1 if role else 2 + amounts[0]
        return Meaning(role or "loss", rank, reverse, days=_days(words), rest=rest)
    if role or texts & known.OBSERVED:
        return Meaning(role or "loss", 9, None, days=_days(words), rest=rest)
    return None


def name_of(heading: str, words: Sequence[Word]) -> str:
    """The words as the heading writes them."""
    words = sorted(words, key=lambda word: word.start)
    if not words:
        return ""
    name = heading[words[0].start : words[0].stop]
    for before, word in pairwise(words):
        gap = heading[before.stop : word.start]
        name += (gap if not re.search(r"[^\W_]", gap) else "_") + heading[word.start : word.stop]
    return f"{name})" if name.count("(") > name.count(")") else name
