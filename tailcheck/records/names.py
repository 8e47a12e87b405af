"""The names of desks and models, as people write and change them."""

from collections.abc import Iterable, Mapping


def current_name(name: str, rename: Mapping[str, str]) -> str:
    """The name at the end of a chain of renamings, which the config has checked for cycles."""
    while name in rename:
        name = rename[name]
    return name


def folded(name: str) -> str:
    """A name without its case and spacing."""
    return "".join(name.casefold().replace("_", " ").split())


def spellings(written: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """The known name for each written one that differs from it alone in case and spacing only."""
    alike: dict[str, set[str]] = {}
    for name in known:
        alike.setdefault(folded(name), set()).add(name)
    matches = {name: alike.get(folded(name), set()) for name in written}
    return {name: min(found) for name, found in matches.items() if len(found) == 1}
