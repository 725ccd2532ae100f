"""The errors and warnings that mcphoton raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Something that the user supplied cannot be used. The message gives the cause and the mend."""


class ConvergenceWarning(UserWarning):
    """Some cells stopped before their error bars met the tolerance or could be trusted."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The mend for a misspelt word: the nearest choice, or else all of them."""
    choices = list(choices)
    nearest = get_close_matches(word.lower(), choices, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"use one of: {', '.join(choices)}"


@contextmanager
def blamed_on(where: object, separator: str = ": ") -> Iterator[None]:
    """Put a file, table or key in front of the message of any InputError from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}{separator}{error}") from None
