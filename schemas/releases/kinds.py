"""The three kinds of change that a release can make to the results of unchanged settings and data."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ...actuarial.options import Options

if TYPE_CHECKING:
    from ..manifest import Closing

BOOKED_TABLES = frozenset(
    {"summary", "booked", "booked_layers", "cash_flows", "claims_provision", "solvency", "ifrs17"},
)
"""The figures that go into the accounts. A replay excuses no change in their rows."""


@dataclass(frozen=True, kw_only=True)
class ReleaseChange:
    name: str
    """A stable snake_case name, by which messages and tables cite it."""
    release: str
    """The first release that has it."""
    summary: str
    """What that release does, in one sentence for an actuary."""
    touches: str
    """Whose closings it touches, in a phrase."""

    @property
    def citation(self) -> str:
        return f"{self.name} ({self.release}): {self.summary}"

    def is_after(self, release: str) -> bool:
        return _numbers(self.release) > _numbers(release)


@dataclass(frozen=True, kw_only=True)
class ChangedDefault(ReleaseChange):
    """A key whose default gives other figures than earlier releases did. Their closings replay on ``former``."""

    options: type[Options]
    key: str
    former: object
    """The value that reproduces the earlier releases. Stored settings that lack the key take it."""


@dataclass(frozen=True, kw_only=True)
class Correction(ReleaseChange):
    """A wrong result put right. The replay of a closing that it touches differs, and names it."""

    applies: Callable[["Closing"], bool]
    """Whether it may touch a stored closing, told from that closing's settings and tables."""


@dataclass(frozen=True, kw_only=True)
class Revision(ReleaseChange):
    """A note, check or diagnostic that is withdrawn or counted otherwise. A replay leaves it out, and says so."""

    tables: tuple[str, ...]
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The rows, by the values of some columns, such as ``{"code": ("no_tail",)}``. By default all."""
    columns: tuple[str, ...] = ()
    """By default the whole row."""

    def __post_init__(self) -> None:
        if booked := BOOKED_TABLES.intersection(self.tables):
            raise AssertionError(f"{self.name} moves {sorted(booked)}, so it is a correction or a changed default")


def _numbers(release: str) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"\d+", release)[:3])
