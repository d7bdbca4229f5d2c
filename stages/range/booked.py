"""The distribution of the booked reserve, by segment and for the whole closing."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...actuarial.amounts.range import find_whole_range
from ...actuarial.arrays import Floats
from ...actuarial.bootstrap.model import Bootstrap
from ...actuarial.bootstrap.options import BootstrapOptions
from ...actuarial.bootstrap.simulation import synchronous_reserves
from ...actuarial.cash_flows.booked import BookedFlows
from ...actuarial.curves.curve import Curve, flow_times, present_value
from ...actuarial.errors import InputError, NotApplicable, listed
from ...actuarial.range.aggregation import correlation_matrix, joint_scores
from ...actuarial.range.booked import BookedRange, onto
from ...actuarial.range.dependence import in_order_of, outcomes_of, rank_correlations
from ...actuarial.range.distributions import Distribution, Empirical
from ...actuarial.range.options import RangeOptions
from ...actuarial.range.ranges import Ranges
from ...actuarial.selection.plan import Booking
from ...schemas.tables.range import RANGES
from ..context import Context, Outcome, not_run, note_rows
from ..movement.stored import former_names, segment_rows
from .rows import dependence_rows, distribution_rows, part_rows, thin_tails

STAGE = "range"


def segment_range(context: Context, booking: Booking) -> Outcome[Distribution | None]:
    """The distribution of the booked reserve, undiscounted, with that reserve as its mean, if it has one."""
    data, conventions = booking.layers.total, context.settings.conventions
    try:
        found = find_booked_range(context, booking)
    except NotApplicable as reason:
        return Outcome(None, [not_run(STAGE, data.name, str(reason))])
    rows = [
        *distribution_rows(data.name, "undiscounted", found.source, _paid(booking), found.law, conventions),
        part_rows(data.name, data.calendar.origin_labels, (*found.parts, *found.added_parts), conventions),
        note_rows(STAGE, data.name, [*found.notes, *thin_tails(found.law, conventions)]),
    ]
    return Outcome(found.law, rows)


def find_booked_range(context: Context, booking: Booking) -> BookedRange:
    name = booking.layers.total.name
    settings = context.settings.segment(name)
    return find_whole_range(booking, settings.plan, settings.range, None, _find_source(context, name))


def find_previous_range(context: Context, segment: str) -> Mapping[Any, Any] | None:
    """The segment's row of ``ranges`` in the previous closing."""
    if context.previous is None:
        return None
    rows = segment_rows(context.previous, RANGES, *former_names(context, context.previous, segment)[:1])
    return next(iter(rows[rows["basis"] == "undiscounted"].to_dict("records")), None)


def _find_source(context: Context, segment: str) -> str:
    previous = find_previous_range(context, segment)
    return str(previous["source"]) if previous else ""


def total_range(
    context: Context, bookings: Sequence[Booking], distributions: Sequence[Distribution | None]
) -> Outcome[Ranges | None]:
    """The segments' distributions joined by the closing's one correlation matrix. A segment without one is left out."""
    settings, names = context.settings, _names(bookings)
    options, conventions = settings.range, settings.conventions
    if options.standard_deviation is not None and len(names) > 1:
        raise InputError("range.standard_deviation is one segment's amount: move it to [segments.NAME.range].")
    by_segment = {
        name: distribution for name, distribution in zip(names, distributions, strict=True) if distribution is not None
    }
    missing = [name for name in names if name not in by_segment]
    no_total = [not_run(STAGE, None, f"There is no range for {listed(missing)}, so none for the total.")]
    if not (members := list(by_segment.values())):
        return Outcome(None, no_total)
    try:
        matrix, outcomes, total = _joined(
            context, [each for each, distribution in zip(bookings, distributions, strict=True) if distribution], members
        )
    except NotApplicable as reason:
        return Outcome(None, [not_run(STAGE, None, f"{reason} Choose another dependence under [range].")])
    if missing:
        return Outcome(Ranges(by_segment, matrix, total), no_total)
    paid = np.array([_paid(booking) for booking in bookings])
    rows = [
        *distribution_rows(None, "undiscounted", _how_joined(options, names), paid.sum(), total, conventions, members),
        note_rows(STAGE, None, thin_tails(total, conventions)),
    ]
    if len(names) > 1:
        rows += dependence_rows(names, matrix, paid[:, None] + outcomes, options)
    return Outcome(Ranges(by_segment, matrix, total), rows)


def discounted_ranges(
    context: Context, bookings: Sequence[Booking], flows: Sequence[BookedFlows], curves: Sequence[Curve | None]
) -> Outcome[None]:
    """The same tables for the present value of the booked flows, if the settings ask. One curve for each segment.

    A bootstrap discounts each simulated flow. Any other range is multiplied by the present value over the reserve.
    """
    options, conventions, names = context.settings.range, context.settings.conventions, _names(bookings)
    if not options.discount:
        return Outcome(None)
    rows, members = [], []
    for name, booking, booked, curve in zip(names, bookings, flows, curves, strict=True):
        settings = context.settings.segment(name)
        try:
            if curve is None:
                raise NotApplicable("There is no curve to discount with. Add one under [curve].")
            found = find_whole_range(booking, settings.plan, settings.range, curve, _find_source(context, name))
        except NotApplicable as reason:
            rows.append(not_run("discounted_range", name, str(reason)))
            continue
        times = flow_times(booked.flows.shape[1], 0.25, conventions.timing)
        members.append(onto(found.law, float(present_value(booked.flows, times, curve).sum()))[0])
        rows += distribution_rows(name, "discounted", found.source, _paid(booking), members[-1], conventions)
    try:
        if len(members) < len(names):
            raise NotApplicable("A segment has no discounted range, so the total has none.")
        total = _joined(context, bookings, members)[2]
    except NotApplicable as reason:
        return Outcome(None, [*rows, not_run("discounted_range", None, str(reason))])
    paid = sum(map(_paid, bookings))
    return Outcome(
        None,
        rows + distribution_rows(None, "discounted", _how_joined(options, names), paid, total, conventions, members),
    )


def _joined(
    context: Context, bookings: Sequence[Booking], distributions: Sequence[Distribution]
) -> tuple[Floats, Floats, Distribution]:
    """The correlation matrix, the joint outcomes as segments by simulations, and the distribution of their sum."""
    settings, names = context.settings, _names(bookings)
    options, conventions = settings.range, settings.conventions
    matrix = correlation_matrix(options, {name: settings.segment(name).solvency.line for name in names})
    outcomes = np.array([outcomes_of(distribution, conventions.simulations) for distribution in distributions])
    if len(distributions) == 1:
        return matrix, outcomes, distributions[0]
    if options.dependence == "synchronous":
        models = [_bootstrap_of(context, booking) for booking in bookings]
        scores = synchronous_reserves(models, conventions.stream("synchronous"), conventions.simulations)
        # A segment that does not vary has no correlation, and any number would do for it.
        matrix = np.nan_to_num(rank_correlations(scores))
        np.fill_diagonal(matrix, 1.0)
    else:
        scores = joint_scores(names, matrix, options, conventions)
    outcomes = in_order_of(outcomes, scores)
    return matrix, outcomes, Empirical(outcomes.sum(axis=0), conventions.quantile_method)


def _bootstrap_of(context: Context, booking: Booking) -> Bootstrap:
    """The bootstrap of a segment's total layer, whose residuals show how it moves with the others."""
    data = booking.layers.total
    settings = context.settings.segment(data.name)
    run = settings.methods.get(settings.range.method or "")
    if run is None or not isinstance(run.options, BootstrapOptions):
        raise InputError(
            f'range.dependence = "synchronous" needs a bootstrap in every segment, and "{data.name}" has none. '
            'Add method = "bootstrap" under [range].'
        )
    try:
        return Bootstrap.of(data, run.options)
    except NotApplicable as reason:
        raise NotApplicable(f'Segment "{data.name}" has no bootstrap to synchronise. {reason}') from None


def _how_joined(options: RangeOptions, names: Sequence[str]) -> str:
    if len(names) == 1:
        return "the one segment"
    if options.dependence != "copula":
        return options.dependence
    freedom = options.degrees_of_freedom
    return "Gaussian copula" if freedom is None else f"t copula, {freedom:g} degrees of freedom"


def _names(bookings: Sequence[Booking]) -> list[str]:
    return [booking.layers.total.name for booking in bookings]


def _paid(booking: Booking) -> float:
    prior = booking.layers.total.prior
    return float(booking.total.latest.sum() + (0.0 if prior is None else prior.paid[-1]))
