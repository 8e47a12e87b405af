"""The few tests that a book's page shows, each with the question that it answers."""

from collections.abc import Sequence
from typing import NamedTuple

from tailcheck.assessment.book_results import BookResults, Result
from tailcheck.records import level_tag
from tailcheck.reports.wording import percent

# A correct model answers yes to each. Of several ids, the first that has a result is shown.
QUESTIONS = (
    (("binomial_{}",), "Are exceptions at {} rare enough?"),
    (("kupiec_{}",), "Is their number right, neither too high nor too low?"),
    (("independence_{}",), "Is an exception no likelier on the day after another?"),
    (("dq_{}",), "Are exceptions as frequent as they should be, whatever the last days brought?"),
    (("tracking_{}",), "Does VaR keep up with the P&L's recent volatility?"),
    (("nass_8", "trinomial"), "Are the counts right at several levels of the tail at once?"),
    (("spectral_pns",), "Has the tail the right weight and shape?"),
    (("md_zu",), "Are tail losses no likelier after large moves?"),
    (("ridge",), "Is ES large enough for the losses beyond VaR?"),
    (("anderson_darling",), "Is the whole distribution right, gains included?"),
)


class Answer(NamedTuple):
    """There is a result for each model, or None where its columns do not allow the test."""

    question: str
    test: str
    results: list[Result | None]


def answers(book: BookResults, models: Sequence[str], block: str, level: float) -> list[Answer]:
    found, tag = [], level_tag(level)
    for ids, question in QUESTIONS:
        for test in (name.format(tag) for name in ids):
            results = [book.result(model, block, test) for model in models]
            if any(results):
                found.append(Answer(question.format(percent(level)), test, results))
                break
    return found
