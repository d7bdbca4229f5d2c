"""Reads a file for ``closebook reserve``, and says in a few lines what was taken from it."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from ...actuarial.errors import listed
from ...actuarial.notes import warning
from ...actuarial.triangles.segment import SegmentData
from ...schemas.inputs import Reading
from .triangle_file import TriangleFile, read_triangle_file

_MOST_LINES = 12


def read_to_reserve(file: Path, cumulative: bool, valuation: date | None, options: Mapping[str, Any]) -> TriangleFile:
    """A full square has nothing left to reserve, so without a valuation it is cut back to its diagonal."""
    read = read_triangle_file(file, cumulative, valuation, options)
    if read.square_at is None or read.square_at >= (end := read.segments[0].calendar.valuation_date):
        return read
    message = (
        f"{file.name} is a full square, so it is cut back to its diagonal, {read.square_at}. "
        f"To use all of it, add --valuation {end}."
    )
    cut = read_triangle_file(file, cumulative, read.square_at, options)
    return replace(cut, notes=[warning("full_square", message), *cut.notes])


def describe_taken(read: TriangleFile) -> list[str]:
    """The valuation and the shape, then the columns and grids used and left, and any Prior row."""
    calendar = max((each.calendar for each in read.segments), key=lambda each: each.origins)
    held = dict.fromkeys(name for each in read.segments for name in (*each.triangles, *each.exposures))
    when = (
        f"Valuation {calendar.valuation_date}"
        if calendar.first_origin >= 1000 * 12
        else "Undated origins, taken as years"
    )
    segments = f" in {len(read.segments):,} segments" if len(read.segments) > 1 else ""
    shape = (
        f"{when}: origins {calendar.origin_labels[0]} to {calendar.origin_labels[-1]}, ages {calendar.ages[0]} to "
        f"{calendar.ages[-1]} months by {calendar.development_grain}; {listed(held, 10)}{segments}."
    )
    lines = [
        *map(_describe_reading, read.readings),
        *(_describe_prior(each, bool(segments)) for each in read.segments if each.prior),
    ]
    more = [f"And {len(lines) - _MOST_LINES:,} more like these."] if len(lines) > _MOST_LINES else []
    return [shape, *lines[:_MOST_LINES], *more]


def _describe_reading(reading: Reading) -> str:
    found = reading.detected
    if found["layout"] == "long":
        used = f"columns {found['columns']}"
    else:
        title = f' "{found["title"]}"' if "title" in found else ""
        edge = f"origins {found['origins']} across" if "origins" in found else f"developments {found['developments']}"
        edge = "no header" if found.get("header_row") == "none" else edge
        beside = found["columns"].partition(", ")[2]
        used = f"grid{title} ({edge})" + (f" as {found['holds']}" if "holds" in found else "")
        used += f", with {beside}" if beside else ""
    skipped = found.get("rows_skipped", "").partition("totals and notes: ")[2]
    left = {"columns": found.get("columns_ignored"), "grids": found.get("grids_ignored"), "rows": skipped}
    unused = "; ".join(f"{kind} {text}" for kind, text in left.items() if text)
    return f"{reading.source}: {used}." + (f" Not used: {unused}." if unused else "")


def _describe_prior(data: SegmentData, named: bool) -> str:
    assert data.prior is not None
    case = "" if data.prior.case_reserve is None else f", case reserves {data.prior.case_reserve[-1]:,.2f}"
    of = f" of {data.name}" if named else ""
    return f"Prior{of} (paid {data.prior.paid[-1]:,.2f}{case}) stays outside the factors, and is not projected."
