"""The errors that Closebook raises on purpose. Anything else is a fault of ours."""

from collections.abc import Iterable
from difflib import get_close_matches


class ClosebookError(Exception):
    """A refusal whose message is written for the user."""

    exit_code = 1


class InputError(ClosebookError, ValueError):
    """A mistake in the settings, an argument or a file. The message gives the place, value and remedy."""

    exit_code = 2


class NotApplicable(ClosebookError):
    """The conditions of a method fail on these data. The other methods carry on."""


class Refusal(ClosebookError):
    """Checks stopped a run. The message names them but holds no claim's data, since Prefect records it."""

    def __init__(self, message: str, findings: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.findings = tuple(findings)
        """For the terminal: each fault with its file, row and value."""
        self.report = ""
        """Where the quality report was written."""


class GateBlocked(Refusal):
    """The data did not pass the quality gate, or the results a control that can be waived."""

    exit_code = 3


class ControlFailed(Refusal):
    """The results do not add up, which is a fault of ours."""


class IntegrityError(ClosebookError):
    """A stored file or the audit trail has been changed, cut short or removed."""

    exit_code = 4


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
