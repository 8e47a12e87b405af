"""Hold a level against the exceptions, where its heading can be read in more than one way."""

import numpy as np
from scipy.special import bdtr, bdtrc

from tailcheck.records import level_tag, levels_of
from tailcheck.sources.desks.levels import other_readings
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.signs import Figures

CONTRADICTED_BELOW = 0.001
# The other reading need not be a good model, only a far likelier one.
TIMES_LIKELIER = 100


def check_levels(figures: Figures, options: DeskOptions) -> None:
    """Stop if the exceptions plainly speak for another reading. A merged record is warned of."""
    loss, source = figures.columns.get("loss"), figures.raw.source
    if loss is None:
        return
    for level in levels_of(figures.columns, "var"):
        name = f"var_{level_tag(level)}"
        heading = figures.raw.names[figures.assigned[name].column]
        others = other_readings(heading, level)
        if not others or level == options.confidence or any("=" in var for var in options.var):
            continue
        var = figures.columns[name]
        known = ~np.isnan(loss + var) & (var != 0)
        count, days = int(np.sum(known & (loss > var))), int(known.sum())
        likeliest = max(others, key=lambda other: _p_value(count, days, other))
        own, rival = _p_value(count, days, level), _p_value(count, days, likeliest)
        if own < CONTRADICTED_BELOW and rival > TIMES_LIKELIER * own:
            text = (
                f"{figures.label(name)} reads as VaR at {100 * level:g}%, but {count:,} of "
                f"{days:,} days are exceptions, and it may also mean {100 * likeliest:g}%; give "
                f"the level that the model claims, with {source.setting('level', str(likeliest))} "
                f"or {source.setting('level', str(level))}"
            )
            if figures.is_as_written:
                raise source.error(text)
            figures.warnings.append(text)


def _p_value(count: int, days: int, level: float) -> float:
    """The smaller tail of the binomial law at this count."""
    at_least = bdtrc(count - 1, days, 1 - level) if count else 1.0
    return float(min(bdtr(count, days, 1 - level), at_least))
