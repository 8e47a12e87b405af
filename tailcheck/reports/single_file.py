"""The report of `check`: one file that can be mailed."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

from tailcheck.assessment.book_results import BookResults
from tailcheck.assessment.nodes import has_tree, in_tree_order, is_top, suspect_dependences
from tailcheck.assessment.standings import Standing
from tailcheck.reports.content import Context
from tailcheck.reports.files import write_text
from tailcheck.reports.overview import overview
from tailcheck.reports.pages import Section, book_section, plotly, render, slug
from tailcheck.reports.recent_days import Recent, recent_days
from tailcheck.reports.site import Assets

MOST_BYTES = 7_800_000
MOST_SHOWN_AT_ONCE = 4
FRAME_BYTES = 66_000


def write_single_file(
    path: Path, context: Context, books: Sequence[BookResults], standings: Sequence[Standing]
) -> Path | None:
    """The top node and the gravest books go inside. Returns the folder for the rest, if any."""
    folder = path.with_name(f"{path.stem}-desks")
    links = {book.name: f"{quote(folder.name)}/{slug(book.name)}.html" for book in books}
    by_name = {book.name: book for book in books}
    own: dict[str, list[Standing]] = {name: [] for name in by_name}
    for standing in standings:
        own[standing.book].append(standing)
    recent: Recent = {}
    for book in books:
        recent |= recent_days(book, own[book.name])
    room = MOST_BYTES - FRAME_BYTES - _size(plotly())
    room -= _size(overview(context, standings, recent, links))
    inside: list[Section] = []
    assets, suspects = None, suspect_dependences(standings)
    gravest = sorted(standings, key=lambda s: (not is_top(s), s.urgency))
    for name in dict.fromkeys(s.book for s in gravest):
        # A copy, so that the rows which a book unpacks for its page are freed with that page.
        section = book_section(replace(by_name[name]), context, suspects, own[name])
        room -= _size(section.html) + sum(p.values.nbytes * 4 // 3 + 60 for p in section.pieces)
        if room >= 0:
            inside.append(section)
            links[name] = f"#{slug(name)}"
        else:
            assets = assets or Assets(folder / "assets", "assets")
            page = assets.page(section, context, f"../{quote(path.name)}", shares_data=False)
            write_text(folder / f"{slug(name)}.html", page)
    if has_tree(standings):
        places = {s.book: place for place, s in enumerate(in_tree_order(standings))}
        inside.sort(key=lambda section: places[section.standings[0].book])
    html = render(
        "single_file.html",
        context=context,
        overview=overview(context, standings, recent, links),
        sections=inside,
        outside=len(books) - len(inside),
        folder=folder.name,
        one_at_a_time=len(inside) > MOST_SHOWN_AT_ONCE,
    )
    write_text(path, html)
    return folder if assets else None


def _size(text: str) -> int:
    return len(text.encode(errors="replace"))
