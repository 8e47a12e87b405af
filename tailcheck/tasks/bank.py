"""Judge the desks of each file together, once all of them are stored."""

from collections.abc import Mapping

from tailcheck.assessment.bank import adjusted_p_values, bank_wide_rows
from tailcheck.assessment.book import AssessedBook, AssessmentSettings
from tailcheck.records.makeup import Makeup
from tailcheck.storage import bank
from tailcheck.storage.books import book_states, load_records, model_states
from tailcheck.storage.database import Connection
from tailcheck.tasks.stage import stage


@stage("judge the bank")
def judge_files(
    connection: Connection,
    files: Mapping[str, AssessmentSettings],
    makeups: Mapping[str, Makeup | None],
) -> None:
    bank.remove_files_without_desks(connection)
    states = book_states(connection).values()
    for origin, settings in files.items():
        verdicts, nodes = (
            bank.load_verdicts(connection, origin),
            [s.book for s in states if s.is_node],
        )
        bank.save_adjusted(connection, verdicts, adjusted_p_values(verdicts, nodes))
        models = model_states(
            connection, [s.book for s in states if s.origin == origin and not s.is_node]
        )
        records = load_records(connection, [model for model in models if not model.signature])
        books = [
            AssessedBook(r.book, (r,), settings.with_makeup(makeups.get(r.book))) for r in records
        ]
        bank.save_bank_wide(connection, origin, bank_wide_rows(origin, books, settings))
