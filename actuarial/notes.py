"""What a calculation wants its reader to know.

A warning says what was seen, what it may do to the figures, and what to do, in an actuary's words and with ages in
months. What needs no action is a remark. A key of the settings stands only in the lines to copy that end a message.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from textwrap import dedent, indent
from typing import Any, Literal

Severity = Literal["info", "warning"]

_INDENT = "    "
_THE_SEGMENT = "NAME"


@dataclass(frozen=True)
class Note:
    """A warning or a remark that reaches the report. Every fallback leaves one."""

    severity: Severity
    code: str
    """A stable snake_case name for the kind of remark, by which the report groups them."""
    message: str


def warning(code: str, message: str, settings: Mapping[str, Any] | None = None) -> Note:
    """``settings`` become lines to copy. Keys in no table are options of the run that raises the note."""
    return Note("warning", code, add_lines(message, settings))


def info(code: str, message: str, settings: Mapping[str, Any] | None = None) -> Note:
    return Note("info", code, add_lines(message, settings))


def as_remark(note: Note) -> Note:
    return replace(note, severity="info")


def in_segment(**settings: Any) -> dict[str, Any]:
    """Settings of the segment that the note is about, which ``place_lines`` names."""
    return {"segments": {_THE_SEGMENT: settings}}


def add_lines(message: str, settings: Mapping[str, Any] | None) -> str:
    """The message, then the settings as indented lines of TOML."""
    if not settings:
        return message
    from .settings_lines import render_lines

    return _join_lines(message, render_lines(settings))


def split_lines(message: str) -> tuple[str, str]:
    """The prose of a message, and its lines to copy.

    >>> split_lines(add_lines("There is no tail.", {"tail": 1.05}))
    ('There is no tail.', 'tail = 1.05')
    """
    prose, found, lines = message.partition(f"\n{_INDENT}")
    return prose, dedent(_INDENT + lines) if found else ""


def strip_lines(message: str) -> str:
    """The prose alone, to be quoted in another sentence."""
    return split_lines(message)[0]


def place_lines(message: str, segment: str | None, run: str | None) -> str:
    """With its lines to copy under the tables of this segment and run."""
    prose, lines = split_lines(message)
    if not lines or segment is None:
        return message
    from .settings_lines import render_key

    table = render_key(["segments", segment])
    lines = re.sub(rf"(?m)^\[segments\.{_THE_SEGMENT}\.", lambda _: f"[{table}.", lines)
    if run is not None and not lines.startswith("["):
        lines = f"[{table}.methods.{render_key([run])}]\n{lines}"
    return _join_lines(prose, lines)


def show_amount(value: float) -> str:
    """An amount in a message: cents only where they matter.

    >>> show_amount(1744109.43), show_amount(-12.5)
    ('1,744,109', '-12.50')
    """
    return format(value, "z,.0f" if abs(value) >= 1000 else "z,.2f")


def _join_lines(prose: str, lines: str) -> str:
    return f"{prose}\n{indent(lines.rstrip(), _INDENT)}"
