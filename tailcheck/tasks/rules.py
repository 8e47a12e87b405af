"""Load each book's calendar and register, and hold the register against the exceptions."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache

from tailcheck.config import Config
from tailcheck.records import Finding, Record
from tailcheck.records.names import current_name
from tailcheck.rules.register import require_books, unmatched
from tailcheck.rules.rulebook import Rulebook, Rules
from tailcheck.sources.rule_files import load_rulebook
from tailcheck.stages.period import Failure, Period
from tailcheck.storage.books import book_states, model_states
from tailcheck.storage.database import Connection
from tailcheck.storage.results import exceptions_on
from tailcheck.tasks.stage import stage


@stage("read the rules")
def read_rules(
    rules: Mapping[str, Rules], period: Period
) -> tuple[dict[str, Rulebook], list[Failure]]:
    """By the config's book. One whose files cannot be read keeps its stored results."""
    load = cache(load_rulebook)
    return period.each(rules, lambda name: load(rules[name], as_of=period.until))


def with_current_names(
    connection: Connection,
    config: Config,
    rulebooks: Mapping[str, Rulebook],
    delivered: Sequence[Record],
) -> dict[str, Rulebook]:
    """With the registers' books and models named as this run stores them."""
    if not any(rulebook.entries for rulebook in rulebooks.values()):
        return dict(rulebooks)
    states, market = book_states(connection), config.market_books | config.holdings_books
    books = {*states, *market, *(record.book for record in delivered)}
    models = {state.model for state in model_states(connection, list(states))}
    models |= {record.model for record in delivered}
    models |= {plan.name for book in market.values() for plan in config.models_of(book)}
    # Books may share a register, and a name that one has given up may be in use in another.
    rename = {
        old: new
        for book in config.reported_books.values()
        for old in book.rename
        if (new := current_name(old, book.rename)) in books and old not in books
    }
    return {name: own.with_names(books, models, rename) for name, own in rulebooks.items()}


@stage("check the register")
def check_registers(
    connection: Connection, rulebooks: Mapping[str, Rulebook], until: date | None
) -> list[Finding]:
    states = book_states(connection).values()
    findings = list(dict.fromkeys(w for rulebook in rulebooks.values() for w in rulebook.warnings))
    for entries in {rulebook.entries for rulebook in rulebooks.values() if rulebook.entries}:
        books = {
            s.book
            for s in states
            if s.origin in rulebooks and rulebooks[s.origin].entries == entries
        }
        require_books(entries, len(books))
        rows = exceptions_on(connection, sorted({entry.date for entry in entries}))
        findings += unmatched(entries, (row for row in rows if row["book"] in books), until)
    return findings
