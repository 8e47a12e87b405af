"""Tell a column whose new heading is not understood from one that a delivery does not have."""

from collections.abc import Mapping, Sequence

from tailcheck.sources.deliveries.reading import Account

# Each heading of a table, with the column of the record that it fills, if any.
Layout = Mapping[str, str | None]


def layout_of(account: Account) -> Layout:
    return dict.fromkeys(account.seen) | {name: column for column, name in account.headings.items()}


def lost_heading(earlier: Sequence[Layout], account: Account) -> str | None:
    """A sentence, if the table is an earlier one with unknown headings in place of some figures.

    Taken as it is, it would leave each new day without them, and so count it as an exception.
    """
    layout = layout_of(account)
    if any(set(filter(None, own.values())) == set(account.headings) for own in earlier):
        return None
    new = [name for name in layout if not any(name in own for own in earlier)]
    unknown = [name for name in new if not layout[name]]
    for own in reversed(earlier):
        lost = [name for name, column in own.items() if column and column not in account.headings]
        if 0 < len(lost) <= len(unknown) and any(name in own for name in layout):
            return (
                f"it lacks the column {lost[0]!r} of earlier deliveries, and has a new one, "
                f"{unknown[0]!r}, that is not understood"
            )
    return None
