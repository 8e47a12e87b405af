"""`backtests` and `cell_counts`: the tests and the rules, block by block."""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd
import pyarrow.compute as pc

from tailcheck.assessment.subject import Subject, Terms
from tailcheck.assessment.view import Produced, Scope, TableView
from tailcheck.backtests.blocks import HEADLINE, Block, every_block
from tailcheck.backtests.evaluate import cell_table, evaluate
from tailcheck.backtests.nulls.cache import NullCache
from tailcheck.backtests.nulls.simulation import Nulls
from tailcheck.backtests.registry import VERDICT, require_known
from tailcheck.backtests.settings import Settings
from tailcheck.records import Record
from tailcheck.rules.frtb_rows import FRTB_RULES, frtb_rows
from tailcheck.rules.window import DAYS


def require_known_tests(settings: Settings) -> None:
    require_known(settings, FRTB_RULES)


def _backtest_rows(blocks: Sequence[Block], settings: Settings) -> pd.DataFrame:
    """The FRTB rules apply to daily blocks that are just the latest 250 days."""
    wanted = set(settings.tests or FRTB_RULES) & set(FRTB_RULES)
    rules = [
        (position, row)
        for position, block in enumerate(blocks)
        if block.basis.is_daily and wanted and block.name in HEADLINE and len(block.record) <= DAYS
        for row in frtb_rows(block.record)
        if row["test"] in wanted
    ]
    return evaluate(blocks, settings, Nulls(settings, NullCache()), rules)


def _outdated(view: TableView, subject: Subject) -> tuple[list[Block], list[Scope]]:
    """The blocks that hold a changed day."""
    blocks: list[Block] = []
    scopes: list[Scope] = []
    years, origin = subject.terms.block_years, subject.terms.first_year
    for tested, changed in view.changes(subject):
        record = tested.record
        fresh = every_block(record, years, origin) if len(record) else []
        if changed is None:
            scopes.append(Scope(record.book, record.model))
        else:
            names = {b.name for b in every_block(Record("", "", changed, {}), years, origin)}
            fresh = [block for block in fresh if block.name in names]
            scopes += [Scope(record.book, record.model, name) for name in names]
        blocks += [Block(block.name, block.record, tested.basis) for block in fresh]
    return blocks, scopes


def _tests(view: TableView, subjects: Sequence[Subject]) -> Produced:
    """Books on the same terms are tested together."""
    groups: dict[int, list[Block]] = defaultdict(list)
    settings = {id(subject.terms.tests): subject.terms.tests for subject in subjects}
    replaces = []
    for subject in subjects:
        blocks, scopes = _outdated(view, subject)
        groups[id(subject.terms.tests)] += blocks
        replaces += scopes
    frames = [_backtest_rows(blocks, settings[key]) for key, blocks in groups.items()]
    return Produced(frames, replaces)


def _cells(view: TableView, subjects: Sequence[Subject]) -> Produced:
    found = [_outdated(view, subject) for subject in subjects]
    table = cell_table([block for blocks, _ in found for block in blocks])
    return Produced([table], [scope for _, scopes in found for scope in scopes])


def _blocking(terms: Terms) -> object:
    return terms.block_years, terms.first_year, terms.horizon, terms.scenarios, terms.resolutions


BACKTESTS = TableView(
    "backtests",
    "book, model, block, start_date:date, end_date:date, n:int, test, statistic:real, "
    "p_value:real, p_finite:real, light, note, p_adjusted:real",
    revision=2,
    depends=lambda terms: (terms.tests, _blocking(terms)),
    produce=_tests,
    # Every test on the headline blocks, and those of the paper's table on the others.
    shown=pc.field("block").isin(HEADLINE)
    | pc.field("test").isin([VERDICT, "nass_8"])
    | pc.starts_with(pc.field("test"), "basel_"),
)
CELL_COUNTS = TableView(
    "cell_counts",
    "book, model, block, cell:int, observed:int, expected:real",
    revision=1,
    depends=_blocking,
    produce=_cells,
)
