"""The Python API, for notebooks and scripts. ``import closebook`` offers these names, and loads them on first use."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .actuarial.errors import ClosebookError, InputError, IntegrityError, listed, nearest
from .actuarial.estimate import Estimate
from .actuarial.notes import Note
from .actuarial.options import ByOrigin, Conventions, Options, parse_options
from .actuarial.registry import get_method, method_names
from .actuarial.selection.runs import MethodRun, resolve_method_defaults
from .actuarial.triangles.periods import parse_valuation
from .actuarial.triangles.segment import Exposure, SegmentData
from .actuarial.triangles.triangle import Triangle
from .flows.draft import Draft
from .intake.claims import claim_file
from .intake.triangles import triangle_file
from .records.workspace import Workspace
from .schemas.inputs import ONLY_SEGMENT
from .schemas.manifest import Closing
from .schemas.settings.reference import describe
from .stages.quick_reserve import estimate_to_date

__all__ = [
    "ClosebookError",
    "Closing",
    "Draft",
    "Estimate",
    "InputError",
    "IntegrityError",
    "SegmentData",
    "Triangle",
    "build_segment",
    "draft",
    "methods",
    "open_closing",
    "read_claims",
    "read_segments",
    "read_triangle",
    "reserve",
]


class _Given(Options):
    premium: ByOrigin


def read_triangle(
    source: str | PathLike[str] | pd.DataFrame, *, cumulative: bool, valuation: date | str | None = None, **options: Any
) -> Triangle:
    """The one triangle of a grid or a long table. The arguments are those of ``read_segments``.

    >>> grid = pd.DataFrame({0: [100, 110, 120], 1: [150, 165, None], 2: [165, None, None]}, index=[2023, 2024, 2025])
    >>> read_triangle(grid, cumulative=True)
    <Triangle 2023 to 2025, 3 developments by year>
    """
    day = None if valuation is None else _day(valuation)
    segments, notes = triangle_file.read_segments(source, cumulative=_flag(cumulative), valuation=day, **options)
    if len(segments) > 1:
        raise InputError(f"There are several segments ({listed(each.name for each in segments)}): use read_segments.")
    if len(triangles := segments[0].triangles) > 1:
        raise InputError(f"There are several triangles ({listed(triangles)}): use read_segments.")
    _warn(notes)
    return next(iter(triangles.values()))


def read_segments(
    source: str | PathLike[str] | pd.DataFrame, *, cumulative: bool, valuation: date | str | None = None, **options: Any
) -> dict[str, SegmentData]:
    """The segments of a grid or a long table, by name; ``all`` if the data name none.

    The options are the keys of [triangles] and [calendar]. Without a valuation it is the latest diagonal; with
    one, later cells are cut back. A doubt about the data is a Python warning.

    >>> cells = pd.DataFrame({"origin": [2024, 2024, 2025], "development": [0, 1, 0], "paid": [100, 50, 120]})
    >>> read_segments(cells.assign(segment="Motor", premium=200), cumulative=False)
    {'Motor': <SegmentData Motor: paid, premium; 2024 to 2025>}
    """
    day = None if valuation is None else _day(valuation)
    segments, notes = triangle_file.read_segments(source, cumulative=_flag(cumulative), valuation=day, **options)
    _warn(notes)
    return {each.name: each for each in segments}


def read_claims(
    source: str | PathLike[str] | pd.DataFrame, *, valuation: date | str, **options: Any
) -> dict[str, SegmentData]:
    """The segments of a table of claim transactions, by name. It does not pass the quality gate.

    The options are the keys of [claims] and [calendar]. Rows booked after the valuation are left out.

    >>> rows = pd.DataFrame(
    ...     {"accident_date": ["2024-03-01", "2025-02-01"], "transaction_date": "2025-06-30", "paid": [70.0, 40.0]}
    ... )
    >>> read_claims(rows, valuation="2025Q4")["all"].triangles["paid"].latest.tolist()
    [70.0, 40.0]
    """
    segments, notes = claim_file.read_claims(source, valuation=_day(valuation), **options)
    _warn(notes)
    return {each.name: each for each in segments}


def build_segment(
    *,
    name: str = ONLY_SEGMENT,
    premium: "Sequence[float] | Mapping[Any, float] | pd.Series[Any] | None" = None,
    **triangles: Triangle,
) -> SegmentData:
    """A segment from triangles on one calendar, and the premium of each whole origin period.

    Methods know the triangles ``paid``, ``case_reserve``, ``incurred``, ``count`` and ``closed_count``. Two of
    the first three give the third.

    >>> paid = Triangle.from_rows([[100, 150], [120]], first_origin="2024")
    >>> build_segment(paid=paid, incurred=paid * 1.5, premium=[200, 240])
    <SegmentData all: paid, incurred, case_reserve, premium; 2024 to 2025>
    """
    for measure, triangle in triangles.items():
        if not isinstance(triangle, Triangle):
            raise InputError(f"{measure} is a {type(triangle).__name__}. Make it a Triangle with read_triangle.")
    data = SegmentData(triangles, name)
    if {"paid", "case_reserve", "incurred"} <= triangles.keys():
        raise InputError("Give two of paid, case_reserve and incurred: the third follows from them.")
    if premium is None:
        return data
    given = parse_options(_Given, {"premium": _plain(premium)}).premium
    return replace(data, exposures={"premium": Exposure(data.calendar.by_origin(given, "premium"))})


def reserve(
    data: Triangle | SegmentData | Mapping[str, SegmentData],
    method: str = "chain_ladder",
    *,
    segment: str | None = None,
    **options: Any,
) -> Estimate:
    """Run a method, with the options that ``methods(method)`` lists, and ``seed`` and ``simulations``.

    A lone triangle is taken as paid. Of several segments, ``segment`` names the one to reserve, and a method that
    pools segments learns from the others. An open origin holds the claims that have occurred. If the method's
    conditions fail, the status is ``not_applicable``, the figures are NaN and a Python warning says why.

    >>> paid = Triangle.from_rows([[100, 150, 165], [110, 165], [120]], first_origin="2023")
    >>> reserve(paid)
    <Estimate warning: reserve 94.50>
    >>> [note.code for note in reserve(paid).notes]
    ['no_tail']
    >>> reserve(paid, windw=2)
    Traceback (most recent call last):
    closebook.actuarial.errors.InputError: "windw" is no option of chain_ladder. Did you mean "window"?
    """
    own_keys = get_method(method).options.model_fields
    known = [*own_keys, *Conventions.model_fields]
    if unknown := [key for key in options if key not in known]:
        raise InputError(f'"{unknown[0]}" is no option of {method}. {nearest(unknown[0], known)}')
    own = {key: _plain(value) for key, value in options.items() if key not in Conventions.model_fields}
    conventions = parse_options(Conventions, {key: _plain(options[key]) for key in options if key not in own})
    run = parse_options(MethodRun, resolve_method_defaults({method: own})[method], method)
    segments = {name: replace(each, conventions=conventions) for name, each in _segments(data).items()}
    if segment is None and len(segments) > 1:
        raise InputError(f'There are several segments. Name one with segment="...": {listed(segments)}.')
    if segment is not None and segment not in segments:
        raise InputError(f'There is no segment "{segment}". {nearest(str(segment), segments)}')
    estimate = estimate_to_date(run, segments[next(iter(segments)) if segment is None else segment], segments.values())
    if not estimate.applicable:
        warnings.warn(f"{method} is not applicable: {estimate.notes[0].message}", stacklevel=2)
    return estimate


def methods(name: str | None = None) -> pd.DataFrame:
    """The methods, with what each needs and when to use it; or the options of one.

    >>> methods().loc["chain_ladder", "needs"]
    'any triangle'
    >>> methods("chain_ladder").loc["average", "default"]
    '"volume"'
    """
    if name is not None:
        return pd.DataFrame(describe(get_method(name).options)).set_index("key")
    rows = [(each.name, each.title, each.needs, each.use) for each in map(get_method, method_names())]
    return pd.DataFrame(rows, columns=["method", "title", "needs", "use"]).set_index("method")


def open_closing(closing_id: str = "latest", workspace: str | PathLike[str] = ".") -> Closing:
    """A stored closing, by its ID (``2025-12-31/v1``), by its valuation (the latest version) or as ``latest``.

    The workspace is the folder of the settings file. Each table is checked against its hash when it is first read.
    """
    return Workspace(Path(workspace).expanduser()).open(str(closing_id))


def draft(settings: str | PathLike[str], valuation: date | str, *, reuse_queries: bool = False) -> Draft:
    """A closing computed in memory, as far as its tables are asked for. It leaves no version and no audit event.

    ``with_settings`` gives another draft, which computes only what the change touches. With ``reuse_queries``
    a query is not run if its last result is at hand.
    """
    return Draft.open(Path(settings).expanduser().absolute(), _day(valuation), reuse_queries=reuse_queries)


def _segments(data: object) -> Mapping[str, SegmentData]:
    if isinstance(data, Triangle):
        return {ONLY_SEGMENT: SegmentData({"paid": data})}
    if isinstance(data, SegmentData):
        return {data.name: data}
    if isinstance(data, Mapping) and data and all(isinstance(each, SegmentData) for each in data.values()):
        return {name: replace(each, name=name) for name, each in data.items()}
    raise InputError(
        f"A {type(data).__name__} cannot be reserved. Make a triangle or segments of it first, with read_triangle, "
        "read_segments, read_claims or build_segment."
    )


def _plain(value: Any) -> Any:
    """As the settings would hold it: an array is a list, and a Series gives its values by label."""
    if isinstance(value, pd.Series | Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value


def _day(valuation: date | str) -> date:
    return valuation if isinstance(valuation, date) else parse_valuation(str(valuation))


def _flag(cumulative: object) -> bool:
    if not isinstance(cumulative, bool | np.bool_):
        raise InputError(f"cumulative is {cumulative!r}. Say True for amounts to date, or False for increments.")
    return bool(cumulative)


def _warn(notes: Iterable[Note]) -> None:
    for note in notes:
        warnings.warn(note.message, stacklevel=3)
