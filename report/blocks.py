"""What a section is made of. A block holds raw figures; the page scales, formats and escapes them.

A block with nothing to show is false, and is left out with any heading or tab that it leaves empty.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from .display import Form
from .rows import Values

Tone = Literal["plain", "good", "caution", "alert"]

_SMALL_LEGEND = 130
"""In characters. Each entry of a legend is as wide as the longest."""


class Block:
    """Drawn by the macro of ``templates/blocks.html`` that bears the name of its class."""


@dataclass(frozen=True)
class Text(Block):
    text: str
    code: bool = False

    def __bool__(self) -> bool:
        return bool(self.text)


@dataclass(frozen=True)
class Notice(Block):
    title: str
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class FileLink(Block):
    """To a file that is stored beside the report."""

    text: str
    address: str


@dataclass(frozen=True)
class Sentence:
    lead: str
    """Its first words, which link to the evidence."""
    rest: str
    link: str


@dataclass(frozen=True)
class Story(Block):
    title: str
    sentences: Sequence[Sentence]

    def __bool__(self) -> bool:
        return bool(self.sentences)


@dataclass(frozen=True)
class Figure:
    label: str
    value: float | str
    note: str = ""
    form: Form = "amount"
    tone: Tone = "plain"
    link: str = ""


@dataclass(frozen=True)
class Headlines(Block):
    figures: Sequence[Figure]


@dataclass(frozen=True)
class FindingCard:
    title: str
    lines: Sequence[str]
    aside: str = ""
    link: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Findings(Block):
    """A ranked list. The findings after the first ``shown``, and the lines after the first ``lines``, are folded."""

    title: str
    findings: Sequence[FindingCard]
    note: str = ""
    shown: int = 100
    lines: int = 3

    def __bool__(self) -> bool:
        return bool(self.findings)


@dataclass(frozen=True)
class Column:
    heading: str
    values: Sequence[Any]
    form: Form = "amount"
    links: Sequence[str] = ()


@dataclass(frozen=True)
class TableBlock(Block):
    title: str
    columns: Sequence[Column]
    note: str = ""
    strong: Sequence[int] = ()
    """The rows to stress: totals, and what is booked."""

    def __bool__(self) -> bool:
        return bool(self.columns) and len(self.columns[0].values) > 0


@dataclass(frozen=True)
class Grid(Block):
    """A triangle or matrix, which the browser lays out when it comes into view. NaN is left blank."""

    title: str
    corner: str
    rows: Sequence[str]
    columns: Sequence[str]
    values: Values
    form: Form = "amount"
    note: str = ""
    heat: Values | None = None
    """From -1, blue, to 1, orange."""
    marks: Mapping[str, Values] = field(default_factory=dict)
    """The cells that bear each of the ``MARKS``."""
    footer: int = 0
    """How many of the last rows sum up the others."""

    def __bool__(self) -> bool:
        return bool(np.isfinite(self.values).any())


MARKS = {
    "excluded": "Excluded",
    "outside_window": "Outside the window",
    "skipped": "Skipped",
    "smoothed": "Smoothed",
    "sensitive": "Sensitive",
    "entered": "Entered by hand",
    "partly_entered": "Entered for some of its months",
    "previous": "Held from the previous closing",
    "kept": "Kept by hand",
    "selected": "Selected for this step",
    "projected": "Projected",
    "unknown": "Unknown",
}


@dataclass(frozen=True)
class Series:
    name: str
    x: Sequence[Any] | Values
    y: Sequence[float] | Values
    style: Literal["line", "dashed", "dots", "joined", "bars", "area", "band", "steps"] = "line"
    """A ``band`` fills down to the series before it. ``steps`` is a waterfall between its first and last value."""
    colour: int | Literal["ink", "faint", "ramp"] | None = None
    """A place in the palette, by default the series' own. The ``ramp`` darkens from the first series to the last."""

    def __bool__(self) -> bool:
        return bool(np.isfinite(np.asarray(self.y, float)).any())


@dataclass(frozen=True)
class Axis:
    title: str = ""
    form: Form = "amount"
    """With ``text``, the values are categories."""
    log: bool = False
    step: int = 1
    """The ticks of an ``integer`` axis are multiples of this."""


@dataclass(frozen=True)
class Chart(Block):
    title: str
    series: Sequence[Series]
    x: Axis = Axis(form="text")
    y: Axis = Axis()
    note: str = ""
    stacked: bool = False
    markers: Mapping[str, float] = field(default_factory=dict)
    """Labelled vertical lines."""

    @property
    def crowded(self) -> bool:
        """Whether its legend needs the room of a larger chart."""
        names = [each.name for each in self.series if each.name and each.colour != "ramp"]
        return len(names) * max(map(len, names), default=0) > _SMALL_LEGEND

    def __bool__(self) -> bool:
        return any(self.series)


class Group(Block):
    def __init__(self, *blocks: Block) -> None:
        self.blocks = [block for block in blocks if block]

    def __bool__(self) -> bool:
        return bool(self.blocks)


class Beside(Group):
    """Blocks two abreast, unless a chart among them needs the whole width."""

    @property
    def abreast(self) -> int:
        return 1 if any(isinstance(block, Chart) and block.crowded for block in self.blocks) else 2


class Anchored(Group):
    """Blocks that a link can lead to."""

    def __init__(self, anchor: str, *blocks: Block) -> None:
        super().__init__(*blocks)
        self.anchor = anchor


class Fold(Group):
    """Detail that opens on a click, and is printed open."""

    def __init__(self, title: str, *blocks: Block) -> None:
        super().__init__(*blocks)
        self.title = title


class Tabs(Block):
    """Alternatives of which the screen shows one. All are printed, so each must have a title that says which it is."""

    def __init__(self, choices: Iterable[tuple[str, Block]]) -> None:
        self.choices = [(name, block) for name, block in choices if block]

    def __bool__(self) -> bool:
        return bool(self.choices)


def facts(title: str, values: Mapping[str, str], note: str = "") -> TableBlock:
    """Names and their values, without those that are empty."""
    given = {name: value for name, value in values.items() if value}
    return TableBlock(title, [Column("", list(given), "text"), Column("", list(given.values()), "text")], note)


def tabs(groups: Mapping[Any, Any], draw: Callable[[Any, Any], Block], name: Callable[[Any], str] = str) -> Tabs:
    """One tab for each group, as ``Rows.by`` gives them."""
    return Tabs((name(key), draw(key, rows)) for key, rows in groups.items())
