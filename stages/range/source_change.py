"""A range that comes from another source than at the previous closing, and what that does to the risk adjustment."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ...actuarial.notes import in_segment, info, warning
from ...actuarial.range.parametric import parametric_distribution
from ...actuarial.range.ranges import Ranges
from ...schemas.tables.range import RANGES
from ..context import Context, Outcome, note_rows
from ..ifrs17.liability import Liability
from ..ifrs17.valuation import value_ifrs17
from .booked import STAGE, find_previous_range


def name_source_changes(
    context: Context, tables: Mapping[str, pd.DataFrame], liabilities: Sequence[Liability], ranges: Ranges | None
) -> Outcome[None]:
    """A remark where the settings chose the new source, and else a warning."""
    if context.previous is None or ranges is None:
        return Outcome(None)
    rows, today = [], tables[RANGES.name].dropna(subset="segment")
    for now in today[today["basis"] == "undiscounted"].to_dict("records"):
        name = now["segment"]
        then = find_previous_range(context, name)
        if then is None or then["source"] == now["source"] or pd.isna(then["cv"]) or pd.isna(now["cv"]):
            continue
        message = (
            f"The source of the range changed from {_describe(then)} at {context.previous.manifest.valuation} to "
            f"{_describe(now)}."
        )
        before, after = (_adjust_for_risk(context, liabilities, ranges, name, each["cv"]) for each in (then, now))
        if before is not None and after is not None:
            message += f" On today's reserve, that moves the closing's risk adjustment by about {after - before:+,.0f}."
        own, earlier = context.settings.segment(name).range, context.previous.settings.segment(then["segment"]).range
        if any(getattr(own, key) != getattr(earlier, key) for key in ("method", "cv", "standard_deviation")):
            note = info("range_source_changed", message)
        else:
            note = warning(
                "range_source_changed",
                f"{message} To keep it steady, name its method or enter it.",
                in_segment(range={"cv": round(float(then["cv"]), 3), "reason": "..."}),
            )
        rows.append(note_rows(STAGE, name, [note]))
    return Outcome(None, rows)


def _describe(row: Mapping[Any, Any]) -> str:
    return f'"{row["source"].replace("_", " ")}" (a standard deviation of {row["cv"]:.1%} of the reserve)'


def _adjust_for_risk(
    context: Context, liabilities: Sequence[Liability], ranges: Ranges, segment: str, cv: float
) -> float | None:
    """The closing's risk adjustment if one segment's range were lognormal with this coefficient of variation."""
    mean = ranges.by_segment[segment].mean
    distribution = parametric_distribution("lognormal", mean, cv * abs(mean))[0]
    changed = replace(ranges, by_segment={**ranges.by_segment, segment: distribution})
    adjustments = value_ifrs17(context, liabilities, changed).value.risk_adjustment
    return sum(adjustments.values()) if segment in adjustments else None
