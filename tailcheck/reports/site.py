"""A project's reports: one folder for each run date, sharing scripts and unchanged data."""

import hashlib
import re
import shutil
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from pathlib import Path

from markupsafe import Markup

from tailcheck.assessment.book_results import BookResults
from tailcheck.assessment.nodes import suspect_dependences
from tailcheck.assessment.standings import Standing
from tailcheck.reports.content import Context
from tailcheck.reports.files import writable, write_text
from tailcheck.reports.overview import overview
from tailcheck.reports.pages import Section, asset, book_section, plotly, render, slug
from tailcheck.reports.recent_days import Recent, recent_days

OWN_PAGE = re.compile(r"(index|[a-z0-9-]+-[0-9a-f]{10})\.html")
OWN_ASSET = re.compile(r"[0-9a-f]{24}\.js|[0-9a-f]{12}-\w+\.(js|css)")


class Assets:
    """Shared files are named by their content, so an earlier report keeps those that it uses."""

    def __init__(self, folder: Path, address: str) -> None:
        self.folder, self.address = folder, address
        self.present = {path.name for path in folder.glob("*.*")}
        self.style = self._shared("report.css", asset("report.css"))
        scripts = {"plotly.js": plotly()} | {name: asset(name) for name in ("charts.js", "book.js")}
        self.scripts = [self._shared(name, text) for name, text in scripts.items()]

    def _shared(self, name: str, text: str) -> str:
        name = f"{hashlib.sha256(text.encode()).hexdigest()[:12]}-{name}"
        if name not in self.present:
            write_text(self.folder / name, text)
        return f"{self.address}/{name}"

    def page(self, section: Section, context: Context, home: str, shares_data: bool = True) -> str:
        """A page that no later report will share its data with holds them itself."""
        shared, own = (section.pieces, []) if shares_data else ([], section.pieces)
        for piece in shared:
            if f"{piece.name}.js" not in self.present:
                write_text(self.folder / f"{piece.name}.js", piece.script())
        return render(
            "book_page.html",
            section=section,
            context=context,
            home=home,
            style=self.style,
            scripts=[*self.scripts, *(f"{self.address}/{piece.name}.js" for piece in shared)],
            pieces=own,
        )


def write_site(
    folder: Path, as_of: date, context: Context, books: Iterable[BookResults], keep: int | None
) -> tuple[Path, list[Standing]]:
    """The caller makes sure that nobody else writes to `folder`. `keep` run dates stay."""
    draft, dated = folder / ".draft", folder / str(as_of)
    standings: list[Standing] = []
    recent: Recent = {}
    with writable(folder):
        shutil.rmtree(draft, ignore_errors=True)
        (draft / "books").mkdir(parents=True)
        assets = Assets(folder / "assets", "../../assets")

        def write_page(name: str, section: Section) -> None:
            page = assets.page(section, context, "../index.html")
            (draft / "books" / f"{slug(name)}.html").write_text(page, "utf-8")

        # The page of a node that fails says whether its parts pass, so it waits for them.
        waiting = []
        for book in books:
            section = book_section(book, context)
            standings += section.standings
            recent |= recent_days(book, section.standings)
            if any(standing.fails_as_node for standing in section.standings):
                waiting.append(book)
            else:
                write_page(book.name, section)
        suspects = suspect_dependences(standings)
        for book in waiting:
            write_page(book.name, book_section(book, context, suspects))
        earlier = {path.parent.name for path in folder.glob("*/index.html")} - {str(as_of)}
        archive = sorted(filter(re.compile(r"\d{4}-\d\d-\d\d").fullmatch, earlier), reverse=True)
        archive, outdated = (archive[: keep - 1], archive[keep - 1 :]) if keep else (archive, [])

        def index(prefix: str, archive: list[str]) -> str:
            links = {s.book: f"{prefix}books/{slug(s.book)}.html" for s in standings}
            body: Markup = overview(context, standings, recent, links)
            return render("index.html", context=context, overview=body, archive=archive)

        write_text(draft / "index.html", index("", []))
        replace_folder(draft, dated)
        write_text(folder / "index.html", index(f"{as_of}/", archive))
        if outdated:
            _remove_reports(folder, outdated)
    return folder / "index.html", standings


def _remove_reports(folder: Path, days: list[str]) -> None:
    """With the shared files that only they use. What the user has put beside them stays."""
    for day in days:
        for page in (*(folder / day).glob("books/*.html"), folder / day / "index.html"):
            if OWN_PAGE.fullmatch(page.name):
                page.unlink()
        for emptied in (folder / day / "books", folder / day):
            with suppress(OSError):
                emptied.rmdir()
    pages = (page.read_text("utf-8", "replace") for page in folder.glob("*/books/*.html"))
    used = {name for page in pages for name in re.findall(r'/assets/([^"/]+)"', page)}
    for path in (folder / "assets").iterdir():
        if OWN_ASSET.fullmatch(path.name) and path.name not in used:
            path.unlink()


def replace_folder(draft: Path, target: Path) -> None:
    old = target.with_name(f".{target.name}.old")
    shutil.rmtree(old, ignore_errors=True)
    if target.exists():
        target.rename(old)
    draft.rename(target)
    shutil.rmtree(old, ignore_errors=True)
