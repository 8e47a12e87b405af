"""A benchmark's VaR: that of a fund's reference portfolio, or a rival model of a desk."""

from tailcheck.rules.regimes import has_var_limit
from tailcheck.sources.desks import vocabulary
from tailcheck.sources.desks.headings import MEASURES, OUTCOME_ROLES, words_of
from tailcheck.sources.desks.hints import reference
from tailcheck.sources.desks.options import DeskOptions
from tailcheck.sources.desks.roles import Meanings
from tailcheck.sources.tables.raw import RawTable

BENCHMARK = "benchmark"
FUND = {"fund", "fonds"}


def without_benchmarks(
    raw: RawTable, figures: Meanings, options: DeskOptions, has_price: bool
) -> Meanings:
    """Leave out the VaR and ES of a fund's benchmark, which forecast another portfolio's loss."""
    every = {c: m for c, m in figures.items() if m.role == "var"}
    if options.var or len(every) < 2:
        return figures
    outcomes = [c for c, m in figures.items() if m.role in OUTCOME_ROLES]
    of_outcomes = frozenset().union(*(figures[c].tags() for c in outcomes))
    words = {c: m.tags(with_filler=True) for c, m in every.items()}
    model_words = vocabulary.MODEL_NAMES - {BENCHMARK} - frozenset.intersection(*words.values())
    unnamed = [c for c in every if not words[c] & model_words]
    of_fund = {c for c in unnamed if words[c] & FUND and BENCHMARK not in words[c]}
    apart = [
        c
        for c in unnamed
        if (BENCHMARK in words[c] or (of_fund and c not in of_fund and every[c].tags()))
        and not every[c].tags() & (of_outcomes - FUND)
    ]
    own = set(unnamed) - set(apart)
    if not (apart and own) or (of_fund and not outcomes and BENCHMARK not in words[apart[0]]):
        return figures

    def choosing(columns: list[int]) -> str:
        return raw.source.setting("var", [reference(raw, column) for column in columns])

    is_return = any(
        word.text in vocabulary.OUTCOMES[2] for c in outcomes for word in words_of(raw.names[c])
    )
    # Beside "LSTM VaR", a benchmark is the model to beat.
    is_plain = any(every[c].tags() <= every[apart[0]].tags() for c in own)
    if not (of_fund or (is_return and is_plain) or has_price or has_var_limit(options.regimes)):
        raw.notes.append(
            f"{raw.label(apart[0])} is taken as a rival model of the same P&L; if it is the VaR "
            f"of another portfolio, give {choosing([c for c in every if c not in apart])}"
        )
        return figures
    raw.notes.append(
        f"{raw.label(apart[0])} is taken as the VaR of another portfolio, and is not tested; if "
        f"it is a rival model, give {choosing(list(every))}"
    )
    tags = {every[c].tags() for c in apart}
    return {c: m for c, m in figures.items() if not (m.role in MEASURES and m.tags() in tags)}
