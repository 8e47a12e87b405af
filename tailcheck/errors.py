"""Errors that are reported to the user as one line, and the exit status of each."""

from collections.abc import Iterable
from difflib import get_close_matches


class TailcheckError(Exception):
    """A step failed. The message names the step, the cause and the remedy."""

    exit_status = 1


class InputError(TailcheckError, ValueError):
    """A config, file or argument is wrong. The message names the place, cause and remedy."""

    exit_status = 2


class HeldDelivery(TailcheckError):
    """A delivery looks wrong, and is kept out of the record until it is corrected or accepted."""


class FactorMissing(TailcheckError):
    """A book was not updated because its factor failed or is held, which is the one cause."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for a name that is not among `choices`."""
    choices = list(choices)
    nearest = get_close_matches(word, choices, n=1, cutoff=0.5)
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    return f"choose from {', '.join(choices[:30])}" if choices else "define it first"


def one_line(error: BaseException) -> str:
    """An exception as a single line; foreign ones keep their class name."""
    text = " ".join(str(error).split())
    return text if isinstance(error, TailcheckError) else f"{type(error).__name__}: {text}"
