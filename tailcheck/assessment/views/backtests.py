"""`backtests` and `cell_counts`: the tests and the rules, block by block."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import pyarrow.compute as pc

from tailcheck.assessment.book import AssessedBook, AssessmentSettings
from tailcheck.assessment.view import Produced, Scope, TableView
from tailcheck.backtests.blocks import HEADLINE, Block
from tailcheck.backtests.evaluate import cell_table, evaluate
from tailcheck.backtests.nulls.cache import NullCache
from tailcheck.backtests.nulls.simulation import Nulls
from tailcheck.backtests.registry import VERDICT, require_known
from tailcheck.backtests.settings import BacktestSettings
from tailcheck.rules.frtb_rows import frtb_rows
from tailcheck.rules.regimes import FRTB_RULES
from tailcheck.rules.window import DAYS


def require_known_tests(tests: BacktestSettings) -> None:
    require_known(tests, FRTB_RULES)


def _rule_rows(
    assessed: AssessedBook, blocks: Sequence[Block]
) -> Iterator[tuple[int, dict[str, Any]]]:
    """The FRTB rules go with the daily blocks that are just the latest 250 rows."""
    wanted = set(assessed.settings.tests.tests or FRTB_RULES) & set(FRTB_RULES)
    if assessed.settings.makeup.is_node:
        return  # the rules are about desks
    rows = cache(lambda model: frtb_rows(assessed.ledgers[model]))
    for position, block in enumerate(blocks):
        if not assessed.settings.is_ruled(block.record.model):
            continue
        if wanted and block.basis.is_daily and block.name in HEADLINE and len(block.record) <= DAYS:
            yield from (
                (position, row) for row in rows(block.record.model) if row["test"] in wanted
            )


def _outdated(view: TableView, assessed: AssessedBook) -> tuple[list[Block], list[Scope]]:
    """The blocks that hold a changed day."""
    blocks: list[Block] = []
    scopes: list[Scope] = []
    for tested, changed in view.changes(assessed):
        record = tested.record
        if changed is None:
            blocks += assessed.blocks(tested)
            scopes.append(Scope(record.book, record.model))
        else:
            fresh, names = assessed.changed_blocks[record.model]
            blocks += fresh
            scopes += [Scope(record.book, record.model, name) for name in names]
    return blocks, scopes


def _tests(
    view: TableView,
    books: Sequence[AssessedBook],
    on_blocks: Collection[str] | None = None,
    verdict_alone: bool = False,
) -> Produced:
    """Books with the same settings are tested together."""
    groups = defaultdict(list)
    for assessed in books:
        groups[repr(assessed.settings.tests)].append(assessed)
    frames, replaces = [], []
    for alike in groups.values():
        blocks: list[Block] = []
        rules = []
        for assessed in alike:
            own, scopes = _outdated(view, assessed)
            own = [block for block in own if on_blocks is None or block.name in on_blocks]
            rules += [(len(blocks) + position, row) for position, row in _rule_rows(assessed, own)]
            blocks += own
            replaces += scopes
        tests = alike[0].settings.tests
        if verdict_alone and VERDICT in (tests.tests or [VERDICT]):
            tests = tests.model_copy(update={"tests": (VERDICT,)})
        frames.append(evaluate(blocks, tests, Nulls(tests, NullCache()), rules))
    return Produced(frames, replaces)


def _cells(view: TableView, books: Sequence[AssessedBook]) -> Produced:
    found = [_outdated(view, assessed) for assessed in books]
    table = cell_table([block for blocks, _ in found for block in blocks])
    return Produced([table], [scope for _, scopes in found for scope in scopes])


def _blocking(settings: AssessmentSettings) -> object:
    return (
        settings.block_years,
        settings.first_year,
        settings.horizon,
        settings.scenarios,
        settings.resolutions,
        settings.makeup.scenarios,
    )


BACKTESTS = TableView(
    "backtests",
    "book, model, block, start_date:date, end_date:date, n:int, test, statistic:real, "
    "p_value:real, p_finite:real, light, note, p_adjusted:real, faults",
    revision=9,
    depends=lambda own: (own.tests, _blocking(own), own.rules.counting, own.role),
    produce=_tests,
    # Every test on the headline blocks, and those of the paper's table on the others.
    shown=pc.field("block").isin(HEADLINE)
    | pc.field("test").isin([VERDICT, "nass_8"])
    | pc.starts_with(pc.field("test"), "basel_"),
)
CELL_COUNTS = TableView(
    "cell_counts",
    "book, model, block, cell:int, observed:int, expected:real",
    revision=3,
    depends=_blocking,
    produce=_cells,
)


def some_backtests(blocks: Collection[str], verdict_alone: bool) -> TableView:
    """The view on these blocks alone, since each further size of block needs nulls of its own."""
    return replace(
        BACKTESTS, produce=partial(_tests, on_blocks=blocks, verdict_alone=verdict_alone)
    )
