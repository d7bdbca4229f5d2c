"""Segments straight from a file or a DataFrame, with no settings file and no gate. A fault is an ``InputError``."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ...actuarial.errors import InputError, listed, nearest
from ...actuarial.notes import Note, warning
from ...actuarial.options import Conventions, parse_options
from ...actuarial.triangles.periods import month_of, parse_valuation
from ...actuarial.triangles.segment import Exposure, SegmentData
from ...schemas.inputs import ONLY_SEGMENT
from ...schemas.settings.inputs import CalendarSettings, FileSettings, TriangleOptions, TriangleSettings
from ..files.sources import source_at
from ..side_tables.vectors import OpenPeriod, exposure_of
from ..values.fields import constant
from ..values.reader import Reader
from .cells import read_cells
from .regrain import on_settings
from .supplied import Supplied, supplied_triangles

Given = str | PathLike[str] | pd.DataFrame
Section = TypeVar("Section", bound=FileSettings)

READING_KEYS = tuple(
    key for key in (*TriangleOptions.model_fields, *CalendarSettings.model_fields) if key != "cumulative"
)
"""The options of ``read_segments``: those of [triangles] and of [calendar]."""

_AGREEMENT = 0.01
_ENOUGH_STEPS = 10


def read_segments(
    source: Given, *, cumulative: bool, valuation: date | None = None, **options: Any
) -> tuple[list[SegmentData], list[Note]]:
    """The segments of a grid or a long table, by name, and what their reader should know.

    Without a valuation it is the file's latest diagonal; with one, later cells are cut back.
    """
    valuation = valuation and parse_valuation(f"{valuation.year:04d}-{valuation:%m-%d}")
    given = {"later_cells": "exclude", **options, "cumulative": cumulative}
    reader, section, settings = open_directly(source, TriangleSettings, given, valuation)
    cells = read_cells(reader, section)
    raise_problems(reader)
    assert cells is not None
    cells = cells if "segment" in cells else cells.assign(segment=constant(ONLY_SEGMENT, len(cells)))
    supplied = supplied_triangles(reader, cells, section, settings, month_of(valuation) if valuation else None)
    notes = raise_problems(reader)
    conventions, segments = Conventions(), []
    for name, each in supplied.items():
        place = each.source if len(supplied) == 1 else f'{each.source}, segment "{name}"'
        try:
            notes += _check_cells(each, section, place)
            triangles, prior = on_settings(each.triangles, settings)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        data = SegmentData(triangles, name, prior=prior, earned_share=settings.elapsed_share, conventions=conventions)
        data, doubts = _with_premium(data, each, section)
        segments.append(replace(data, currency=each.currencies[0]) if each.currencies else data)
        notes += doubts
    return segments, list(dict.fromkeys([*notes, *_belied_basis(supplied, cumulative)]))


def open_directly(
    source: Given, model: type[Section], options: Mapping[str, Any], valuation: date | None
) -> tuple[Reader, Section, CalendarSettings]:
    """A reader of one table, with the options parted between its section and the calendar."""
    known = [key for key in (*model.model_fields, *CalendarSettings.model_fields) if key not in ("file", "template")]
    if unknown := [key for key in options if key not in known]:
        raise InputError(f'There is no reading option "{unknown[0]}". {nearest(unknown[0], known)}')
    table = source if isinstance(source, pd.DataFrame) else source_at(Path(source))
    own = {key: value for key, value in options.items() if key in model.model_fields}
    settings = parse_options(CalendarSettings, {key: value for key, value in options.items() if key not in own})
    reader = Reader({"table": (table,)}, (valuation or date.today()).year)
    return reader, parse_options(model, {**own, "file": "table"}), settings


def raise_problems(reader: Reader) -> list[Note]:
    """Refuse what would block a closing, and return the rest as warnings."""
    if faults := [problem.message for problem in reader.problems if problem.blocks]:
        raise InputError("\n".join(list(dict.fromkeys(faults))[:10]))
    return [warning("reading", problem.message) for problem in reader.problems]


def _check_cells(supplied: Supplied, options: TriangleOptions, place: str) -> list[Note]:
    calendar, notes = supplied.calendar, []
    if len(supplied.currencies) > 1:
        raise InputError(f"its amounts are in {listed(supplied.currencies)}. Convert them to one currency.")
    for name, triangle in supplied.triangles.items():
        if not triangle.unknown.any():
            continue
        cells = listed(calendar.cell_labels(triangle.unknown))
        if (lost := np.isnan(triangle.latest)).any():
            raise InputError(
                f"{name} has no latest value for {listed(calendar.labels_of(lost))}: it is unknown at {cells}. "
                "Fill in the cells, or check the valuation and the development labels."
            )
        if options.missing == "refuse":
            raise InputError(
                f'{name} is blank at {cells}. Fill in the cells, or set missing = "unknown" or "carry_forward".'
            )
        notes.append(warning("unknown_cells", f"{place}: {name} is unknown at {cells}."))
    if {"paid", "case_reserve", "incurred"} <= supplied.triangles.keys():
        paid, case, incurred = (supplied.triangles[name].cumulative for name in ("paid", "case_reserve", "incurred"))
        if (differ := np.abs(incurred - paid - case) > _AGREEMENT + 1e-12 * np.abs(incurred)).any():
            raise InputError(
                f"incurred is not paid plus case_reserve at {listed(calendar.cell_labels(differ))}. "
                "Correct them, or give two of the three."
            )
    return notes


def _with_premium(data: SegmentData, supplied: Supplied, options: TriangleOptions) -> tuple[SegmentData, list[Note]]:
    calendar = data.calendar
    if supplied.premium is None:
        return data, []
    if calendar is supplied.calendar and calendar.elapsed_share[-1] == 1:
        return replace(data, exposures={"premium": Exposure(supplied.premium)}), []
    rows, notes = supplied.premium_rows(), []
    try:
        exposure = exposure_of(rows, "premium", calendar, options.to_date, data.earned_share)
    except OpenPeriod:
        closed = rows[rows["first_month"] + rows["months"] <= calendar.valuation + 1]
        exposure = exposure_of(closed, "premium", calendar, None, data.earned_share)
        message = (
            f"The premium of the open origin {calendar.origin_labels[-1]} is not used. Set to_date = true if it is "
            "the amount to date, or to_date = false if it is for the whole period."
        )
        notes.append(warning("open_premium", message))
    return replace(data, exposures={"premium": exposure}), notes


def _belied_basis(supplied: Mapping[str, Supplied], cumulative: bool) -> list[Note]:
    """Cumulative payments mostly rise from one cell to the next, and increments sooner or later fall."""
    paid = [each.triangles["paid"] for each in supplied.values() if "paid" in each.triangles]
    steps = np.concatenate(
        [[], *(np.diff(each.cumulative if cumulative else each.incremental).ravel() for each in paid)]
    )
    moving = steps[np.abs(steps) > 0]
    falling = np.mean(moving < 0) if len(moving) >= _ENOUGH_STEPS else np.nan
    if falling > 0.5 if cumulative else falling < 0.05:
        said, other = ("cumulative", "incremental") if cumulative else ("incremental", "cumulative")
        message = f"The amounts are declared {said}, yet {falling:.0%} of their steps fall. Are they {other}?"
        return [warning("basis_in_doubt", message)]
    return []
