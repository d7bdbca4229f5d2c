"""The range of a reserve that includes named claims, events or adjustments."""

from collections.abc import Sequence

import numpy as np

from ..curves.curve import Curve
from ..errors import InputError
from ..notes import in_segment, warning
from ..options import Conventions
from ..range.booked import BookedRange, PartRange, booked_range
from ..range.dependence import outcomes_of
from ..range.distributions import Distribution, Empirical
from ..range.options import RangeOptions
from ..range.parametric import parametric_distribution
from ..selection.plan import Booking, Plan
from .booked import AddedLayer


def find_whole_range(
    booking: Booking, plan: Plan, options: RangeOptions, curve: Curve | None, previous_source: str
) -> BookedRange:
    """Each amount moves with the methods' reserve, and takes its coefficient of variation unless it states one."""
    if (amounts := booking.amounts) is None:
        return booked_range(booking, plan, options, curve, previous_source)
    data, stated = booking.layers.total, [each for each in amounts.named if each.entry.cv is not None]
    if options.standard_deviation is not None:
        if stated:
            raise InputError(
                f'Segment "{data.name}": range.standard_deviation is that of the whole reserve, so the cv of the '
                f"{stated[0].entry.title} would do nothing. Remove one of the two."
            )
        return booked_range(booking, plan, options, curve, previous_source)
    rest = booked_range(booking.by_methods, plan, options, curve, previous_source)
    own = []
    for each in stated:
        reserve = float(each.reserve.sum())
        own.append(parametric_distribution(options.law, reserve, (each.entry.cv or 0.0) * abs(reserve))[0])
    following: dict[AddedLayer, float] = {layer: part.total_reserve for layer, part in amounts.parts.items()}
    if stated:
        following["named"] = sum(float(each.reserve.sum()) for each in amounts.named if each.entry.cv is None)
    base, notes = booking.by_methods.reserve, list(rest.notes)
    if base <= 0 and any(following.values()):
        message = (
            "The methods' reserve is not positive, so it has no coefficient of variation to lend: named claims, "
            "events and adjustments without one of their own count as certain, and the range is too narrow. Enter the "
            "segment's standard deviation."
        )
        notes.append(
            warning("range_shifted", message, in_segment(range={"standard_deviation": 100_000, "reason": "..."}))
        )

    def follow(reserve: float) -> Distribution:
        factor = max(reserve / base, 0.0) if base > 0 else 0.0
        return rest.law.rescaled(factor, reserve - factor * rest.law.mean)

    parts = []
    for layer, reserve in following.items():
        has_own = layer == "named" and bool(own)
        distribution = _add_in_step([follow(reserve), *(own if has_own else [])], data.conventions)
        parts.append(PartRange(layer, "entered" if has_own else "as the rest", distribution))
    added = sum(following.values())
    whole = follow(base + added) if base > 0 else rest.law.rescaled(1.0, added)
    return BookedRange(_add_in_step([whole, *own], data.conventions), rest.parts, tuple(notes), tuple(parts))


def _add_in_step(members: Sequence[Distribution], conventions: Conventions) -> Distribution:
    """The sum of amounts whose quantiles add up."""
    *narrower, widest = sorted(members, key=lambda each: each.standard_deviation)
    if not any(each.standard_deviation for each in narrower):
        return widest.rescaled(1.0, sum(each.mean for each in narrower))
    outcomes = np.sum([outcomes_of(each, conventions.simulations) for each in members], axis=0)
    return Empirical(outcomes, conventions.quantile_method)
