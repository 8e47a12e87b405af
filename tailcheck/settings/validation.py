"""The base of every settings model, and validation errors as one line."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from tailcheck.errors import InputError, suggest


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", "")) / path.expanduser()


def _not_a_number(value: Any) -> Any:
    """Pydantic would read 20040101 as seconds since 1970."""
    if isinstance(value, int | float):
        raise ValueError(f"{value} is not a date; write it as in 2004-01-01")
    return value


def as_confidence(level: float) -> float:
    """A level may be given as its tail's probability, or in percent."""
    level = round(1 - level if 0 < level <= 0.1 else level / 100 if level >= 50 else level, 10)
    if not 0.5 <= level < 1:
        raise ValueError(f"{level:g} is no level; give it as in 0.99, or its tail as in 0.01")
    return level


Level = Annotated[float, Field(ge=0.5, lt=1)]
AnyLevel = Annotated[float, AfterValidator(as_confidence)]
Day = Annotated[date, BeforeValidator(_not_a_number)]
ConfigPath = Annotated[Path, AfterValidator(_beside_config)]


class Strict(BaseModel):
    """Frozen settings that refuse a key they do not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def spelled_out(cls, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """The table with any short forms of its keys written in full."""
        return given

    @model_validator(mode="before")
    @classmethod
    def _name_nearest_key(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            given = cls.spelled_out(given)
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise ValueError(f"unknown key {key!r}; {suggest(str(key), known)}")
        return given


S = TypeVar("S", bound=Strict)


def validate(model: type[S], given: Mapping[str, Any], source: str, **context: Any) -> S:
    """Build `model`, or raise an InputError that starts with `source`."""
    try:
        return model.model_validate(given, context=context)
    except ValidationError as error:
        problem = error.errors()[0]
        place = _place(problem["loc"], given)
        raise InputError(f"{source}: {place}{': ' if place else ''}{_cause(problem)}") from None


def _place(location: tuple[int | str, ...], given: Any) -> str:
    """The path to the value as the user wrote it, without the union tags that pydantic adds."""
    parts = []
    for step in location:
        in_table = isinstance(given, Mapping) and step in given
        in_list = isinstance(given, list | tuple) and isinstance(step, int) and step < len(given)
        if in_table or in_list:
            parts.append(f"[{step}]" if in_list else f".{step}")
            given = given[step]
    return "".join(parts).lstrip(".")


def _cause(problem: Mapping[str, Any]) -> str:
    context = problem.get("ctx", {})
    match problem["type"]:
        case "value_error":
            return str(context["error"])
        case "missing" if isinstance(problem["loc"][-1], str):
            return f"the key {problem['loc'][-1]!r} is missing; add it"
        case "union_tag_invalid":
            tags = context["expected_tags"].replace("'", "").split(", ")
            key, tag = context["discriminator"].strip("'"), context["tag"]
            return f"unknown {key} {tag!r}; {suggest(tag, tags)}"
        case "union_tag_not_found":
            return f"the key {context['discriminator']} is missing; add it"
    message = problem["msg"]
    return f"{message[0].lower()}{message[1:]}, not {problem['input']!r}; correct the value"
