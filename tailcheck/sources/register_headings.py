"""Which column of a register holds what, from the words of its heading and from its cells."""

import re

import pyarrow as pa

from tailcheck.rules.register import ACTUAL, GAIN, HYPOTHETICAL, MISSING
from tailcheck.sources.desks import vocabulary as known
from tailcheck.sources.desks.cells import NO, YES
from tailcheck.sources.desks.headings import meaning_of, words_of
from tailcheck.sources.tables.dates import words
from tailcheck.sources.tables.raw import RawTable

EXPLANATIONS = ("cause", "comment", "waived")
# These headings are taken at their word, and any other only if its cells agree.
PLAIN_HEADINGS = {
    "book": ("book", "desk", "trading desk", "portfolio"),
    "model": ("model",),
    "level": ("level",),
    "pnl_kind": ("pnl kind",),
    "cause": ("cause", "reason"),
    "comment": ("comment", "comments", "explanation"),
    "waived": ("waived", "waiver"),
}
# The other columns of the view `exceptions`, which a register may keep.
COMPUTED = ("loss", "var", "times var", "excess", "notify by", "drivers")
MARKS = (*YES, *NO, "waived")

CAUSE = {"cause", "causes", "reason", "reasons", "driver", "ursache", "grund", "causa", "motif"}
COMMENT = {
    "comment", "comments", "commentary", "explanation", "remark", "remarks", "notes", "kommentar",
    "commentaire", "comentario",
}  # fmt: skip
WAIVER = {"waived", "waiver", "waivers", "waive"}
EXCEPTION = {"exception", "breach", "overshooting", "exceedance", "violation"}
# A waiver that is "requested" or "refused" is none, so its heading may have no word but these.
BESIDE_WAIVER = EXCEPTION | {
    "is", "was", "granted", "approved", "flag", "status", "y", "n", "yes", "no", "supervisor",
    "supervisory", "regulator", "regulatory", "ecb", "ssm", "pra", "fca", "fed", "frb", "occ",
    "bafin", "finma", "acpr", "osfi", "apra", "mas", "hkma",
}  # fmt: skip
# What happens to an exception afterwards has dates and people of its own.
FOLLOW_UP = WAIVER | {
    "notify", "notified", "notification", "reported", "review", "reviewed", "approval", "approved",
    "due", "deadline", "closed", "updated", "entered", "signed", "by", "owner", "author",
}  # fmt: skip
KIND_WORDS = {
    HYPOTHETICAL: known.HYPOTHETICAL, ACTUAL: known.ACTUAL, MISSING: {MISSING}, GAIN: {GAIN},
}  # fmt: skip


def heading_words(heading: str) -> list[str]:
    return [word.text for word in words_of(heading[:200])]


def texts(raw: RawTable, column: int) -> list[str | None]:
    """Without the apostrophe that a CSV export puts before text that looks like a formula."""
    cells = raw.columns[column]
    if pa.types.is_nested(cells.type) or pa.types.is_binary(cells.type):
        written = [cell and str(cell) for cell in cells.to_pylist()]
    else:
        written = cells.cast(pa.string()).to_pylist()
    return [re.sub(r"^'(?=[-=+@])", "", cell) if cell else None for cell in written]


def kind_of_pnl(text: str) -> str | None:
    """The kind that a cell such as `Hypo` or `Actual P&L` names."""
    own = set(heading_words(text)) - {"pnl"}
    return next((kind for kind, names in KIND_WORDS.items() if own and own <= names), None)


def is_filled(raw: RawTable, column: int) -> bool:
    """Whether any cell says more than no."""
    return any(cell and cell.lower() not in NO for cell in texts(raw, column))


def speaks_of_explanations(heading: str) -> bool:
    return bool(set(heading_words(heading)) & (CAUSE | COMMENT | WAIVER))


def register_columns(raw: RawTable) -> dict[str, int]:
    """The column of each field of an entry that the register has, apart from the date."""
    lenient = [_field(raw, column) for column in range(len(raw.names))]
    found = {}
    for field, headings in PLAIN_HEADINGS.items():
        plain = [column for column, name in enumerate(raw.names) if words(name) in headings]
        others = [c for c, own in enumerate(lenient) if own == field and c not in plain]
        if field == "book":
            others.sort(key=lambda column: getattr(meaning_of(raw.names[column]), "rank", 0))
        # A column added to an export takes the place of the export's own, if that is blank.
        filled = [column for column in plain + others if is_filled(raw, column)]
        if field == "waived" and not set(filled) & set(plain):
            _require_agreement(raw, filled)
        if choices := filled or plain + others:
            found[field] = choices[0]
    return found


def _require_agreement(raw: RawTable, waivers: list[int]) -> None:
    marks = [[(cell or "").lower() not in NO for cell in texts(raw, c)] for c in waivers]
    for column, own in zip(waivers, marks, strict=True):
        if own != marks[0]:
            raise raw.source.error(
                f"the columns {raw.label(waivers[0])} and {raw.label(column)} waive different "
                "exceptions; head the one that counts 'waived'"
            )


def _field(raw: RawTable, column: int) -> str | None:
    heading = heading_words(raw.names[column])
    own = set(heading)
    cells = [cell.lower() for cell in texts(raw, column) if cell]
    marks = sum(cell in MARKS for cell in cells)
    if own & WAIVER:
        return "waived" if _asks_if_waived(heading) and 2 * marks >= len(cells) else None
    if own & (CAUSE | COMMENT):
        is_text = any(cell not in MARKS and re.search(r"[^\W\d_]", cell) for cell in cells)
        if own & {"date", "owner", "author"} or heading[-1] == "by" or (cells and not is_text):
            return None
        return "comment" if own & COMMENT else "cause"
    if own & {"kind", "type", "basis"} and own <= {
        "kind",
        "type",
        "basis",
        "of",
        "pnl",
        *EXCEPTION,
    }:
        return "pnl_kind" if "pnl" in own or all(map(kind_of_pnl, cells)) else None
    meaning = meaning_of(" ".join(word for word in heading if word not in known.VAR))
    role = meaning.role if meaning else None
    are_figures = not any(re.search(r"[^\W\d_e]", cell) for cell in cells)
    if role == "desk" and not own & known.VAR:
        return "book"
    if role == "model" and not (cells and are_figures):
        return "model"
    return "level" if role == "level" and are_figures else None


def _asks_if_waived(heading: list[str]) -> bool:
    """`Waived by ECB` does, and `Waived by` asks for a name."""
    if heading[-1] == "by" or heading[0] == "no":
        return False
    asked = heading[: heading.index("by")] if "by" in heading else heading
    return set(asked) <= WAIVER | BESIDE_WAIVER


def unused_columns(raw: RawTable, used: set[int]) -> list[int]:
    """Those that somebody has filled in, and that no entry takes anything from."""
    return [
        column
        for column, name in enumerate(raw.names)
        if column not in used
        and words(name) not in COMPUTED
        and (is_filled(raw, column) if words(name) == "waived" else any(texts(raw, column)))
    ]
