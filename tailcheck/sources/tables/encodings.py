"""Text in any encoding as UTF-8. A code page that is in doubt is refused, not guessed."""

import codecs
import re

from tailcheck.sources.tables.foreign import refuse_foreign_bytes, refuse_markup
from tailcheck.sources.tables.raw import TableSource
from tailcheck.sources.tables.spellings import DATE_WORD

SAMPLE_BYTES = 1_000_000
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
CODE_PAGES = ["cp1251", "koi8_r", "cp866", "cp932", "euc_jp", "gb18030", "cp950", "cp949", "cp1250"]
_HIGH_WORD = re.compile(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_ASCII = bytes(range(128))
_SIGNS = "€£¥¢§°±µ·«»“”„\u2018\u2019\u2013—…•®©™²³½¼¾‰¿¡ªº\u00b4\u00d7"
_KNOWN_WORD = re.compile(r"убыт|прибыл|портфель|закрыт|損益|损益|終値|收盘|收盤|손익|종가")


def as_utf8(content: bytes, source: TableSource, encoding: str | None) -> tuple[bytes, str]:
    """The text, and its encoding as the notes say it."""
    refuse_foreign_bytes(content, source)
    known = next((name for mark, name in MARKS.items() if content.startswith(mark)), encoding)
    start = content[:200]
    if known is None and start.count(0) > len(start) // 4:
        known = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    text = content if known is None and content.isascii() else _recoded(content, known or "utf-8")
    said = known or "utf-8"
    if text is None and known is not None:
        if content.startswith(tuple(MARKS)):
            raise source.error(f"it is marked as {known} but is damaged; export it again")
        if _recoded(content, "utf-8") is not None:
            remedy = source.setting("encoding", "utf-8")
        else:
            remedy = _choices(content, source)
        raise source.error(f"it is not text in {known}; name its encoding: {remedy}")
    if b"\0" in (content if text is None else text).rstrip(b"\x1a\0")[:SAMPLE_BYTES]:
        raise source.error("it is not a CSV, TSV, xlsx or Parquet file; export it as one")
    refuse_markup(content if text is None else text, source)
    if text is None:
        text, said = _from_code_page(content, source)
    return text.rstrip(b"\x1a\0"), said


def _recoded(content: bytes, encoding: str) -> bytes | None:
    try:
        return content.decode(encoding).lstrip("\ufeff").encode()
    except (UnicodeError, LookupError):
        return None


def _from_code_page(content: bytes, source: TableSource) -> tuple[bytes, str]:
    _refuse_damaged_utf8(content, source)
    found = _high_words(content)
    if _is_western(found) and (text := _recoded(content, "cp1252")) is not None:
        remedy = source.setting("encoding", "cp1250")
        return text, f"cp1252 (assumed; if names look wrong, use {remedy})"
    pages, is_sure = _detected(found)
    if is_sure and (text := _recoded(content, pages[0])) is not None:
        return text, f"{pages[0]} (detected)"
    raise source.error(
        "it is not UTF-8, and has too few words to show its encoding; "
        f"name it: {_choices(content, source)}"
    )


def _high_words(content: bytes) -> list[bytes]:
    """The distinct words that are not ASCII. Rows of figures would drown them."""
    found: dict[bytes, None] = {}
    for line in content.splitlines():
        if not line.isascii():
            found |= dict.fromkeys(_HIGH_WORD.findall(b" ".join(w[:200] for w in line.split())))
            if len(found) > 300:
                break
    return list(found)


def _is_western(found: list[bytes]) -> bool:
    """Western accents stand among plain letters; other scripts come out as runs of them."""

    def is_odd(word: str) -> bool:
        letters = word.strip(_SIGNS)
        if re.search(r"[ƒ†‡\u02c6\u02dc¤¦¨¬¯¶\ufffd\u201a\u2039\u203a\u00b8]", letters):
            return True
        runs = re.findall(r"[^\x00-\x7f]{3,}", word)
        is_run = any(len(set(run)) > 2 for run in runs) and not re.search("[A-Za-z]{3}", word)
        return is_run or bool(re.fullmatch(r"[^\x00-\x7f]{2,}", letters))

    parts = [part for word in found for part in word.decode("cp1252", "replace").split()]
    return 3 * sum(map(is_odd, parts)) < max(len(parts), 1)


def _detected(found: list[bytes]) -> tuple[list[str], bool]:
    """The code pages that can read the words, likeliest first, and whether the first is sure."""
    from charset_normalizer import from_bytes

    sample = b" ".join(found)
    matches = list(from_bytes(sample, cp_isolation=CODE_PAGES))
    ranked = [match.encoding for match in matches if match.encoding in CODE_PAGES]
    pages = [p for p in dict.fromkeys(ranked + CODE_PAGES) if _recoded(sample, p) is not None]
    # A few words are too few for statistics, but a wrong code page spells no usual heading.
    texts = {page: re.sub("[a-z]", "", sample.decode(page).lower()) for page in pages}
    spelling = [
        p for p, text in texts.items() if DATE_WORD.search(text) or _KNOWN_WORD.search(text)
    ]
    if spelling:
        return list(dict.fromkeys(spelling + pages)), len(spelling) == 1
    runner_up = max((match.coherence for match in matches[1:]), default=0.0)
    is_long = len(sample.translate(None, _ASCII)) >= 100
    return pages, is_long and bool(ranked) and matches[0].coherence > runner_up + 0.3


def _choices(content: bytes, source: TableSource) -> str:
    """Each possible setting with a word as it would read, for the user to recognise."""
    found = _high_words(content)
    pages = _detected(found)[0]
    pages = ["cp1252", *pages] if _is_western(found) else [*pages, "cp1252"]
    word = max(found, key=len, default=b"")
    choices = [
        f"{source.setting('encoding', page)} if it says {word.decode(page, 'ignore')[:12]!r}"
        for page in pages
        if _recoded(content, page) is not None
    ]
    return ", ".join(choices) or "or save it as UTF-8"


def _refuse_damaged_utf8(content: bytes, source: TableSource) -> None:
    """Read in a code page, one desk's name would come out in two spellings."""
    text = content.decode(errors="replace")
    damaged = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) > 5 * damaged:
        row = text.count("\n", 0, text.index("\ufffd")) + 1
        raise source.error(f"row {row} is not UTF-8, though the rest is; save it in one encoding")
