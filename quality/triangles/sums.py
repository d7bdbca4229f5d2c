"""Whether a segment is the sum of others, and so counts their claims a second time (T18)."""

from collections.abc import Mapping

import numpy as np

from ...actuarial.arrays import Floats, Integers
from ...actuarial.errors import listed
from ...actuarial.triangles.segment import SegmentData
from ..findings import Finding, failing, found, skipped

Cells = dict[tuple[str, int, int], float]
"""A segment's amounts to date, by measure, first month of the origin and last month of the development."""

_TELLING_VALUES = 3
"""With fewer different amounts, a segment may equal a sum by chance."""
_STEPS = 20_000
"""The sets of segments that are tried, for the whole closing."""


def list_cells(data: SegmentData) -> Cells:
    """Those of paid or, where there is none, of incurred."""
    measure = next((name for name in ("paid", "incurred") if name in data.triangles), None)
    if measure is None:
        return {}
    calendar, values = data.calendar, data.triangles[measure].cumulative
    origin, development = np.nonzero(calendar.observed & (np.nan_to_num(values) != 0))
    starts = calendar.origin_starts[origin]
    places = zip(starts.tolist(), (starts + calendar.ages[development]).tolist(), strict=True)
    return dict(zip(((measure, *place) for place in places), values[origin, development].tolist(), strict=True))


def find_sums(segments: Mapping[str, Cells]) -> list[Finding]:
    names = [name for name, cells in segments.items() if cells]
    if len(names) < 3:
        return skipped("T18", None, "There are fewer than three segments.")
    positions = {key: at for at, key in enumerate({key: None for name in names for key in segments[name]})}
    amounts = np.zeros((len(names), len(positions)))
    for row, name in zip(amounts, names, strict=True):
        row[[positions[key] for key in segments[name]]] = list(segments[name].values())
    largest_first = np.argsort(-amounts.sum(axis=1), kind="stable")
    findings, free = [], np.ones(len(names), bool)
    # The smallest go first, so that a subtotal is set aside before the total that it is part of is tried.
    for at in largest_first[::-1].tolist():
        others = largest_first[free[largest_first] & (largest_first != at)]
        if parts := _find_parts(amounts[at], amounts, others, max(_STEPS // len(names), 20)):
            free[at] = False
            fault = "its triangle is the sum of those of other segments, so their claims count twice"
            value = listed(sorted(names[part] for part in parts))
            findings.append(found("T18", names[at], 1, failing(fault, [names[at]], value)))
    return findings or [found("T18", None, len(names))]


def _find_parts(total: Floats, amounts: Floats, others: Integers, steps: int) -> list[int]:
    """Two or more of the ``others`` that add up to ``total`` in every cell, but for rounding to whole units."""
    if len(np.unique(total[total != 0])) < _TELLING_VALUES:
        return []

    def tolerate(count: int) -> Floats:
        return np.asarray(np.minimum(0.5 * (count + 1), 0.005 * np.abs(total)) + 1e-9 * np.abs(total).max())

    def adds_up(rest: Floats, count: int) -> bool:
        return count > 1 and bool((np.abs(rest) <= tolerate(count)).all())

    # A cell in which some segment is negative says nothing of what may still fit.
    sound, slack = (amounts >= 0).all(axis=0), tolerate(len(others))
    pending: list[tuple[list[int], Floats, Integers]] = [([], total, others)]
    for _ in range(steps):
        if not pending:
            break
        chosen, rest, left = pending.pop()
        if adds_up(rest, len(chosen)):
            return chosen
        left = left[((amounts[left] <= rest + slack) | ~sound).all(axis=1)]
        unexplained = rest - amounts[left].sum(axis=0)
        if adds_up(unexplained, len(chosen) + len(left)):
            return [*chosen, *left.tolist()]
        if left.size and not ((unexplained > slack) & sound).any():
            pending += [(chosen, rest, left[1:]), ([*chosen, int(left[0])], rest - amounts[left[0]], left[1:])]
    return []
