"""How the input was read, as parts of a summary."""

import re
from collections.abc import Sequence

from tailcheck.reports.screen import DETAIL, USEFUL, Part, notes, paragraph

# The verdicts of vectors cannot be understood without these.
OF_VECTORS = re.compile(r"reads VaR off each vector|the vectors (do not )?reproduce")
# These say only that things are as usual. Any other note goes before them.
PLAIN = re.compile(
    r"^(text in |\w+ from (column )?'|'.*' (is (the |VaR at|ES at|\w+, for)|has vectors)"
    r"|the supervisors' rules|the tree has )"
)
TESTED = re.compile(r" is the tested ")


def reading_parts(source: object, readings: Sequence[str]) -> list[Part]:
    vectors = [note for note in readings if OF_VECTORS.search(note)]
    plain = [note for note in readings if PLAIN.search(note) and note not in vectors]
    others = [note for note in readings if note not in plain and note not in vectors]
    plain.sort(key=lambda note: (not TESTED.search(note), " is VaR at" not in note))

    def draw(count: int) -> list[str]:
        text = f"Read {source}: {'; '.join(plain[:count])}." if count else f"Read {source}."
        return paragraph(text, "  ")

    return [
        Part(draw, len(plain), "note", DETAIL, min(1, len(plain)), is_note=True),
        notes(list(map(_sentence, vectors)), "note", least=len(vectors)),
        notes(list(map(_sentence, others)), "note", USEFUL),
    ]


def _sentence(note: str) -> str:
    return f"{note[0].upper()}{note[1:]}."
