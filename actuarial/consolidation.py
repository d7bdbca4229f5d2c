"""Segments added up. Their amounts are already in the reporting currency, and no method is run again."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import reduce
from operator import add

import numpy as np

from .errors import NotApplicable, listed
from .estimate import Estimate, add_flows
from .notes import Note, info
from .triangles.calendar import Calendar
from .triangles.periods import period_label
from .triangles.segment import SegmentData
from .triangles.triangle import Triangle


def consolidated_triangles(segments: Sequence[SegmentData]) -> tuple[dict[str, Triangle], list[Note]]:
    """The cell-by-cell sum of each triangle that all segments have. They must share one calendar."""
    _require_one_calendar(segments)
    names = dict.fromkeys(name for data in segments for name in data.triangles)
    lacking = {name: [data.name for data in segments if name not in data.triangles] for name in names}
    notes = [
        info(
            "not_consolidated",
            f"The {name.replace('_', ' ')} triangles are not added up: there is none for "
            f"{listed(without)}. No reserve is affected.",
        )
        for name, without in lacking.items()
        if without
    ]
    return {
        name: reduce(add, (data.triangles[name] for data in segments)) for name in names if not lacking[name]
    }, notes


def consolidated_estimates(segments: Sequence[Mapping[str, Estimate]]) -> dict[str, Estimate]:
    """The sum of the segments' own results, for each run that all of them have."""
    return {
        name: Estimate(
            first.calendar,
            np.sum([runs[name].latest for runs in segments], axis=0),
            np.sum([runs[name].ultimate for runs in segments], axis=0),
            add_flows(*(runs[name].flows for runs in segments)),
        )
        for name, first in segments[0].items()
        if all(name in runs for runs in segments)
    }


def _require_one_calendar(segments: Sequence[SegmentData]) -> None:
    first = segments[0]
    for other in segments[1:]:
        for key in (each.name for each in fields(Calendar) if each.compare):
            values = [getattr(data.calendar, key) for data in (first, other)]
            if values[0] != values[1]:
                ours, theirs = (period_label(v, "month") if key in ("first_origin", "valuation") else v for v in values)
                raise NotApplicable(
                    f'Segments "{first.name}" and "{other.name}" differ in {key} ({ours} and {theirs}), so their '
                    "origins do not add up. Give all segments the same [calendar]."
                )
