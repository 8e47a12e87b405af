"""Where a feed's deliveries come from: files, or a query on a database."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from tailcheck.settings.validation import ConfigPath
from tailcheck.sources.databases import require_no_password, resolved_url, shown_url
from tailcheck.sources.tables.raw import TableOptions

Paths = ConfigPath | Annotated[tuple[ConfigPath, ...], Field(min_length=1)]
# These say where a table is, or apply to the whole record. They play no part in reading its cells.
NOT_OF_READING = {"path", "url", "password_variable", "recent_days", "var_lag", "scenarios"}


def _beside_config(url: str, info: ValidationInfo) -> str:
    require_no_password(url)
    return resolved_url(url, Path((info.context or {}).get("folder", "")))


class FeedOptions(TableOptions):
    """`path` is a file, a folder or a glob, or a list of them.

    With `url`, the `query` runs on that database, where a daily run binds `:since` to
    `recent_days` before the latest day that it has.
    """

    path: Paths | None = None
    url: Annotated[str, AfterValidator(_beside_config)] | None = None
    password_variable: str | None = None
    recent_days: int = Field(30, ge=0, le=100_000)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.path is None and self.url is None:
            raise ValueError("the key 'path' is missing; add it")
        if self.path is not None and self.url is not None:
            raise ValueError("both path and url are given; keep one of them")
        if self.url and not self.query:
            raise ValueError('a url needs a query; add one, as in query = "SELECT * FROM pnl"')
        return self

    @property
    def paths(self) -> tuple[Path, ...]:
        return (self.path,) if isinstance(self.path, Path) else self.path or ()

    @property
    def source_name(self) -> str:
        """As the report shows it."""
        return shown_url(self.url) if self.url else ", ".join(path.name for path in self.paths)

    @property
    def source_path(self) -> Path:
        """As an error names it."""
        return self.paths[0] if len(self.paths) == 1 else Path(self.source_name)

    def reading_settings(self, model: type[TableOptions], **further: Any) -> str:
        """Those keys of `model` that decide how a table is read. A change reads the files anew."""
        stated = self.model_dump(
            include=set(model.model_fields) - NOT_OF_READING, exclude_defaults=True
        )
        return repr(sorted((stated | further).items()))
