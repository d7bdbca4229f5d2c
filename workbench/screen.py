"""The register of screens, and what a screen is given to draw itself from."""

import importlib
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from urllib.parse import parse_qsl, urlencode

from ..actuarial.large_claims.layers import Layers
from ..report.rows import Records
from ..report.source import Segment
from ..schemas.inputs import ONLY_SEGMENT
from . import screens
from .state.figures import Figures
from .state.review import Review
from .widgets import Item, Link

FINDINGS = "checks"


@dataclass(frozen=True)
class Screen:
    name: str
    """It starts the screen's address."""
    title: str
    place: int
    """In the menu, by rising place."""
    draw: Callable[["View"], Iterable[Item]]
    by_segment: bool = True
    needs_figures: bool = True
    """Otherwise it is drawn while the gate blocks too."""


@cache
def list_screens() -> dict[str, Screen]:
    names = [f"{screens.__name__}.{module.name}" for module in pkgutil.iter_modules(screens.__path__)]
    found = {
        each for name in names for each in vars(importlib.import_module(name)).values() if isinstance(each, Screen)
    }
    return {screen.name: screen for screen in sorted(found, key=lambda each: each.place)}


class View:
    """One address on one draft, such as ``factors?segment=Motor&run=chain_ladder``."""

    def __init__(self, review: Review, figures: Figures, address: str) -> None:
        self.review = review
        self.source = figures
        name, _, query = address.partition("?")
        self.parameters = dict(parse_qsl(query))
        self.screen = list_screens().get(name) or next(iter(list_screens().values()))
        if not figures.has_figures and (self.screen.needs_figures or (self.screen.by_segment and not figures.segments)):
            self.screen = list_screens()[FINDINGS]
        named = self.parameters.get("segment", "")
        self.segment_name = named if named in figures.segments else next(iter(figures.segments), "")
        self.is_waiting = False
        """It was drawn without a table that is still being computed."""

    @property
    def segment(self) -> Segment:
        """``segment.rows(table)`` computes this segment's rows only."""
        return self.source.segments[self.segment_name]

    @property
    def scope(self) -> tuple[str, ...]:
        """Where the segment's settings are written. Data without segments have theirs at the top."""
        is_whole = list(self.source.segments) == [ONLY_SEGMENT] and not self.source.settings.segments
        return () if is_whole else ("segments", self.segment_name)

    @property
    def carried(self) -> dict[str, str]:
        """The parameters that the menu takes along to another screen."""
        return {key: value for key, value in self.parameters.items() if key in ("run", "layer")}

    @cached_property
    def layers(self) -> Layers:
        layers: Layers = self.source.draft.find_layers(self.segment_name)
        return layers

    def read_previous(self, table: str) -> Records | None:
        """The segment's rows at the previous closing."""
        return self.source.previous.rows_of(table, self.segment_name) if self.source.previous else None

    def has(self, table: str, *, whole: bool = False, patience: float = 0.0) -> bool:
        """Whether a slow table is ready: the segment's rows, or the ``whole``. The screen is redrawn when it is.

        ``patience`` is how many seconds the click may wait for it.
        """
        wanted = (table, None if whole else self.segment_name)
        is_ready = self.source.ask_for(wanted, patience)
        self.is_waiting |= self.source.has_figures and not self.source.is_settled(wanted)
        return is_ready

    def address(self, screen: str = "", **changes: str) -> str:
        """This one with other parameters, or that of another screen on the same segment. An empty one is dropped."""
        kept = ({} if screen else self.parameters) | {"segment": self.segment_name}
        query = urlencode({key: value for key, value in (kept | changes).items() if value})
        return f"{screen or self.screen.name}?{query}".rstrip("?")

    def choose(self, parameter: str, options: Mapping[str, str]) -> tuple[str, list[Link]]:
        """The value of a parameter, by default the first option, and the links that set it, for ``Choices``."""
        given = self.parameters.get(parameter, "")
        chosen = given if given in options else next(iter(options), "")
        return chosen, [
            Link(label, self.address("", **{parameter: key}), key == chosen) for key, label in options.items()
        ]
