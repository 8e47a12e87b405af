"""The names of desks and models, as people write and change them."""

from collections.abc import Mapping


def current_name(name: str, rename: Mapping[str, str]) -> str:
    """The name at the end of a chain of renamings, which the config has checked for cycles."""
    while name in rename:
        name = rename[name]
    return name
