"""Methods on the segments of a triangle file, as the one table that ``closebook reserve`` prints."""

import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..actuarial.arrays import Floats
from ..actuarial.errors import InputError, nearest
from ..actuarial.estimate import Estimate
from ..actuarial.notes import split_lines
from ..actuarial.options import Conventions, parse_options
from ..actuarial.registry import get_method
from ..actuarial.selection.runs import MethodRun, resolve_method_defaults
from ..actuarial.triangles.segment import SegmentData
from ..intake.triangles.triangle_file import READING_KEYS


@dataclass(frozen=True)
class ReserveRequest:
    runs: dict[str, MethodRun]
    conventions: Conventions
    reading: dict[str, Any]
    """How to read the file, where detection is not enough."""


def parse_request(methods: Sequence[str], assignments: Sequence[str], levels: str) -> ReserveRequest:
    """An option goes to each method that has it, and must belong to at least one."""
    known = {name: get_method(name).options.model_fields for name in methods}
    tables: dict[str, dict[str, Any]] = {name: {} for name in methods}
    shared: dict[str, Any] = {"levels": _levels(levels)}
    reading: dict[str, Any] = {}
    given = _assigned(assignments)
    for key, value in sorted(given.items(), key=lambda item: item[0] in tables):
        if key in tables and isinstance(value, dict):
            tables[key] |= value
        elif key in Conventions.model_fields:
            shared[key] = value
        elif takers := [name for name in methods if key in known[name]]:
            for name in takers:
                tables[name][key] = value
        elif key in READING_KEYS:
            reading[key] = value
        else:
            keys = dict.fromkeys(
                [*(key for each in known.values() for key in each), *Conventions.model_fields, *READING_KEYS]
            )
            raise InputError(f'--set: "{key}" is no option of {" or ".join(methods)}. {nearest(key, keys)}')
    runs = {name: parse_options(MethodRun, table, name) for name, table in resolve_method_defaults(tables).items()}
    return ReserveRequest(runs, parse_options(Conventions, shared), reading)


def _levels(text: str) -> list[float]:
    try:
        return list(dict.fromkeys(float(level) for level in text.split(",") if level.strip()))
    except ValueError:
        raise InputError(f'--levels "{text}": write probabilities with commas between, such as 0.05,0.95.') from None


def _assigned(assignments: Sequence[str]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (equals and key.strip()):
            raise InputError(f'--set "{assignment}": write it as KEY=VALUE, such as --set window=5.')
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            # Shells eat quotes, so a bare word is taken as text.
            value = text
        *path, last = key.strip().split(".")
        table = given
        for step in path:
            table = table.setdefault(step, {})
            if not isinstance(table, dict):
                raise InputError(f'--set "{assignment}": {step} already has a single value.')
        table[last] = value
    return given


def reserve_table(segments: Sequence[SegmentData], request: ReserveRequest) -> pd.DataFrame:
    """By segment, method and origin, each ending in a total. An open origin holds the claims that have occurred."""
    levels = request.conventions.levels
    segments = [replace(data, conventions=request.conventions) for data in segments]
    labels: list[tuple[str, str, str]] = []
    remarks: list[tuple[str, str | None]] = []
    figures = []
    for data in segments:
        for name, run in request.runs.items():
            estimate = estimate_to_date(run, data, segments)
            origins = estimate.calendar.origin_labels
            labels += [(data.name, name, origin) for origin in (*origins, "total")]
            remarks += _remarks(estimate)
            figures.append(_figures(estimate, levels))
    names = ["latest", "ultimate", "reserve", "standard_error", *(f"q_{level}" for level in levels)]
    numbers = pd.DataFrame(np.concatenate(figures), columns=names)
    parts = [
        pd.DataFrame(labels, columns=["segment", "method", "origin"]),
        numbers[names[:4]],
        pd.DataFrame(remarks, columns=["status", "note"], dtype="str"),
        numbers[names[4:]],
    ]
    return pd.concat(parts, axis="columns")


def estimate_to_date(run: MethodRun, data: SegmentData, segments: Iterable[SegmentData]) -> Estimate:
    """A run on one of the segments, for the claims that have occurred."""
    estimate = run(data.with_peers(segments) if get_method(run.method).pools_segments else data)
    return estimate.to_date(data.elapsed_share) if estimate.calendar == data.calendar else estimate


def _remarks(estimate: Estimate) -> list[tuple[str, str | None]]:
    """The notes stand beside the total, and beside each origin that has no figure."""
    notes = " ".join(_offer_options(note.message) for note in estimate.notes) or None
    by_origin = [(status, notes if status == "not_applicable" else None) for status in estimate.origin_statuses]
    return [*by_origin, (estimate.total_status, notes)]


def _figures(estimate: Estimate, levels: Sequence[float]) -> Floats:
    figures = np.full((estimate.calendar.origins + 1, 4 + len(levels)), np.nan)
    figures[:-1, :3] = np.column_stack([estimate.latest, estimate.ultimate, estimate.reserve])
    figures[-1, :3] = figures[:-1, :3].sum(axis=0)
    if estimate.standard_error is not None:
        figures[:-1, 3] = estimate.standard_error
    if estimate.total_standard_error is not None:
        figures[-1, 3] = estimate.total_standard_error
    for row, distribution in (*enumerate(estimate.origin_distributions or ()), (-1, estimate.law)):
        if distribution is not None and levels:
            figures[row, 4:] = distribution.quantile(levels)
    return figures


def _offer_options(message: str) -> str:
    """There is no settings file here: the options of a run go on the command line, and other lines have no place."""
    prose, lines = split_lines(message)
    if not lines or lines.startswith("["):
        return prose
    flags = " ".join(f"--set {line.replace(' = ', '=', 1)}" for line in lines.replace('"', "").splitlines())
    return f"{prose} ({flags})"
