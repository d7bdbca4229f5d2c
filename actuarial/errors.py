"""The errors that Closebook raises on purpose. Anything else is a fault of ours."""

from collections.abc import Iterable
from difflib import get_close_matches


class ClosebookError(Exception):
    """A refusal whose message is written for the user."""


class InputError(ClosebookError, ValueError):
    """A mistake in the settings, an argument or a file. The message gives the place, value and mend."""


class NotApplicable(ClosebookError):
    """The conditions of a method fail on these data. The other methods carry on."""


def nearest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the closest known one, else all of them.

    >>> nearest("windw", ["window", "tail"])
    'Did you mean "window"?'
    """
    names = list(known)
    if close := get_close_matches(name, names, n=1):
        return f'Did you mean "{close[0]}"?'
    return f"Choose from: {listed(names, 30)}." if names else "There is none to choose from."


def listed(items: Iterable[object], most: int = 8) -> str:
    """A list short enough for a message.

    >>> listed(range(5), most=3)
    '0, 1, 2 and 2 more'
    """
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")
