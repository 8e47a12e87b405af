"""What a check reads: a frame, some files, or the result of a query on a database."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from tailcheck.errors import InputError
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.read import DeskFile, read_desks
from tailcheck.sources.parts.files import Part, files_of, parts_of_file
from tailcheck.sources.parts.truncation import cut_off
from tailcheck.sources.provenance import Input, deliveries_inputs
from tailcheck.sources.tables.archives import COMPRESSED_ENDINGS
from tailcheck.sources.tables.frames import frame_digest, is_frame
from tailcheck.sources.tables.raw import TableSource


class CommandPaths(list[Path]):
    """Paths from the command line, for which a remedy is spelled as a flag."""


@dataclass(frozen=True)
class Sources:
    """`table` names them all in an error, and holds the frame if there is one."""

    table: TableSource
    paths: Sequence[Path] = ()
    url: str | None = None

    @property
    def stem(self) -> str:
        """The name of a desk that has no other: that of the first file, or of its folder."""
        path = self.paths[0] if self.paths else Path("data")
        while not path.exists() and path != path.parent:  # a glob
            path = path.parent
        path = path.resolve() if path.is_dir() else path
        if path.suffix in COMPRESSED_ENDINGS:
            path = path.with_suffix("")
        return path.stem if self.paths else "data"


@dataclass(frozen=True)
class Read:
    """The desks, the `files` that they came from, and a function that gives the hashes."""

    file: DeskFile
    inputs: Callable[[], list[Input]]
    files: Sequence[Path] = ()


def sources_of(given: Any, url: str | None = None) -> Sources:
    in_python = not isinstance(given, CommandPaths)
    if isinstance(given, str | PathLike):
        given = [given]
    if is_frame(given) and url is None:
        # Later edits of the caller's frame must not reach views that are computed later.
        frame = given.copy(deep=False) if isinstance(given, pd.DataFrame | pd.Series) else given
        return Sources(TableSource(Path("data"), in_python=True, frame=frame))
    is_list = isinstance(given, list | tuple)
    has_data = bool(given) if is_list else given is not None
    if has_data == (url is not None):
        choice = "a path or a DataFrame, or else url=" if in_python else "a file, or else --url"
        raise InputError(f"check: give {choice} with a query")
    if url is not None:
        from tailcheck.sources.databases import shown_url

        name = Path(shown_url(url).replace("://", ":"))
        return Sources(TableSource(name, in_python=in_python), url=url)
    if not (is_list and all(isinstance(path, str | PathLike) for path in given)):
        raise InputError(
            f"the data are a {type(given).__name__}, which is not a table; give a DataFrame, a "
            "path or a list of paths"
        )
    paths = [Path(path).expanduser() for path in given]
    name = paths[0] if len(paths) == 1 else Path(f"{paths[0]} and {len(paths) - 1:,} more")
    return Sources(TableSource(name, in_python=in_python), paths)


def read_sources(
    sources: Sources,
    options: DeskOptions,
    name: str,
    as_of: date | None,
    without: Sequence[Path] = (),
) -> Read:
    """`name` is the desk of a table that names none. Folders are read `without` these files."""
    table, label = sources.table, "a frame"
    if sources.paths:
        return _read_files(sources, options, name, as_of, without)
    if sources.url:
        from tailcheck.sources.databases import fetch_table, shown_url

        if not options.query:
            raise table.error(f"a database needs a query; give {table.setting('query', 'SQL')}")
        table = replace(table, frame=fetch_table(sources.url, options.query, table))
        options, label = options.model_copy(update={"query": None}), shown_url(sources.url)
    file = read_desks(table, options, name, as_of)
    return Read(file, lambda: [Input("Source", label, frame_digest(table))])


def _read_files(
    sources: Sources, options: DeskOptions, name: str, as_of: date | None, without: Sequence[Path]
) -> Read:
    """Files are hashed as they are read, since they may change before a report is written."""
    table = sources.table
    files = files_of(sources.paths, table, without, options.date_order)
    if not files:
        raise table.error("no table is found there; name a file, or a folder that holds some")
    hashes: list[tuple[str, str]] = []
    warnings: list[str] = []

    def parts() -> Iterator[Part]:
        for part in (part for file in files for part in parts_of_file(file, table)):
            hashes.append((part.path.name, hashlib.sha256(part.content).hexdigest()))
            if reason := cut_off(part, options, None):
                warnings.append(f"{part.path.name}: {reason}")
            yield part

    rest = parts()
    first = list(islice(rest, 2))
    if len(first) == 1 and files == list(sources.paths):
        file = read_desks(first.pop().source(table), options, name, as_of)
    else:
        from tailcheck.sources.deliveries.desk_files import read_parts

        file = read_parts(chain(first, rest), table, options, name, as_of)
    file.warnings.extend(warnings)
    return Read(file, lambda: deliveries_inputs(table.path.name, hashes), files)
