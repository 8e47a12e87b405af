"""Where a failure is told, as far as a config that may be invalid still says."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from tailcheck.errors import InputError
from tailcheck.notices.settings import Channels
from tailcheck.settings.project import Project, read_toml
from tailcheck.settings.validation import S, validate


def salvaged_settings(config: Path) -> tuple[Project, Channels]:
    """The keys of `[project]` and `[alerts]` that are valid, with defaults for the others."""
    try:
        tables = read_toml(config)
    except InputError:
        tables = _readable_tables(config)
    return (
        _valid_keys(Project, tables.get("project"), config),
        _valid_keys(Channels, tables.get("alerts"), config),
    )


def _readable_tables(config: Path) -> dict[str, Any]:
    """A slip of syntax spoils only the table in which it stands."""
    content = config.read_bytes()
    is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = content.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
    readable, tables = "", {}
    for section in re.split(r"(?m)^(?=[ \t]*\[)", text):
        with suppress(tomllib.TOMLDecodeError):
            tables = tomllib.loads(readable + section)
            readable += section
    return tables


def _valid_keys(model: type[S], table: Any, config: Path) -> S:
    valid = {}
    for key, value in table.items() if isinstance(table, dict) else ():
        with suppress(InputError):
            validate(model, {key: value}, str(config), folder=config.parent)
            valid[key] = value
    return validate(model, valid, str(config), folder=config.parent)
