"""The `[project]` table, apart from the rest so that `sql` starts without the numerical stack."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import Field

from tailcheck.errors import InputError
from tailcheck.settings.validation import ConfigPath, Strict, validate


class Project(Strict):
    database: ConfigPath = Field(Path("tailcheck.duckdb"), validate_default=True)
    reports: ConfigPath = Field(Path("reports"), validate_default=True)
    keep_reports: int | None = Field(None, ge=1)
    seed: int = Field(0, ge=0)
    wait_seconds: float = Field(3600, ge=0)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
        is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        return tomllib.loads(content.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except FileNotFoundError:
        problem = "the config does not exist; write one with `tailcheck init`, or give --config"
    except OSError as error:
        problem = f"the config cannot be read ({error.strerror}); give a readable file"
    except UnicodeError:
        problem = "the config is not in UTF-8; save it in that encoding"
    except tomllib.TOMLDecodeError as error:
        problem = f"this is not valid TOML: {error}; correct that line"
    raise InputError(f"{path}: {problem}")


def load_project(path: Path) -> Project:
    table = read_toml(path).get("project", {})
    return validate(Project, table, f"{path}: project", folder=path.parent)


def registers_named(path: Path) -> list[Path]:
    """The user keeps these, and no export may take their place."""

    def within(table: Any) -> list[str]:
        if not isinstance(table, dict):
            return []
        own = [table["register"]] if isinstance(table.get("register"), str) else []
        return own + [name for inner in table.values() for name in within(inner)]

    return [path.parent / Path(name).expanduser() for name in within(read_toml(path))]
