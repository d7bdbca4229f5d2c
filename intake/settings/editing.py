"""Changing a settings file by program. What a change does not touch stays byte for byte.

The file is cut into statements, and tomlkit edits the one that holds a changed value. Given the whole file, it would
gather the sections of one name, and put a new key under the comment that introduces the next section.
"""

import codecs
import re
import tomllib
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from ...actuarial.entries import Place
from ...actuarial.errors import InputError
from ...actuarial.settings_lines import holds_tables, is_section, render_key, render_keys, render_lines, render_value
from ...schemas.settings.changes import lay_over
from ..files.encodings import to_utf8
from .settings_file import normalise_text, parse_toml

_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")
_KEY = re.compile(r"""(?:"(?:[^"\\]|\\.)*"|'[^']*'|[^="'])*""")


def edit_settings(content: bytes, changes: Mapping[str, Any]) -> bytes:
    """A settings file with ``changes`` laid over it, in its own encoding, line ends, comments and layout.

    The result is not checked as settings: draft with the changes first.
    """
    utf8, encoding = to_utf8(content)
    text = utf8.decode()
    mark = content[: len(content) - len(text.encode(encoding))]
    return mark + edit_text(text, changes).encode(encoding, "closebook.toml_escape")


def edit_text(text: str, changes: Mapping[str, Any]) -> str:
    """The text of a settings file, with ``changes`` laid over it."""
    wanted = _as_read(lay_over(parse_toml(normalise_text(text)), changes))
    body = text.rstrip("\x1a")
    line_end = max(re.findall(r"\r*\n|\r", body) or ["\n"], key=body.count)
    document = _Document(body, line_end)
    tried = set()
    while not _same(found := tomllib.loads(normalise_text(document.text)), wanted):
        if document.text in tried:
            raise InputError(f"these changes could not be written. Make them by hand:\n{render_lines(changes)}")
        tried.add(document.text)
        document = _Document(document.move_towards(found, wanted, ()), line_end)
    return document.text + text[len(body) :]


@dataclass(frozen=True)
class _Statement:
    """A header or a key with its value, on the lines from ``start`` up to ``stop``."""

    start: int
    stop: int
    table: Place
    place: Place

    @property
    def is_header(self) -> bool:
        return self.place == self.table


class _Document:
    """The lines of a file. Each edit returns the text with one difference less."""

    def __init__(self, text: str, line_end: str) -> None:
        self.text, self.line_end = text, line_end
        self.lines: list[str] = _LINE.findall(text)
        self.statements = list(_find_statements(self.lines))

    def move_towards(self, found: Any, wanted: Any, place: Place) -> str:
        within = self._within(place)
        if within and within[0].place == place and not within[0].is_header:
            (own,) = within
            lines = normalise_text("".join(self.lines[own.start : own.stop]))
            return self._put(own.start, own.stop, _edit_value(lines, found, wanted))
        if isinstance(found, dict) and isinstance(wanted, dict):
            for key, value in wanted.items():
                if key not in found:
                    return self._add(place, key, value)
                if not _same(found[key], value):
                    return self.move_towards(found[key], value, (*place, key))
            return self._remove((*place, next(key for key in found if key not in wanted)))
        if not isinstance(found, list) or not holds_tables(wanted):
            return self._remove(place)
        position, action = _first_difference(found, wanted)
        if action == "replace":
            return self.move_towards(found[position], wanted[position], (*place, position))
        if action == "delete":
            return self._remove((*place, position))
        block = f"[[{render_key(_keys(place))}]]\n{render_keys(wanted[position])}"
        if position:
            return self._put_block(self._within((*place, position - 1))[-1], block)
        return self._put_before(within[0], block)

    def _within(self, place: Place) -> list[_Statement]:
        return [each for each in self.statements if each.place[: len(place)] == place]

    def _add(self, parent: Place, key: str, value: Any) -> str:
        within = self._within(parent)
        beside = [each for each in within if len(each.table) <= len(parent)]
        is_dotted = bool(beside) and beside[-1].table != parent
        if not is_dotted and parent == _keys(parent) and is_section((*_keys(parent), key), value):
            block = render_lines({key: value}, _keys(parent))
            return self._put_block(within[-1] if parent else None, block)
        if beside:
            last = beside[-1]
            indent = re.split(r"\S", self.lines[last.start])[0]
            lines = render_keys({key: value}, _keys(parent[len(last.table) :]))
            return self._put(last.stop, last.stop, "".join(indent + line for line in _LINE.findall(lines)))
        lines = (f"[{render_key(_keys(parent))}]\n" if parent else "") + render_keys({key: value})
        return self._put_before(within[0], lines) if within else self._put_block(None, lines)

    def _remove(self, place: Place) -> str:
        """Comments on lines of their own stay. So does one blank line between the neighbours."""
        gone = {number for each in self._within(place) for number in range(each.start, each.stop)}
        kept: list[str] = []
        for number, line in enumerate(self.lines):
            is_doubled = number - 1 in gone and not line.strip() and not (kept and kept[-1].strip())
            if number not in gone and not is_doubled:
                kept.append(line)
        if len(self.lines) - 1 in gone and kept and not kept[-1].strip():
            kept.pop()
        return "".join(kept)

    def _put_block(self, after: _Statement | None, block: str) -> str:
        """After the section that holds a statement, with the comments that close it; by default at the end."""
        at = len(self.lines)
        if after and (header := next((e for e in self.statements if e.is_header and e.start > after.start), None)):
            at = self._top_of(header)
            while not self.lines[at - 1].strip():
                at -= 1
        before = "\n" if at and self.lines[at - 1].strip() else ""
        return self._put(at, at, before + block + ("\n" if self.lines[at:] and self.lines[at].strip() else ""))

    def _put_before(self, header: _Statement, block: str) -> str:
        at = self._top_of(header)
        return self._put(at, at, block + "\n")

    def _top_of(self, header: _Statement) -> int:
        """The first line of the comment that introduces a header."""
        floor = max((each.stop for each in self.statements if each.stop <= header.start), default=0)
        at = header.start
        while at > floor and self.lines[at - 1].strip():
            at -= 1
        return at

    def _put(self, start: int, stop: int, lines: str) -> str:
        before = "".join(self.lines[:start])
        if before and before[-1] not in "\r\n":
            before += self.line_end
        return before + lines.replace("\n", self.line_end) + "".join(self.lines[stop:])


def _find_statements(lines: list[str]) -> Iterator[_Statement]:
    table: Place = ()
    lengths: Counter[Place] = Counter()
    start = 0
    for stop in range(1, len(lines) + 1):
        text = normalise_text("".join(lines[start:stop]))
        try:
            read = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            continue
        if read and text.lstrip().startswith("["):
            table = ()
            *parents, last = _only_keys(read)
            for key in parents:
                table = (*table, key, lengths[*table, key] - 1) if lengths[*table, key] else (*table, key)
            table = (*table, last)
            if text.lstrip().startswith("[["):
                lengths[table] += 1
                table = (*table, lengths[table] - 1)
            yield _Statement(start, stop, table, table)
        elif read:
            yield _Statement(start, stop, table, (*table, *_only_keys(tomllib.loads(f"{_key_of(text)}= 0"))))
        start = stop


def _key_of(statement: str) -> str:
    return str(_KEY.findall(statement)[0])


def _only_keys(read: Any) -> Iterator[str]:
    while isinstance(read, dict) and read:
        ((key, read),) = read.items()
        yield key


def _keys(place: Place) -> tuple[str, ...]:
    return tuple(key for key in place if isinstance(key, str))


def _edit_value(statement: str, found: Any, wanted: Any) -> str:
    """One ``key = value`` with another value. In place if that reads back right, and otherwise written afresh."""
    key = _key_of(statement)
    source = "value " + statement[len(key) :]
    try:
        document = tomlkit.parse(source)
        _edit_item(document, "value", found, wanted)
        if _same(tomllib.loads(edited := document.as_string())["value"], wanted):
            return key + edited.removeprefix("value ")
    except (TOMLKitError, tomllib.TOMLDecodeError):
        pass
    document = tomlkit.parse(source)
    document["value"] = tomlkit.value(render_value(wanted))
    return key + document.as_string().removeprefix("value ")


def _edit_item(holder: Any, key: str | int, found: Any, wanted: Any) -> None:
    if isinstance(found, dict) and isinstance(wanted, dict) and found.keys() == wanted.keys():
        for name in found:
            if not _same(found[name], wanted[name]):
                _edit_item(holder[key], name, found[name], wanted[name])
    elif isinstance(found, list) and isinstance(wanted, list) and found and wanted:
        found = list(found)
        while not _same(found, wanted):
            position, action = _first_difference(found, wanted)
            if action == "replace":
                _edit_item(holder[key], position, found[position], wanted[position])
                found[position] = wanted[position]
            elif action == "delete":
                del holder[key][position], found[position]
            else:
                holder[key].insert(position, tomlkit.value(render_value(wanted[position])))
                found.insert(position, wanted[position])
    else:
        holder[key] = tomlkit.value(render_value(wanted))


def _first_difference(found: list[Any], wanted: list[Any]) -> tuple[int, str]:
    """Where two lists first differ, and whether to replace, delete or insert there."""
    ours, theirs = ([_spell(each) for each in items] for items in (found, wanted))
    at = next((n for n, pair in enumerate(zip(ours, theirs, strict=False)) if pair[0] != pair[1]), None)
    if at is None:
        return min(len(ours), len(theirs)), "delete" if len(ours) > len(theirs) else "insert"
    action = SequenceMatcher(None, ours[at:], theirs[at:], autojunk=False).get_opcodes()[0][0]
    return at, action


def _same(one: Any, other: Any) -> bool:
    return _spell(one) == _spell(other)


def _spell(value: Any) -> str:
    """Equal for equal values: 1 and 1.0 are, true and 1 are not, and the order of a table's keys is no matter."""
    if isinstance(value, dict):
        return repr(sorted((key, _spell(each)) for key, each in value.items()))
    if isinstance(value, list):
        return f"list{[_spell(each) for each in value]}"
    return repr(int(value) if isinstance(value, float) and value.is_integer() else value)


def _as_read(settings: Mapping[str, Any]) -> dict[str, Any]:
    """As they will be read back: tuples as lists, keys as text, accents composed."""
    try:
        return tomllib.loads(unicodedata.normalize("NFC", render_keys(settings)))
    except (TOMLKitError, tomllib.TOMLDecodeError) as error:
        raise InputError(
            f"a change holds what a settings file cannot ({error}). Give text, numbers or dates."
        ) from None


def _escape(error: UnicodeError) -> tuple[str, int]:
    """A character that the file's encoding lacks can only be new, and so stands between double quotes."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(f"\\U{ord(each):08x}" for each in error.object[error.start : error.end]), error.end


codecs.register_error("closebook.toml_escape", _escape)
