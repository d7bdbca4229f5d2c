"""Segments straight from a file or a DataFrame, with no settings file and no gate. A fault is an ``InputError``."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ...actuarial.errors import InputError, listed, nearest
from ...actuarial.notes import Note, warning
from ...actuarial.options import Conventions, parse_options
from ...actuarial.triangles.basis import doubt_basis
from ...actuarial.triangles.periods import last_day, month_of, parse_valuation
from ...actuarial.triangles.segment import Exposure, SegmentData
from ...schemas.inputs import ONLY_SEGMENT, Reading
from ...schemas.settings.inputs import CalendarSettings, ReadingOptions, TriangleOptions, TriangleSettings
from ..files.sources import source_at
from ..side_tables.vectors import OpenPeriod, exposure_of
from ..values.fields import constant
from ..values.names import group_spellings
from ..values.reader import Reader
from .assembly import supplied_triangles
from .cells import read_cells
from .regrain import on_settings
from .supplied import Supplied

Given = str | PathLike[str] | pd.DataFrame
Section = TypeVar("Section", bound=ReadingOptions)

READING_KEYS = tuple(
    key for key in (*TriangleOptions.model_fields, *CalendarSettings.model_fields) if key != "cumulative"
)
"""The options of ``read_segments``: those of [triangles] and of [calendar]."""

_OF_A_CLOSING = ("file", "template", "details", "query", "url", "url_env")
_AGREEMENT = 0.01


@dataclass(frozen=True, eq=False)
class TriangleFile:
    """What was taken from a file of triangles."""

    segments: list[SegmentData]
    notes: list[Note]
    readings: list[Reading]
    square_at: date | None
    """If the file is a full square and no valuation was given: the date of its diagonal."""


def read_segments(
    source: Given, *, cumulative: bool, valuation: date | None = None, **options: Any
) -> tuple[list[SegmentData], list[Note]]:
    """The segments of a grid or a long table, by name, and what their reader should know.

    Without a valuation it is the file's latest diagonal; with one, later cells are cut back.
    """
    read = read_triangle_file(source, cumulative, valuation, options)
    if read.square_at is None:
        return read.segments, read.notes
    message = (
        f"Every origin is filled to the last development, so the valuation is "
        f"{read.segments[0].calendar.valuation_date}, when nothing is left to develop. "
        f"For the triangle, give the valuation {read.square_at}."
    )
    return read.segments, [*read.notes, warning("full_square", message)]


def read_triangle_file(
    source: Given, cumulative: bool, valuation: date | None, options: Mapping[str, Any], *, check_basis: bool = True
) -> TriangleFile:
    valuation = valuation and parse_valuation(f"{valuation.year:04d}-{valuation:%m-%d}")
    given = {"later_cells": "exclude", **options, "cumulative": cumulative}
    reader, section, settings = open_directly(source, TriangleSettings, given, valuation)
    cells = read_cells(reader, section)
    # A lone grid of incurred claims is developed as it stands, for what is yet to be reported.
    reader.problems = [replace(each, blocks=False) if each.check == "T11" else each for each in reader.problems]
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
            notes += _check_basis(each, section) if check_basis else []
            triangles, prior = on_settings(each.triangles, settings, each.prior)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        data = SegmentData(triangles, name, prior=prior, earned_share=settings.elapsed_share, conventions=conventions)
        data, doubts = _with_premium(data, each, section)
        segments.append(replace(data, currency=each.currencies[0]) if each.currencies else data)
        notes += doubts
    notes = list(dict.fromkeys([*notes, *_spelled_alike(supplied)]))
    return TriangleFile(segments, notes, reader.readings, None if valuation else _find_square(segments))


def open_directly(
    source: Given, model: type[Section], options: Mapping[str, Any], valuation: date | None
) -> tuple[Reader, Section, CalendarSettings]:
    """A reader of one table, with the options parted between its section and the calendar."""
    known = [key for key in (*model.model_fields, *CalendarSettings.model_fields) if key not in _OF_A_CLOSING]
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
        cells = calendar.describe_cells(triangle.unknown)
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
                f"incurred is not paid plus case_reserve at {calendar.describe_cells(differ)}. "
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
            f"The premium of the open origin {calendar.origin_labels[-1]} is not used, since it may be the amount to "
            "date or that of the whole period. Say whether it is the amount to date."
        )
        notes.append(warning("open_premium", message, {"to_date": True}))
    return replace(data, exposures={"premium": exposure}), notes


def _check_basis(supplied: Supplied, options: TriangleOptions) -> list[Note]:
    """Refuse amounts that contradict their declaration, unless the user has declared that very measure."""
    doubts = [
        doubt
        for name, each in supplied.triangles.items()
        if (doubt := doubt_basis(name, each, options.is_cumulative(name)))
    ]
    for doubt in (each for each in doubts if each.measure not in options.cumulative_measures):
        key, other = f"cumulative_measures.{doubt.measure}", "incremental" if doubt.cumulative else "cumulative"
        same, opposite = str(doubt.cumulative).lower(), str(not doubt.cumulative).lower()
        # Where paid behaves as declared, only this measure can be at fault.
        alone = "paid" in supplied.triangles and all(each.measure != "paid" for each in doubts)
        either = f", or set {key} = {opposite} if only this measure is" if len(supplied.triangles) > 1 else ""
        remedy = f"Set {key} = {opposite}" if alone else f"Declare the amounts {other}{either}"
        raise InputError(f"{doubt.fault}: {doubt.evidence}. {remedy}. If it is right as read, set {key} = {same}.")
    return [warning("basis_in_doubt", f"{supplied.source}: {each.fault}: {each.evidence}.") for each in doubts]


def _find_square(segments: Sequence[SegmentData]) -> date | None:
    """If no origin has a future cell: the date at which the newest had its first."""
    calendars = [each.calendar for each in segments]
    if all(each.origins > 1 and each.developments > 1 and each.observed.all() for each in calendars):
        return last_day(
            max(
                int(each.origin_starts[-1])
                + max(each.first_age, each.origin_months if each.first_age == each.development_months else 0)
                - 1
                for each in calendars
            )
        )
    return None


def _spelled_alike(names: Iterable[str]) -> list[Note]:
    message = "The segments {} differ only in spelling, and are reserved apart. If they are one, spell it one way."
    return [
        warning("segment_spelling", message.format(listed(f'"{name}"' for name in each)))
        for each in group_spellings(names)
    ]
