"""The sheets of a workbook for which no view is named: the pack for a quarterly return."""

from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

RULE_VIEWS = ("zones", "exceptions", "desk_status")
# Beyond this the daily zones are left to an export of that view.
MOST_DAILY_ROWS = 100_000


def pack(
    view: Callable[[str], pa.Table], names: Sequence[str], about: Sequence[tuple[str, str]]
) -> dict[str, pa.Table]:
    """The named views, the rules' views, each quarter's last zones, and where it all came from."""
    sheets = {name: view(name) for name in (*names, *RULE_VIEWS)}
    sheets["quarter_ends"] = _quarter_ends(sheets["zones"])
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
