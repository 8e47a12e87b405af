"""The sheets of a workbook for which no view is named: the pack for a quarterly return."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

RULE_VIEWS = ("zones", "exceptions", "desk_status")
# Beyond this the daily zones are left to an export of that view.
MOST_DAILY_ROWS = 100_000
ON_RETURNS = (
    "C 24.00, MR2-A, MR3 and MR4 need the regime basel25, and FFIEC 102 the regime us. Their "
    "multipliers follow the reference date's own count; capital in zones and quarter_ends uses "
    "multiplier_in_force, which the quarter before set. A date's VaR is that of the evening "
    "before. They hold VaR and stressed VaR alone, with no incremental or specific risk"
)


def pack(
    view: Callable[[str], pa.Table],
    names: Sequence[str],
    returns: Callable[[pa.Table, pa.Table], Mapping[str, pa.Table]],
    about: Sequence[tuple[str, str]],
) -> dict[str, pa.Table]:
    """The named views, the rules' views, each quarter's last zones, the sheets that `returns`
    makes of the zones and the exceptions, and where it all came from."""
    sheets = {name: view(name) for name in (*names, *RULE_VIEWS)}
    sheets["quarter_ends"] = _quarter_ends(sheets["zones"])
    sheets |= returns(sheets["zones"], sheets["exceptions"])
    about = [*about, ("Returns", ON_RETURNS)]
    if len(sheets.get("MR4", ())) > MOST_DAILY_ROWS:
        del sheets["MR4"]
        about = [*about, ("MR4", "too many rows for this workbook; make a pack of fewer desks")]
    if len(sheets["zones"]) > MOST_DAILY_ROWS:
        del sheets["zones"]
        about = [*about, ("Daily zones", "too many for this workbook; export the view zones")]
    items, texts = zip(*about, strict=True)
    return sheets | {"about": pa.table({"item": items, "value": texts})}


def _quarter_ends(zones: pa.Table) -> pa.Table:
    """From rows in order of book, model, regime and date. The last quarter may be unfinished."""
    if not len(zones):
        return zones
    quarters = pc.floor_temporal(zones["date"], unit="quarter").cast(pa.int32()).fill_null(0)
    keys = [zones["book"], zones["model"], zones["regime"], quarters]
    changes = [pc.not_equal(key[1:], key[:-1]).to_numpy() for key in keys]
    return zones.filter(np.append(np.any(changes, axis=0), True))
