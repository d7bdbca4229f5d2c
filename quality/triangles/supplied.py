"""Checks on ready-made triangles as they were supplied, before anything is derived or filled in."""

from collections.abc import Mapping

import numpy as np

from ...actuarial.triangles.basis import JUDGED, doubt_basis
from ...actuarial.triangles.triangle import Triangle
from ..findings import Finding, failing, failing_cells, found, skipped
from ..scope import Scope


def supplied_findings(segment: str, triangles: Mapping[str, Triangle], scope: Scope) -> list[Finding]:
    section = scope.settings.segment(segment).triangles
    assert section is not None
    latest, earlier = [], []
    for name, triangle in triangles.items():
        calendar = triangle.calendar
        diagonal = np.arange(calendar.developments) == calendar.latest_development[:, None]
        latest.append(
            failing_cells(triangle.unknown & diagonal, "the latest value is unknown", calendar, name, "blank")
        )
        earlier.append(failing_cells(triangle.unknown & ~diagonal, "the cell is unknown", calendar, name, "blank"))
    origins = sum(each.calendar.origins for each in triangles.values())
    cells = sum(int(each.calendar.observed.sum()) for each in triangles.values())
    blocks = section.template.blocks if section.template else {}
    declared = {name: section.cumulative_measures.get(name, section.cumulative) for name in triangles}
    declared |= {name: block.cumulative for name, block in blocks.items() if block.cumulative is not None}
    return [
        found("T3", segment, origins, *latest),
        found("T4", segment, cells - origins, *earlier, mild=section.missing != "refuse"),
        *_three_measures(segment, triangles, scope),
        *_declared_basis(segment, triangles, declared),
    ]


def _three_measures(segment: str, triangles: Mapping[str, Triangle], scope: Scope) -> list[Finding]:
    if not {"paid", "case_reserve", "incurred"} <= triangles.keys():
        return skipped("T7", segment, "Paid, case reserves and incurred are not all three supplied.")
    incurred, parts = triangles["incurred"], triangles["paid"] + triangles["case_reserve"]
    gap, limit = incurred.cumulative - parts.cumulative, scope.options(segment).amount_tolerance
    failures = failing_cells(
        np.round(np.abs(gap), 6) > limit,
        "incurred is not paid plus case reserve",
        incurred.calendar,
        "incurred",
        "{:,.2f} against {:,.2f}",
        incurred.cumulative,
        parts.cumulative,
        amounts=gap * scope.rate(segment),
    )
    return [found("T7", segment, np.isfinite(gap).sum(), failures, threshold=limit)]


def _declared_basis(
    segment: str, triangles: Mapping[str, Triangle], declared: Mapping[str, bool | None]
) -> list[Finding]:
    """T11: totals to date level off, and movements die away."""
    judged = [name for name in JUDGED if name in triangles]
    doubts = filter(None, (doubt_basis(name, triangles[name], declared[name] is not False) for name in judged))
    failures = [failing(each.fault, [each.measure], each.evidence) for each in doubts]
    if not judged:
        return skipped("T11", segment, "There is no triangle of paid, incurred, case reserves or counts.")
    return [found("T11", segment, len(judged), *failures)]
