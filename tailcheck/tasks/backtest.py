"""Test, monitor and rank a batch of books."""

from prefect import task
from prefect.cache_policies import NO_CACHE

from tailcheck.backtests.assessment import Assessor, Subject
from tailcheck.backtests.null import Nulls
from tailcheck.null_cache import NullCache
from tailcheck.tasks.state import Batch, BookWork


@task(name="backtest", cache_policy=NO_CACHE)
def backtest_books(batch: Batch) -> Batch:
    nulls = Nulls(batch.settings, NullCache())
    assessor = Assessor(batch.settings, nulls, batch.threshold, batch.restart)
    everything = []
    for work in batch.books:
        subjects = _subjects(work)
        everything += subjects
        for subject in subjects:
            batch.extend(assessor.follow(subject))
            if subject.previous is None:
                batch.new_models.add((subject.record.book, subject.record.model))
        if len(work.stored) != len(subjects) or not all(s.is_unchanged for s in subjects):
            batch.add("outdated_rankings", book=[work.state.book])
            batch.extend(assessor.rank(work.records))
    batch.extend(assessor.test(everything))
    batch.books = []
    return batch


def _subjects(work: BookWork) -> list[Subject]:
    old, new = work.old_state, work.state
    same = old is not None and (old.signature, old.horizon) == (new.signature, new.horizon)
    previous = {model: stored.record for model, stored in work.stored.items()}
    return [
        Subject(
            record, previous.get(record.model), work.block_years, work.first_year, new.horizon, same
        )
        for record in work.records
    ]
