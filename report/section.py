"""The register of sections. A module of ``sections/`` adds one to the report just by defining it."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Generic, TypeVar

from . import sections
from .blocks import Block
from .source import ClosingView, Segment

Scope = TypeVar("Scope", ClosingView, Segment)


@dataclass(frozen=True)
class Section(Generic[Scope]):
    name: str
    """Its anchor, and its name under report.omit."""
    title: str
    place: int
    """Sections are shown by rising place, and the segments' pages stand at ``SEGMENTS_PLACE``."""
    blocks: Callable[[Scope], Iterable[Block]]
    stages: tuple[str, ...] = ()
    """If one of these did not run, the section opens with the reason. A ``*`` stands for any text."""


class Page(Section[ClosingView]):
    """A page about the whole closing."""


class Part(Section[Segment]):
    """A part of every segment's page."""


SEGMENTS_PLACE = 30


@cache
def declared_sections() -> tuple[list[Page], list[Part]]:
    names = [f"{sections.__name__}.{module.name}" for module in pkgutil.iter_modules(sections.__path__)]
    found = [each for name in names for each in vars(importlib.import_module(name)).values()]
    return (
        sorted({each for each in found if isinstance(each, Page)}, key=lambda page: page.place),
        sorted({each for each in found if isinstance(each, Part)}, key=lambda part: part.place),
    )
