"""Settings as lines of TOML: for a message that says what to add, and for a program that edits the file."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import tomlkit

_SCOPES = ("segments", "scenarios")
_NAMED_TABLES = ("methods", "development", "ratios")


def render_lines(changes: Mapping[str, Any], place: tuple[str, ...] = ()) -> str:
    """The lines that give these settings, which stand in the table at ``place``. ``None`` is left out.

    >>> print(render_lines({"segments": {"Motor TPL": {"selection": {"methods": {"mack": 1}}}}}), end="")
    [segments."Motor TPL".selection]
    methods = { mack = 1 }
    """
    return "\n".join(_render_blocks(changes, place))


def render_keys(table: Mapping[str, Any], prefix: tuple[str, ...] = ()) -> str:
    """``key = value`` lines with no header. Each entry of a list or table of entries has a line of its own."""
    lines = []
    for name, value in _given(table).items():
        keys = (*prefix, name)
        if isinstance(value, Mapping) and value and all(isinstance(each, Mapping) for each in value.values()):
            lines.append(render_keys(value, keys))
        elif holds_tables(value):
            entries = "".join(f"  {render_value(each)},\n" for each in value)
            lines.append(f"{render_key(keys)} = [\n{entries}]\n")
        else:
            lines.append(f"{render_key(keys)} = {render_value(value)}\n")
    return "".join(lines)


def render_key(keys: Sequence[str]) -> str:
    return ".".join(key if key and tomlkit.key(key).as_string() == key else render_value(key) for key in map(str, keys))


def render_value(value: Any) -> str:
    """One value on one line."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{render_key([key])} = {render_value(each)}" for key, each in _given(value).items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(render_value, value))}]"
    if isinstance(value, str):
        # tomlkit writes the escape character as TOML 1.1 does, which Python's own reader refuses.
        return '"' + "\\u001b".join(tomlkit.string(part).as_string()[1:-1] for part in value.split("\x1b")) + '"'
    return str(tomlkit.item(value).as_string())


def is_section(place: Sequence[str], value: Any) -> bool:
    """Whether a value is written under a header of its own, as the manual writes it."""
    if holds_tables(value):
        return len(place) == 1
    keys = place[2:] if place[0] in _SCOPES else place
    return isinstance(value, Mapping) and (len(keys) <= 1 or (len(keys) == 2 and keys[0] in _NAMED_TABLES))


def holds_tables(value: Any) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(isinstance(each, Mapping) for each in value)


def _render_blocks(table: Mapping[str, Any], place: tuple[str, ...], *, is_headed: bool = False) -> Iterator[str]:
    given = _given(table)
    sections = {key: value for key, value in given.items() if is_section((*place, key), value)}
    lines = render_keys({key: value for key, value in given.items() if key not in sections})
    if lines or (is_headed and not sections):
        yield f"[{render_key(place)}]\n{lines}" if place else lines
    for key, value in sections.items():
        if isinstance(value, Mapping):
            yield from _render_blocks(value, (*place, key), is_headed=True)
        else:
            yield from (f"[[{render_key([key])}]]\n{render_keys(each)}" for each in value)


def _given(table: Mapping[str, Any]) -> dict[str, Any]:
    return {str(key): value for key, value in table.items() if value is not None}
