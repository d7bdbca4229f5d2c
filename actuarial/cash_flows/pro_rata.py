"""Spreading a reserve in proportion to a payment pattern (Pestel 2024, chapter 4)."""

from typing import Literal

import numpy as np

from ..arrays import Floats
from ..errors import listed
from ..estimate import future_flows
from ..notes import Note, info
from ..triangles.calendar import Calendar

PatternRule = Literal["cleaned", "signed"]

_NOTHING_LEFT = 1e-6


def cleaned(developed: Floats) -> Floats:
    """A pattern that neither falls nor leaves [0, 1]."""
    return np.maximum.accumulate(np.clip(developed, 0.0, 1.0))


def pro_rata(
    calendar: Calendar, reserve: Floats, developed: Floats, rule: PatternRule = "cleaned", index: Floats | None = None
) -> tuple[Floats, list[Note]]:
    """Flows that add up to each origin's reserve; ``developed`` is the share paid by each development.

    An origin that the pattern takes for settled pays its reserve in the next period. ``index`` weighs
    each origin's developments by future inflation.
    """
    pattern = cleaned(developed) if rule == "cleaned" else developed
    notes = []
    if not np.allclose(pattern, developed, rtol=0, atol=1e-12):
        message = (
            "The share paid falls or passes 100% at some ages. To time the payments it is capped and kept from "
            "falling; the reserve is the same."
        )
        notes.append(info("pattern_cleaned", message))
    index = np.ones((calendar.origins, 1)) if index is None else index
    steps = future_flows(calendar, np.diff(pattern, prepend=0.0) * index)
    left = steps.sum(axis=1)
    if rule == "signed":
        # Dividing by a remainder near zero would give huge flows of both signs.
        unsteady = (np.abs(left) <= _NOTHING_LEFT) | (np.abs(steps).sum(axis=1) > 3 * np.abs(left))
        if (guarded := unsteady & (steps < 0).any(axis=1)).any():
            message = (
                f"Expected recoveries are left out of the timing of {listed(calendar.labels_of(guarded))}; the reserve "
                "is the same."
            )
            notes.append(info("pattern_cleaned", message))
        steps[unsteady] = np.maximum(steps[unsteady], 0.0)
        left = steps.sum(axis=1)
    steps[np.abs(left) <= _NOTHING_LEFT] = np.arange(steps.shape[1]) == 0
    return steps / steps.sum(axis=1, keepdims=True) * reserve[:, None], notes
