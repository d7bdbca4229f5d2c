"""What a calculation wants its reader to know."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["info", "warning"]


@dataclass(frozen=True)
class Note:
    """A remark that reaches the report. Every fallback leaves a warning."""

    severity: Severity
    code: str
    """A stable snake_case name for the kind of remark, by which the report groups them."""
    message: str


def warning(code: str, message: str) -> Note:
    return Note("warning", code, message)


def info(code: str, message: str) -> Note:
    return Note("info", code, message)
