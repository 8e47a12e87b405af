"""Test ids, and the battery that a set of columns allows."""

import re
from collections.abc import Callable, Collection
from functools import partial

from tailcheck.backtests.outcome import Backtest, Outcome
from tailcheck.backtests.samples import Samples
from tailcheck.backtests.settings import MOST_CELLS, BacktestSettings
from tailcheck.backtests.statistics import (
    coverage,
    independence,
    multinomial,
    shortfall,
    shortfall_regression,
    spectral,
    tracking,
    uniformity,
    waiting,
)
from tailcheck.backtests.statistics.kernels import Discrete, KernelSet, standard_kernels
from tailcheck.errors import InputError, suggest
from tailcheck.records import Array, level_tag, levels_of, tag_level

VERDICT = "verdict"
PIT = ("pit",)
ON_REQUEST = ("tbfi_", "esr_")
CONDITIONAL_KERNELS = ("bin", "z3p", "zu", "zlp", "zll", "pns")
TRINOMIAL_LEVELS = (0.975, 0.99)

CellTest = Callable[[Array, multinomial.Levels], Outcome]

CELL_TESTS: dict[str, CellTest] = {
    "pearson": multinomial.pearson,
    "nass": multinomial.nass,
    "lrt": multinomial.lrt,
    "probit_lrt": multinomial.probit_lrt,
}


def exception_columns(columns: Collection[str], *levels: float) -> tuple[str, ...]:
    """Where exceptions at these levels come from: the loss and VaR if given, else the PIT."""
    given = ("loss", *(f"var_{level_tag(level)}" for level in levels))
    return given if "pit" not in columns or set(given) <= set(columns) else PIT


def _level_tests(
    settings: BacktestSettings, columns: Collection[str], level: float
) -> list[Backtest]:
    sides, lags = settings.sides, settings.lags
    families: dict[str, tuple[Callable[..., Outcome], int]] = {
        "binomial": (coverage.binomial, 1),
        "basel": (coverage.basel, 1),
        "score": (partial(coverage.score, alternative=sides), 1),
        "wald": (partial(coverage.wald, alternative=sides), 1),
        "kupiec": (partial(coverage.kupiec, alternative=sides), 1),
        "independence": (independence.independence, 2),
        "christoffersen": (independence.christoffersen, 2),
        "duration": (independence.duration, 3),
        "dq": (partial(independence.dynamic_quantile, lags=lags), 2 * lags + 2),
        "tuff": (waiting.first_failure, 1),
        "tbf": (partial(waiting.between_failures, mixed=True), 1),
        "tbfi": (partial(waiting.between_failures, mixed=False), 1),
    }
    on_overlap = dict.fromkeys(("binomial", "basel"), coverage.in_runs) | {
        family: families[family][0] for family in ("score", "kupiec")
    }
    figures = ("loss", f"var_{level_tag(level)}")
    follows = partial(tracking.tracking, level=level)
    tests = [
        Backtest(
            f"{family}_{level_tag(level)}",
            exception_columns(columns, level),
            partial(test, level=level),
            fewest,
            counting=True,
            on_overlap=partial(on_overlap[family], level=level) if family in on_overlap else None,
            smooth_from=level if family == "duration" else 1.0,
        )
        for family, (test, fewest) in families.items()
    ]
    name = f"tracking_{level_tag(level)}"
    return [*tests, Backtest(name, figures, follows, tracking.FEWEST_DAYS, smooth_from=level)]


def _on_cells(test: CellTest, levels: multinomial.Levels) -> Callable[[Samples], Outcome]:
    return lambda samples: test(multinomial.cell_counts(samples, levels), levels)


def _cell_tests(settings: BacktestSettings, cells: int) -> list[Backtest]:
    levels = multinomial.equal_levels(cells, settings.tail_level)
    return [
        Backtest(f"{family}_{cells}", PIT, _on_cells(test, levels), 2, counting=True)
        for family, test in CELL_TESTS.items()
    ]


def _spectral_tests(settings: BacktestSettings) -> list[Backtest]:
    window, lags, given = settings.spectral_window, settings.lags, settings.conditioning
    conditioning = given if callable(given) else spectral.CONDITIONING[given]
    plain, conditional = [], []
    for name, members in {**standard_kernels(window), **settings.kernels}.items():
        kernels = KernelSet(members, window)
        test = partial(spectral.spectral, kernels=kernels, alternative=settings.sides)
        smooth = 1.0 if all(isinstance(k, Discrete) for k in members) else window[0]
        plain.append(Backtest(f"spectral_{name}", PIT, test, smooth_from=smooth))
        if name in CONDITIONAL_KERNELS or name in settings.kernels:
            md = partial(
                spectral.conditional, kernels=kernels, lags=lags, conditioning=conditioning
            )
            if isinstance(members[0], Discrete) and given in spectral.CONTINUOUS:
                smooth = min(members[0].levels)  # the regressors smooth it
            conditional.append(Backtest(f"md_{name}", PIT, md, 2 * lags + 2, smooth_from=smooth))
    return plain + conditional


def shortfall_level(columns: Collection[str], usual: float) -> float:
    """The level of the ES to test: one with a VaR if any has, and `usual` or else the lowest."""
    given = set(levels_of(columns, "es"))
    levels = given & set(levels_of(columns, "var")) or given
    return usual if usual in levels or not levels else min(levels)


def _shortfall_tests(settings: BacktestSettings, columns: Collection[str]) -> list[Backtest]:
    level, tail = shortfall_level(columns, settings.tail_level), settings.tail_level
    figures, sides = shortfall.shortfall_columns(level), settings.sides
    lags, understated = settings.du_escanciano_lags, settings.alternative or "greater"
    tests: dict[str, tuple[tuple[str, ...], Callable[[Samples], Outcome], int]] = {
        "ridge": (figures, lambda s: shortfall.ridge(s, level, understated), 1),
        "mcneil_frey": (figures, lambda s: shortfall.mcneil_frey(s, level, sides), 1),
        "costanzino_curran": (PIT, lambda s: shortfall.costanzino_curran(s, tail, sides), 1),
        "du_escanciano": (PIT, lambda s: shortfall.du_escanciano(s, tail, lags), lags + 2),
        "acerbi_szekely": (figures, lambda s: shortfall.acerbi_szekely(s, level, understated), 1),
        "acerbi_szekely_z1": (
            figures, lambda s: shortfall.acerbi_szekely_z1(s, level, understated), 1,
        ),
        "nolde_ziegel": (figures, lambda s: shortfall.nolde_ziegel(s, level), 3),
        "nolde_ziegel_one_sided": (
            figures, lambda s: shortfall.nolde_ziegel_one_sided(s, level), 3,
        ),
        "berkowitz_tail": (PIT, lambda s: shortfall.berkowitz_tail(s, tail), 2),
    }  # fmt: skip
    if figures[1] not in columns and figures[2] in columns:
        alone = partial(shortfall.ridge_alone, level=level, alternative=understated)
        tests["ridge"] = ((figures[0], figures[2]), alone, shortfall.FEWEST_DAYS_ALONE)
    regression = partial(shortfall_regression.intercept, level=level)
    return [
        *(Backtest(name, *test, smooth_from=max(level, tail)) for name, test in tests.items()),
        Backtest("esr_intercept", figures, regression, 100, is_calibrated=True),
    ]


def catalogue(settings: BacktestSettings, columns: Collection[str]) -> dict[str, Backtest]:
    """Every single test at the levels and cell counts that the settings or columns name."""
    levels = [*settings.levels, *levels_of(columns, "var")]
    cells = list(settings.cells)
    for name in settings.tests or ():
        family, _, suffix = name.rpartition("_")
        if family in CELL_TESTS and suffix.isdigit() and 1 <= int(suffix) <= MOST_CELLS:
            cells.append(int(suffix))
        elif re.fullmatch(r"[5-9]\d{1,5}", suffix):
            levels.append(tag_level(suffix))
    trinomial = _on_cells(multinomial.nass, TRINOMIAL_LEVELS)
    tests = [
        *(test for level in levels for test in _level_tests(settings, columns, level)),
        *(test for count in cells for test in _cell_tests(settings, count)),
        Backtest(
            "trinomial", exception_columns(columns, *TRINOMIAL_LEVELS), trinomial, 2, counting=True
        ),
        *_spectral_tests(settings),
        *_shortfall_tests(settings, columns),
        Backtest("berkowitz", PIT, uniformity.berkowitz, 5, smooth_from=0.0),
        Backtest("anderson_darling", PIT, uniformity.anderson_darling, 2, smooth_from=0.0),
    ]
    return {test.id: test for test in tests}


def require_known(settings: BacktestSettings, rules: Collection[str] = ()) -> None:
    known = [*catalogue(settings, PIT), VERDICT, *rules]
    for name in settings.tests or ():
        if name not in known:
            raise InputError(f"unknown test {name!r}; {suggest(name, known)}")


def battery(settings: BacktestSettings, columns: Collection[str]) -> list[Backtest]:
    """The tests that the settings ask for and the columns allow."""
    return [
        test
        for test in catalogue(settings, columns).values()
        if set(test.columns) <= set(columns)
        and (test.id in settings.tests if settings.tests else not test.id.startswith(ON_REQUEST))
    ]
