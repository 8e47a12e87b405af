"""Load each book's calendar and register, and hold the register against the exceptions."""

from collections.abc import Mapping
from datetime import date
from functools import cache

from tailcheck.records import Finding
from tailcheck.rules.register import require_books, unmatched
from tailcheck.rules.rulebook import Rulebook, Rules
from tailcheck.sources.rule_files import load_rulebook
from tailcheck.stages.period import Failure, Period
from tailcheck.storage.books import book_states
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
