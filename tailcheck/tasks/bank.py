"""Judge the desks of each file together, once all of them are stored."""

from collections.abc import Mapping

from tailcheck.assessment.bank import adjusted_p_values, bank_wide_rows
from tailcheck.assessment.book import AssessedBook, AssessmentSettings
from tailcheck.storage import bank
from tailcheck.storage.books import book_states, load_records, model_states
from tailcheck.storage.database import Connection
from tailcheck.tasks.stage import stage


@stage("judge the bank")
def judge_files(connection: Connection, files: Mapping[str, AssessmentSettings]) -> None:
    bank.remove_files_without_desks(connection)
    states = book_states(connection).values()
    for origin, settings in files.items():
        verdicts = bank.load_verdicts(connection, origin)
        bank.save_adjusted(connection, verdicts, adjusted_p_values(verdicts))
        models = model_states(connection, [s.book for s in states if s.origin == origin])
        records = load_records(connection, [model for model in models if not model.signature])
        books = [AssessedBook(record.book, (record,), settings) for record in records]
        bank.save_bank_wide(connection, origin, bank_wide_rows(origin, books, settings))
