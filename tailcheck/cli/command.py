"""A command that drops no flag. Left to itself, the parser keeps the last of a repeated one."""

from typing import Any

from typer.core import TyperCommand, TyperOption

from tailcheck.errors import InputError


class StrictCommand(TyperCommand):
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
