"""The working figures of every run, whatever its method, and the residuals of those that have any."""

from collections.abc import Iterator

import numpy as np

from ..blocks import Block, Column, Fold, Grid, Group, TableBlock, Tabs
from ..exhibits.triangles import show_residuals
from ..rows import Records
from ..section import Part
from ..source import Segment
from ..words import label

_SHOWN_ELSEWHERE = ("completed", "fitted", "residual", "unreliable")
_AXES = {"origin": "Origin", "development": "Development", "period": "Future period"}


def _blocks(segment: Segment) -> Iterator[Block]:
    """Of the booked layers; a run that has none of those is shown on its own layer."""
    layers = segment.rows("booked_layers").distinct("layer")
    seen: set[str] = set()
    shown = []
    runs = segment.runs("method_details")
    for title, run, details in sorted(runs, key=lambda each: tuple(each[1].values()) not in segment.booked_runs):
        if run["layer"] in layers or run["method"] not in seen:
            seen.add(run["method"])
            shown.append((title, _run(segment, title, details)))
    yield Tabs(shown)


def _run(segment: Segment, title: str, details: Records) -> Block:
    named = details.by("detail")
    by_axes: dict[tuple[str, ...], dict[str, Records]] = {}
    for name, rows in named.items():
        if name not in _SHOWN_ELSEWHERE:
            axes = tuple(axis for axis in _AXES if rows.take(slice(1)).having(axis))
            by_axes.setdefault(axes, {})[name] = rows
    scalars = by_axes.pop((), {})
    figures = [rows.first("value") for rows in scalars.values()]
    return Group(
        show_residuals(segment, title, named["residual"]) if "residual" in named else Group(),
        TableBlock(
            f"Parameters and totals: {title}",
            [Column("Figure", [*map(label, scalars)], "text"), Column("Value", figures, "number")],
            "Working figures are unscaled, cover whole origin periods, and count the run's own developments from 0.",
        ),
        *(
            Fold(f"By {' and '.join(_AXES[axis].lower() for axis in axes)}", *_grids(title, axes, rows))
            for axes, rows in by_axes.items()
        ),
    )


def _grids(title: str, axes: tuple[str, ...], details: dict[str, Records]) -> Iterator[Grid]:
    across = axes[-1]
    keys = sorted({key for rows in details.values() for key in rows.distinct(across)})
    columns = [key if isinstance(key, str) else f"{key:.0f}" for key in keys]
    if len(axes) == 1:
        values = np.vstack([rows.pivot("detail", across, "value", [name], keys) for name, rows in details.items()])
        yield Grid(
            f"By {_AXES[across].lower()}: {title}", _AXES[across], [*map(label, details)], columns, values, "number"
        )
        return
    for name, rows in details.items():
        down = rows.distinct(axes[0])
        values = rows.pivot(axes[0], across, "value", down, keys)
        yield Grid(f"{label(name)}: {title}", _AXES[across], [*map(str, down)], columns, values, "number")


SECTION = Part("workings", "Workings", 90, _blocks)
