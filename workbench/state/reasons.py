"""Reasons that are still owed. Until Save asks for it, a judgement's reason is a marker that says what was done."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .differences import Given

WANTED = "Reason wanted: "


def list_wanted(given: Any) -> list[str]:
    """The titles of the edits that have no reason yet, each once."""
    return list(dict.fromkeys(_find_markers(given)))


def name_wanted(given: Given, title: str) -> Given:
    """Give the markers of the latest edit its title."""
    named: Given = _replace_markers(given, lambda found: WANTED + (found or title))
    return named


def give_reasons(given: Given, reasons: Mapping[str, str]) -> Given:
    """By title. A judgement whose reason is left blank gets none."""
    explained: Given = _replace_markers(given, lambda title: reasons.get(title, "").strip() or None)
    return explained


def show_reason(reason: str) -> str:
    return "Asked for when you save" if reason.startswith(WANTED) else reason


def _is_marker(key: str, value: Any) -> bool:
    return key == "reason" and isinstance(value, str) and value.startswith(WANTED)


def _find_markers(given: Any) -> Iterator[str]:
    if isinstance(given, Mapping):
        for key, value in given.items():
            yield from [value.removeprefix(WANTED)] if _is_marker(key, value) else _find_markers(value)
    elif isinstance(given, list):
        for each in given:
            yield from _find_markers(each)


def _replace_markers(given: Any, explain: Callable[[str], str | None]) -> Any:
    if isinstance(given, list):
        return [_replace_markers(each, explain) for each in given]
    if not isinstance(given, Mapping):
        return given
    replaced = {
        key: explain(value.removeprefix(WANTED)) if _is_marker(key, value) else _replace_markers(value, explain)
        for key, value in given.items()
    }
    return {key: value for key, value in replaced.items() if value is not None}
