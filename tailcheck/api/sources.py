"""What a check reads: a frame, some files, or the result of a query on a database."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from tailcheck.api.request import Request
from tailcheck.errors import InputError
from tailcheck.numerics.waiting import doing
from tailcheck.sources.deliveries.desk_files import Beside, read_as_delivery, read_parts
from tailcheck.sources.desks.read import DeskFile, desks_in
from tailcheck.sources.parts.files import Part, files_apart, files_of, parts_of_file
from tailcheck.sources.parts.truncation import cut_off
from tailcheck.sources.provenance import Input, deliveries_inputs, file_input
from tailcheck.sources.tables.archives import COMPRESSED_ENDINGS
from tailcheck.sources.tables.frames import frame_digest, is_frame
from tailcheck.sources.tables.raw import TableSource
from tailcheck.sources.tables.read import read_table
from tailcheck.sources.vectors.files import tables_in
from tailcheck.sources.vectors.layout import vector_columns


class CommandPaths(list[Path]):
    """Paths from the command line, for which a remedy is spelled as a flag."""


@dataclass(frozen=True)
class Sources:
    """`table` names them all in an error, and holds the frame if there is one.

    `vectors` and `tree` go with these desks.
    """

    table: TableSource
    paths: Sequence[Path] = ()
    url: str | None = None
    vectors: "Sources | None" = None
    tree: TableSource | None = None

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


def with_roll_up(sources: Sources, vectors: Any, tree: Any) -> Sources:
    """Each of the two is paths, a frame or None."""

    def further(given: Any, name: str) -> Sources:
        found = sources_of(given)
        path = Path(name) if found.table.frame is not None else found.table.path
        return replace(found, table=replace(found.table, path=path, in_python=in_python))

    in_python = sources.table.in_python
    if vectors is not None:
        sources = replace(sources, vectors=further(vectors, "vectors"))
    return sources if tree is None else replace(sources, tree=further(tree, "tree").table)


@doing("Reading the data")
def read_sources(sources: Sources, request: Request, name: str, without: Sequence[Path]) -> Read:
    """`name` is the desk of a table that names none. Folders are read `without` these files."""
    tree, vectors, date_order = sources.tree, sources.vectors, request.reading.date_order
    frames = [own for own in (vectors and vectors.table, tree) if own and own.frame is not None]
    further = [("Tree", tree.path)] if tree and tree.frame is None else []
    without = [*without, *(path for _, path in further)]
    beside = Beside((), tree, request.quantile_rule, request.challenger)
    if vectors and vectors.paths:
        pnl_files = [path for path in sources.paths if path.is_file()]
        files = _files(vectors, [*without, *pnl_files], date_order)
        beside = replace(beside, vectors=tables_in(files, vectors.table))
        without += files_apart(vectors.paths, sources.paths, vectors.table)
        further += [("Vectors", file) for file in files]
    elif vectors:
        beside = replace(beside, vectors=[vectors.table])
    if sources.paths:
        read = _read_files(sources, request, name, beside, without)
    else:
        read = _read_frame(sources, request, name, beside)

    def inputs() -> list[Input]:
        found = [file_input(role, path) for role, path in further]
        found += [Input(own.path.name.title(), "a frame", frame_digest(own)) for own in frames]
        hashes = [(own.name, own.sha256 or "") for own in found if own.role == "Vectors"]
        others = [own for own in found if own.role != "Vectors"]
        return [*read.inputs(), *deliveries_inputs("the vectors", hashes), *others]

    return Read(read.file, inputs, [*read.files, *(path for _, path in further)])


def _files(sources: Sources, without: Sequence[Path], date_order: str | None) -> list[Path]:
    if files := files_of(sources.paths, sources.table, without, date_order):
        return files
    raise sources.table.error("no table is found there; name a file, or a folder that holds some")


def _read_table(table: TableSource, request: Request, name: str, beside: Beside) -> DeskFile:
    options, raw = request.reading, read_table(table, request.reading)
    if beside.vectors or beside.tree or options.parent or vector_columns(raw):
        return read_as_delivery(raw, options, name, request.as_of, beside)
    return desks_in(raw, options, name, request.as_of)


def _read_frame(sources: Sources, request: Request, name: str, beside: Beside) -> Read:
    table, label, options = sources.table, "a frame", request.reading
    if sources.url:
        from tailcheck.sources.databases import fetch_table, shown_url

        if not options.query:
            raise table.error(f"a database needs a query; give {table.setting('query', 'SQL')}")
        table = replace(table, frame=fetch_table(sources.url, options.query, table))
        request = replace(request, reading=options.model_copy(update={"query": None}))
        label = shown_url(sources.url)
    file = _read_table(table, request, name, beside)
    return Read(file, lambda: [Input("Source", label, frame_digest(table))])


def _read_files(
    sources: Sources, request: Request, name: str, beside: Beside, without: Sequence[Path]
) -> Read:
    """Files are hashed as they are read, since they may change before a report is written."""
    table, options = sources.table, request.reading
    files = _files(sources, without, options.date_order)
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
        file = _read_table(first.pop().source(table), request, name, beside)
    else:
        file = read_parts(chain(first, rest), table, options, name, request.as_of, beside)
    file.warnings.extend(warnings)
    return Read(file, lambda: deliveries_inputs(table.path.name, hashes), files)
