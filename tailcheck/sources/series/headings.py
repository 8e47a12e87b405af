"""What a heading says of its column, from its words in any order."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

Kind = Literal["closes", "returns", "log-returns", "losses", "pnl"]
RETURNS = ("returns", "log-returns")

_CLOSE = (
    r"(adj|adjusted)?clos(e|es|ing)(price)?|\w*schluss\w*|cloture|fermeture|cierre|chiusura"
    r"|fechamento|fecho|slot(koers)?|zamkniecie|zamkniecia|stangning\w*|slutkurs|sluttkurs"
    r"|lukkekurs|paatos\w*|zaver\w*|zaro\w*|kapanis|закрыти\w"
)
_ADJUSTED = r"adj|adjclose|adjusted\w*|a[jg]{1,2}i?ust\w+|bereinigt\w*|rettificat\w|aangepast\w*"
_SETTLED = r"settle\w*|nav|vl|liquidativ\w|abrechnung\w*|anteil\w*|rucknahmepreis"
_LAST = r"last|lastprice|dernier\w?|ultim[oa]|letzter?|zuletzt|laatste|ostatni\w?|senaste?|siste"
_PRICE = r"prices?|px|preis|kurs|cours|prix|precio|prezzo|preco|prijs|koers|cena|cotacao|cotizacion"
_RETURN = (
    r"(log|ln)?(returns?|rets?|rtn)|\w*rendite\w?|rendements?|rendiment[oi]|rendimientos?"
    r"|rentabili\w+|retornos?|zwrot\w*|avkastning|afkast|tuotto|доходность"
)
_LOSS = r"loss|losses|\w*verluste?|pertes?|perdidas?|perdit[ae]|perdas?|verlies|strat[ay]|forlust"
_GAIN = (
    r"pnl|pl|guv|pyg|profits?|gains?|gewinne?|ergebnis|resultat|resultados?|risultato|resultaat"
    r"|ganancias?|lucros?|winst|zysk|wynik|profitt[oi]"
)
_CHANGE = r"change|chg|var|varia[tcz]\w+|\w*anderung|zmiana|verschil|diff"
_OTHER = (
    r"open|opening|high|low|vol|volum\w*|turnover|min|max|prev\w*|prior|lag\w*|vortag\w*|veille"
    r"|anterior|preceden\w+|eroffnung\w*|erster|\w*hoch|\w*tief|umsatz|ouv|ouverture|haut|bas"
    r"|ap?bertura|apertura|ma(x|ss)im[oa]|minim[oa]|hoog\w*|laag\w*|otwarcie|najwyzszy|najnizszy"
    r"|wolumen|dividends?|splits?|capital|volatil\w+|std|[se]?ma|avg|average|mean|flag|date|time"
)
_RUNNING = r"cum|cumul\w*|kumul\w*|a[c]+umul\w*|ytd|mtd"
# A ticker such as LOW or OPEN is no word of the heading.
_OF_TICKER = re.compile(
    r"((?:Adj )?Close) [A-Z0-9^.=-]+|[A-Z0-9^.=-]+[. _](Adjusted|Adj Close)"
    r"|(?!PREV|PRIOR|LAG)[A-Z0-9^.=-]+\.(Close)"
)


@dataclass(frozen=True)
class Heading:
    """Of several columns the lowest `rank` is taken. A `decoy` is taken only if it is alone."""

    words: tuple[str, ...]
    kind: Kind | None = None
    rank: int = 9
    decoy: bool = False

    def has(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in self.words)

    @property
    def is_adjusted(self) -> bool:
        return self.has(_ADJUSTED)

    @property
    def is_running_total(self) -> bool:
        return self.kind != "closes" and self.has(_RUNNING)


def is_plain_close(text: str) -> bool:
    """`Close` is, and `Close MA20` is not."""
    known, words = "|".join((_CLOSE, _ADJUSTED, _SETTLED, _LAST, _PRICE)), _words(text)
    return bool(words) and all(re.fullmatch(known, word) for word in words)


def read_heading(text: str) -> Heading:
    of_ticker = _OF_TICKER.fullmatch(text)
    words = _words(of_ticker[of_ticker.lastindex or 0] if of_ticker else text)
    has = Heading(words).has
    decoy = has(_OTHER) or has(_RUNNING)
    if has("abs|absolute|squared"):
        return Heading(words, decoy=True)
    if has(_RETURN) and not has("index|indice|level"):
        if has("neg|negative|negated|minus"):
            return Heading(words, "losses", 7, decoy)
        if has(r"(log|ln)(ret\w*|rend\w*|arit\w+)?|stetige?"):
            return Heading(words, "log-returns", 5, decoy)
        return Heading(words, "returns", 6, decoy)
    if has(_GAIN):
        return Heading(words, "pnl", 8, decoy)
    if has(_LOSS):
        return Heading(words, "losses", 7, decoy)
    if has(_CHANGE):
        is_relative = has("%|pct|percent") and not has("var")
        return Heading(words, "returns" if is_relative else None, decoy=True)
    for rank, pattern in enumerate((_CLOSE, _SETTLED, _LAST, _PRICE), start=1):
        if has(pattern):
            # An adjusted close has no false return on the day of a dividend.
            return Heading(words, "closes", 0 if has(_ADJUSTED) else rank, decoy)
    if words == ("adjusted",):
        return Heading(words, "closes", 0)
    return Heading(words, decoy=decoy)


def _words(text: str) -> tuple[str, ...]:
    text = re.sub(r"(?i)(?<![a-z])p ?(&|/|and) ?l(?![a-z])", " pnl ", text)
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    letters = unicodedata.normalize("NFKD", spaced.casefold().replace("\u0131", "i"))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W\d_]+|\d+|%", bare))
