"""What the page and the server say to each other."""

from typing import Any, Literal

from pydantic import BaseModel


class Request(BaseModel):
    address: str = ""
    revision: str = ""
    """Of the draft that the user was looking at."""


class Target(BaseModel):
    """A cell, by the keys of its row and column. Those of a pasted value that falls outside the sheet are empty."""

    row: str
    column: str
    text: str = ""
    shown: str = ""
    """Its text and marks on the user's screen."""


class Gesture(Request):
    widget: str
    verb: Literal["toggle", "enter", "clear", "command", "submit"]
    cells: list[Target] = []
    command: str = ""
    values: dict[str, str] = {}
    decimal_mark: Literal[".", ","] = "."
    """That of the user's computer."""
    confirmed: bool = False
    """The user has seen how doubtful values are read."""


class SaveRequest(Request):
    reasons: dict[str, str] = {}


class MergeRequest(Request):
    prefer_mine: bool = True


class PreviewLine(BaseModel):
    place: str
    text: str
    read_as: str = ""
    remark: str = ""
    is_fault: bool = False


class SavePreview(BaseModel):
    wanted: list[str]
    """The edits that have no reason yet."""
    lines: list[str]
    """The changed lines of the file, each after a +, a - or a space."""
    revision: str
    refusal: str = ""


class Answer(BaseModel):
    stamp: str
    """It changes with anything that the page shows."""
    page: dict[str, Any] | None = None
    """Left out if the page has it already."""
    said: str = ""
    refusal: str = ""
    preview: list[PreviewLine] = []
