"""Find the files that paths, folders and globs name, and open them."""

# Paths are strings here, since pathlib is several times slower on thousands of files.
# ruff: noqa: PTH112, PTH116, PTH118, PTH206, PTH207

import errno
import glob
import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from tailcheck.sources.parts.names import dates_of_path, fitting_orders, partition_of
from tailcheck.sources.tables.archives import COMPRESSED_ENDINGS, is_hidden, names_a_table, unpacked
from tailcheck.sources.tables.raw import TableSource


@dataclass(frozen=True)
class Part:
    """The bytes of one table. `path` is its name: `a.zip/member.csv`, and without any `.gz`."""

    path: Path
    content: bytes = field(repr=False)

    def source(self, template: TableSource) -> TableSource:
        return replace(template, path=self.path, content=self.content, frame=None)


def files_of(
    paths: Sequence[Path],
    source: TableSource,
    without: Collection[Path] = (),
    date_order: str | None = None,
) -> list[Path]:
    """The files that each path names, in order of delivery, so that a later one wins.

    That is the order of `paths`. Within a folder or a glob it is the date in the path, with
    undated files last, then the time of the last change, then the name. The files and folders
    `without` are left out of folders and globs.
    """
    left_out = {os.path.realpath(path) for path in without}
    files: list[Path] = []
    for path in paths:
        try:
            if path.is_dir():
                found = list(_walk(str(path), left_out, set()))
            elif path.exists():
                files.append(path)
                continue
            elif _is_pattern(str(path)):
                found = list(_matches(path, left_out))
            else:
                raise FileNotFoundError(errno.ENOENT, "absent", str(path))
            changed = {name: time for name in found if (time := _changed(name)) is not None}
        except OSError as error:
            raise replace(source, path=Path(error.filename or path)).unreadable(error) from None
        days = _days(list(changed), date_order)
        files += map(Path, sorted(changed, key=lambda name: (days[name], changed[name], name)))
    # A file that is named twice takes its later place.
    return list(dict.fromkeys(files[::-1]))[::-1] if len(paths) > 1 else files


def files_apart(others: Sequence[Path], own: Sequence[Path], source: TableSource) -> list[Path]:
    """What another feed's paths name, which the folders and globs among `own` are read without."""
    if all(path.is_file() for path in own):
        return []
    found = [path for path in others if path.exists()]
    for pattern in (path for path in others if path not in found and _is_pattern(str(path))):
        found += files_of([pattern], source)
    return found


def parts_of_file(path: Path, source: TableSource) -> list[Part]:
    """The tables in a file: itself, or what an archive unpacks to, in order of delivery."""
    members = unpacked(replace(source, path=path, content=None, frame=None))
    if len(members) > 1:
        days = _days([str(name) for name, _ in members], None)
        members.sort(key=lambda member: days[str(member[0])])
    return [Part(name, content) for name, content in members]


def path_identity(path: Path) -> str:
    """All that a path says about a file's rows, which archiving or packing it leaves the same."""
    if path.suffix.lower() in (*COMPRESSED_ENDINGS, ".zip"):
        path = path.with_suffix("")
    written, place = dates_of_path(path)
    days = sorted({str(day) for one in written for day in one.readings.values()})
    if any(len(set(one.readings.values())) > 1 for one in written):
        days = [one.text for one in written]
    values = [f"{key}={value}" for key, value in sorted(partition_of(path).items())]
    return "/".join([*(days if place == "folder" else []), *values, path.name])


def _is_pattern(text: str) -> bool:
    return any(sign in text for sign in "*?[")


def _walk(folder: str, left_out: set[str], seen: set[str]) -> Iterator[str]:
    real = os.path.realpath(folder)
    # A link may lead back to a folder above it.
    if real in seen:
        return
    seen.add(real)
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: (entry.is_symlink(), entry.name))
    for entry in entries:
        target = os.path.realpath(entry) if entry.is_symlink() else real + os.sep + entry.name
        if is_hidden(entry.name) or target in left_out:
            continue
        if entry.is_dir():
            yield from _walk(entry.path, left_out, seen)
        elif entry.is_file() and names_a_table(entry.name):
            yield entry.path


def _matches(pattern: Path, left_out: set[str]) -> Iterator[str]:
    # Brackets in the name of a folder that exists are no pattern.
    root = str(next(folder for folder in pattern.parents if folder.is_dir()))
    real, seen = os.path.realpath(root), set[str]()
    # Whoever writes `*.out` means those files, whatever their ending.
    has_ending = bool(pattern.suffix) and not _is_pattern(pattern.suffix)
    below = tuple(path + os.sep for path in left_out if path.startswith(real + os.sep))
    for match in glob.iglob(str(pattern.relative_to(root)), root_dir=root, recursive=True):
        path, steps = os.path.join(root, match), match.split(os.sep)
        hidden = any(is_hidden(step) and step not in pattern.parts for step in steps)
        if hidden or f"{real}{os.sep}{match}{os.sep}".startswith(below):
            continue
        if os.path.isdir(path):
            yield from _walk(path, left_out, seen)
        elif has_ending or names_a_table(steps[-1]):
            yield path


def _changed(name: str) -> int | None:
    """When a file last changed, or None if it has been moved away since it was listed."""
    try:
        return os.stat(name).st_mtime_ns
    except FileNotFoundError:
        return None


def _days(names: list[str], date_order: str | None) -> dict[str, date]:
    """The date in each path. One that has none, or an ambiguous one, sorts last."""
    written = {name: dates_of_path(name)[0] for name in names}
    orders = fitting_orders((one for found in written.values() for one in found), date_order)
    days = dict.fromkeys(names, date.max)
    for name, found in written.items():
        if found:
            readings = found[-1].readings
            possible = {readings[order] for order in orders or readings}
            if len(possible) == 1:
                days[name] = possible.pop()
    return days
