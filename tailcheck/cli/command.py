"""A command that drops no flag. Left to itself, the parser keeps the last of a repeated one."""

from collections.abc import Mapping
from typing import Any, ClassVar

from typer.core import TyperCommand, TyperOption

from tailcheck.errors import InputError


class StrictCommand(TyperCommand):
    # The flags under each heading of --help.
    topics: ClassVar[Mapping[str, str]] = {}

    def format_options(self, ctx: Any, formatter: Any) -> None:
        topic_of = {flag: topic for topic, flags in self.topics.items() for flag in flags.split()}
        sections: dict[str, list[tuple[str, str]]] = {
            topic: [] for topic in ("Arguments", *self.topics, "Options")
        }
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Options" if isinstance(parameter, TyperOption) else "Arguments"
                sections[topic_of.get(parameter.opts[0], usual)].append(record)
        for topic, records in sections.items():
            if records:
                with formatter.section(topic):
                    formatter.write_dl(records)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = self.make_parser(ctx).parse_args(args=list(args))[2]
        for option in dict.fromkeys(given):
            takes_one = isinstance(option, TyperOption) and not (option.multiple or option.is_flag)
            if takes_one and given.count(option) > 1:
                _require_one_value(option.opts[0], _values_of(option.opts, args))
        return super().parse_args(ctx, args)


def _values_of(flags: list[str], args: list[str]) -> list[str]:
    values = []
    for argument, following in zip(args, [*args[1:], ""], strict=True):
        flag, has_value, value = argument.partition("=")
        if flag in flags:
            values.append(value if has_value else following)
    return values


def _require_one_value(flag: str, values: list[str]) -> None:
    if len(set(values)) > 1:
        raise InputError(f"{flag} is given {len(values)} times, and takes one value; keep one")
