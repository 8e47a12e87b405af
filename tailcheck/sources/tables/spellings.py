"""The words and signs that tables use for dates, units and errors, in several languages."""

import re
import unicodedata

CURRENCY_CODES = "usd|eur|gbp|chf|jpy|cad|aud|nzd|sek|nok|dkk|pln|czk|huf|cny|hkd|sgd|inr|brl|zar"
# No value starts with `#`, so the shape covers every language. #N/A is a plain missing value.
ERROR_CELL = (
    r"(?i)^(?:#[^\s\d#][^\s#]*[!?]|#(?:DIV|DEEL|SAYI)/0|#{3,}|#N/[BD]|#GETTING_DATA"
    r"|#(?:VALUE|REF|NUM|NAME|ERROR)|(?:Err|Fehler|Errore?|Fout) ?: ?\d{3})$"
)
TOTAL = re.compile(r"(grand )?(totals?|sum|summe|average|mean):?", re.IGNORECASE)
DATE_WORD = re.compile(
    r"\b(?:dates?|data|fecha|dato|tarih|pvm|paivamaara|дата|ημερομηνια|\w*datum"
    r"|(?:stich|handels|buchungs|bewertungs|borsen|berichts)tag|handelsdag)\b"
    r"|日付|日期|年月日|基準日|取引日|交易日|날짜|일자"
)
DAY_WORD = re.compile(r"days?|tag|jour|giorno|dia|dag|dzien|день|seance|data")
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro styczen stycznia январь января",
    "february februar fevrier febrero febbraio februari fevereiro luty lutego февраль февраля",
    "march marz maerz mrz mars marzo maart mrt marco marts marzec marca март марта",
    "april avril abril aprile kwiecien kwietnia апрель апреля",
    "may mai mayo maggio mei maio maj maja май мая",
    "june juni juin junio giugno junho czerwiec czerwca июнь июня",
    "july juli juillet julio luglio julho lipiec lipca июль июля",
    "august aout agosto augustus augusti sierpien sierpnia август августа",
    "september septembre septiembre settembre setembro wrzesien wrzesnia сентябрь сентября",
    "october oktober octobre octubre ottobre outubro pazdziernik pazdziernika октябрь октября",
    "november novembre noviembre novembro listopad listopada ноябрь ноября",
    "december dezember decembre diciembre dicembre dezembro desember grudzien grudnia "
    "декабрь декабря",
)
_SCALE = r"k|t|m|mm|mn|mln|mio|mrd|bn|tsd|thousands?|millions?|billions?|milliers|miles|'?000s?"
_UNIT = re.compile(
    rf"(?:{_SCALE})?(?:{CURRENCY_CODES}|rub|euros?|dollars?|us\$|[$€£¥₽])(?:{_SCALE})?|{_SCALE}"
    r"|%|‰|bps?|pct|percent|prozent|basis|points?|pts|units?|einheit|ccy|currency|decimal|fraction"
    r"|in|en|of|de|per|days?|p\.a|iso|text|\u0440\u0443\u0431|тыс|млн|[千万百]*[円元]"
    r"|[ymdjta]{1,4}([-./])[ymdjta]{1,4}\1[ymdjta]{1,4}|yyyymmdd"
)
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {
    0x3000: ord(" "),
    0xFFE5: ord("¥"),
}
FULL_WIDTH = "[\uff01-\uff5e\u3000]"


def narrow(text: str) -> str:
    """Full-width digits, letters and signs as ASCII. NFKC would also turn 10² into 102."""
    return text if text.isascii() else text.translate(_NARROW)


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    bare = "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    return unicodedata.normalize("NFC", bare)


def _month_starts() -> dict[str, int]:
    starts: dict[str, int] = {}
    for month, names in enumerate(_MONTHS, 1):
        for name in unaccented(names).split():
            for start in (name[:length] for length in range(3, len(name) + 1)):
                # `jui` starts both juin and juillet.
                starts[start] = month if starts.get(start, month) == month else 0
    return starts


MONTH_STARTS = _month_starts()


def is_unit(cell: str) -> bool:
    """As `EUR k`, `(bp)`, `in %` or `yyyy-mm-dd`."""
    parts = re.findall(r"[^\s()\[\],:]+", cell.lower().replace("\u2019", "'"))
    return bool(parts) and all(_UNIT.fullmatch(part.rstrip(".")) for part in parts)
