"""The source files behind a user's forecaster: its modules, and the user's own that they import."""

import ast
import hashlib
import importlib.util
import site
import sys
import sysconfig
from collections.abc import Collection, Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path


def source_digests(modules: Collection[str], packages: Collection[str]) -> list[str]:
    """The SHA-256 of each of the user's files that `modules` reach, in order of module name.

    A file is the user's if it is in one of the top-level `packages`, or is not installed. Imports
    are read from the source, so one inside a function counts before that function has run.
    """
    digests, seen, waiting = {}, set(), list(modules)
    while waiting:
        name = waiting.pop()
        if name in seen:
            continue
        seen.add(name)
        package = name.partition(".")[0]
        if package == "tailcheck" or (spec := _find(name)) is None or spec.origin is None:
            continue
        if package in packages or not _is_installed(Path(spec.origin)):
            source = _read(spec, spec.origin)
            digests[name] = hashlib.sha256(source).hexdigest()
            waiting += _imports(source, spec.parent or "")
    return [digests[name] for name in sorted(digests)]


def _find(name: str) -> ModuleSpec | None:
    """Where a module's file is, found without importing anything; None if it has no file."""
    if file := getattr(sys.modules.get(name), "__file__", None):
        return sys.modules[name].__spec__ or importlib.util.spec_from_file_location(name, file)
    package, *parts = name.split(".")
    try:
        spec = importlib.util.find_spec(package)
    except (ImportError, ValueError):
        return None
    for part in parts:
        if spec is None or spec.submodule_search_locations is None:
            return None
        spec = PathFinder.find_spec(part, list(spec.submodule_search_locations))
    if spec is None or spec.origin is None or not spec.has_location:
        return None
    spec_under_full_name = ModuleSpec(name, spec.loader, origin=spec.origin)
    spec_under_full_name.submodule_search_locations = spec.submodule_search_locations
    return spec_under_full_name


def _is_installed(file: Path) -> bool:
    """Whether a file belongs to Python itself or to an installed library."""
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    if not file.is_absolute():  # the origin of a module that is frozen into Python
        return str(file) == "frozen"
    return any(file.resolve().is_relative_to(Path(folder).resolve()) for folder in folders)


def _read(spec: ModuleSpec, file: str) -> bytes:
    """The loader also reads from a zip archive. A file that is gone is empty."""
    try:
        if get_data := getattr(spec.loader, "get_data", None):
            return bytes(get_data(file))
        return Path(file).read_bytes()
    except OSError:
        return b""


def _imports(source: bytes, package: str) -> Iterator[str]:
    """Every name in the import statements of `source` that may be a module."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # a compiled module
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                parts = alias.name.split(".")
                yield from (".".join(parts[: end + 1]) for end in range(len(parts)))
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):  # a relative import outside a package
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield base
                yield from (f"{base}.{alias.name}" for alias in node.names)
