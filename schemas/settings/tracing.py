"""Finding out which settings a stage reads, so that its result can be reused while those stay the same."""

import json
from collections.abc import Mapping
from types import FunctionType, MethodType
from typing import Any, cast

from .closing import SegmentSettings, Settings

Read = tuple[str | None, str]
"""A segment, or ``None`` for the closing, and the name of a section or key."""

WHOLE = "*"
_NAME_LISTS = ("segments", "with_own_inputs")


class Fingerprints:
    """The text of each section of some settings. Equal texts are equal sections, order included."""

    def __init__(self, settings: Settings, dump: Mapping[str, Any]) -> None:
        self._settings = settings
        self._dump = dump
        self._known: dict[Read, str] = {}

    def __getitem__(self, read: Read) -> str:
        if read not in self._known:
            segment, name = read
            scope = self._dump["segments"].get(segment, self._dump)
            if name in _NAME_LISTS:
                value = list(getattr(self._settings, name))
            else:
                value = scope if name == WHOLE else scope.get(name)
            self._known[read] = json.dumps(value)
        return self._known[read]


class Trace:
    """Offers ``settings`` that note each section read, until the trace is closed."""

    def __init__(self, settings: Settings) -> None:
        self.reads: set[Read] = set()
        self.closed = False
        self.settings = cast(Settings, _TracedScope(self, settings, None))

    def note(self, segment: str | None, name: str) -> None:
        if self.closed:
            raise AssertionError(f"a stage's result kept the settings, and {name} was read from them afterwards")
        self.reads.add((segment, name))


class _TracedScope:
    """Stands in for the closing's settings or a segment's. Their own properties and methods run on the stand-in."""

    def __init__(self, trace: Trace, settings: Settings, segment: str | None) -> None:
        self._trace, self._settings, self._segment = trace, settings, segment

    def segment(self, name: str) -> "_TracedScope":
        return _TracedScope(self._trace, self._settings, name)

    def __getattr__(self, name: str) -> Any:
        scope = self._settings if self._segment is None else self._settings.segment(self._segment)
        if name in _NAME_LISTS or name in Settings.model_fields:
            self._trace.note(self._segment, name)
            value = getattr(scope, name)
            return {each: self.segment(each) for each in value} if name == "segments" else value
        member = getattr(type(scope), name, None)
        function = member.fget if isinstance(member, property) else member
        if isinstance(function, FunctionType) and function.__module__ == Settings.__module__:
            return function(self) if isinstance(member, property) else MethodType(function, self)
        self._trace.note(self._segment, WHOLE)
        return getattr(scope, name)

    def __eq__(self, other: object) -> bool:
        raise AssertionError("a stage compares whole settings; compare the sections that matter")


def read_whole(settings: Settings, segment: str | None) -> Settings:
    """The settings themselves, for a stage that makes others from them. It then counts as having read them all, but
    for the sections of the segments other than ``segment``."""
    scope: object = settings
    if not isinstance(scope, _TracedScope):
        return settings
    for name in Settings.model_fields.keys() - {"scenarios"} if segment else [WHOLE]:
        scope._trace.note(None, name)
        if name in SegmentSettings.model_fields:
            scope._trace.note(segment, name)
    return scope._settings
