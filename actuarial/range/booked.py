"""The distribution of one segment's booked reserve, whose mean is always that reserve."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..amounts.booked import BookedLayer
from ..arrays import Floats
from ..bootstrap.aligned import alignment_of, moments, runs_of
from ..bootstrap.model import Bootstrap
from ..bootstrap.options import BootstrapOptions
from ..curves.curve import Curve, flow_times, present_value
from ..errors import NotApplicable, listed
from ..estimate import Estimate
from ..notes import Note, in_segment, info, show_amount, strip_lines, warning
from ..registry import describe_run
from ..selection.plan import Booking, Plan
from ..triangles.segment import PRIOR, Layer, SegmentData
from .alignment import Align, align
from .blend import measure_disagreement
from .dependence import outcomes_of
from .distributions import Distribution, Empirical
from .options import RangeOptions
from .parametric import parametric_distribution

LENDERS = ("mack", "three_views")
"""The runs on the total layer whose coefficient of variation a reserve without a range borrows, in this order.

The one that lent it at the previous closing goes first.
"""


@dataclass(frozen=True, eq=False)
class PartRange:
    """The range of what is booked on one layer; on the total layer, of all that is booked."""

    layer: BookedLayer
    source: str
    """Where it comes from, in a few words."""
    law: Distribution
    origin_distributions: tuple[Distribution, ...] = ()
    period_distributions: tuple[Distribution, ...] = ()
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, eq=False)
class BookedRange:
    law: Distribution
    parts: tuple[PartRange, ...]
    notes: tuple[Note, ...]
    added_parts: tuple[PartRange, ...] = ()
    """Those of named claims, events and adjustments, which follow the others and have no source of their own."""

    @property
    def source(self) -> str:
        if len(self.parts) == 1:
            return self.parts[0].source
        return "; ".join(f"{part.layer}: {part.source}" for part in self.parts)


def booked_range(
    booking: Booking, plan: Plan, options: RangeOptions, curve: Curve | None = None, previous_source: str = ""
) -> BookedRange:
    """Raises ``NotApplicable`` if no run has a range to lend.

    With a ``curve``, a bootstrap gives the shape of its present values; the mean is still the booked reserve.
    """
    finder = _Finder(booking, plan, options, curve, previous_source if options.fallback == "steady" else "")
    if options.standard_deviation is not None or options.cv is not None:
        parts = [finder.entered()]
        distribution, notes = parts[0].law, list[Note]()
    else:
        parts = finder.parts()
        distribution, notes = _with_prior(_added(parts, booking.layers.total, options), booking)
    if distribution.standard_deviation > abs(booking.reserve):
        message = (
            f"The standard deviation, {show_amount(distribution.standard_deviation)}, exceeds the reserve: the range, "
            "and a risk adjustment taken from it, is indicative. Take the range from another method, or enter it."
        )
        notes.append(warning("error_above_reserve", message))
    return BookedRange(
        distribution, tuple(parts), (*finder.notes, *(note for part in parts for note in part.notes), *notes)
    )


def onto(
    distribution: Distribution, mean: float, rule: Align = "scale_reserve", paid: float = 0.0
) -> tuple[Distribution, bool]:
    """The distribution moved onto another mean, and whether it had to be shifted where it should have been scaled."""
    moved = align(rule, *np.array([[distribution.mean], [distribution.standard_deviation], [mean], [paid]]))
    return distribution.rescaled(float(moved.scale[0]), float(moved.shift[0])), bool(moved.shifted[0])


class _Finder:
    """Looks for each part's range: in the run that the options name, then in its own, then in a lender."""

    def __init__(
        self, booking: Booking, plan: Plan, options: RangeOptions, curve: Curve | None, previous_source: str
    ) -> None:
        self.booking, self.plan, self.options, self.curve = booking, plan, options, curve
        self.lenders = sorted(LENDERS, key=lambda name: f"borrowed from {name}" not in previous_source)
        self.notes: list[Note] = []

    def entered(self) -> PartRange:
        reserve, deviation = self.booking.reserve, self.options.standard_deviation
        deviation = (self.options.cv or 0.0) * abs(reserve) if deviation is None else deviation
        distribution, notes = self._parametric(reserve, deviation, self.booking.total)
        return PartRange("total", "entered", distribution, notes=tuple(notes))

    def parts(self) -> list[PartRange]:
        booking, name = self.booking, self.options.method
        main: Layer = "total" if "total" in booking.parts else "attritional"
        found: dict[Layer, PartRange | None] = {}
        if name is not None:
            if named := self._from_run(name, main, booking.parts[main]):
                found[main] = named
            elif main != "total" and (whole := self._from_run(name, "total", booking.total)):
                return [whole]
            else:
                run = booking.estimates.get((main, name))
                reason = "" if run is None or run.applicable else f" {strip_lines(run.notes[0].message)}"
                message = (
                    f"{describe_run(name)} gives no range here, so it is not used, and the range comes from another "
                    f"source. Name a method that has one.{reason}"
                )
                self.notes.append(warning("range_fallback", message))
        for layer, part in booking.parts.items():
            found[layer] = found.get(layer) or self._own(layer, part)
        if not any(found.values()):
            # The lender's error is already that of both layers together: adding two copies would diversify twice.
            return [self._borrowed("total", booking.total)]
        return [each or self._borrowed(layer, booking.parts[layer]) for layer, each in found.items()]

    def _own(self, layer: Layer, part: Estimate) -> PartRange | None:
        """That of the run or the blend behind a part, even if some origins were entered by hand."""
        weights = self.booking.large_weights if layer == "large" else self.booking.weights
        selected = [name for name, weight in weights.items() if weight.any()]
        if layer == "large" and not selected:
            selected = [*self.plan.large_claims.names]
        if len(selected) == 1:
            return self._from_run(selected[0], layer, part)
        return self._blended(layer, part, weights) if selected and self.options.fallback == "steady" else None

    def _blended(self, layer: Layer, booked: Estimate, weights: Mapping[str, Floats]) -> PartRange | None:
        """The methods share one future, whose error the three views measure. Their disagreement adds to it."""
        share, estimates = self.booking.layers.total.elapsed_share, self.booking.estimates
        views = estimates.get((layer, "three_views"))
        if views is None or views.measure != "claims":
            return None
        views = views.to_date(share)
        if not (views.total_standard_error and views.total_standard_error > 0 and views.total_reserve > 0):
            return None
        used = {name: weight for name, weight in weights.items() if weight.any()}
        error = views.total_standard_error / views.total_reserve * abs(booked.total_reserve)
        gaps = measure_disagreement({name: estimates[layer, name].to_date(share).reserve for name in used}, used)
        distribution, notes = self._parametric(booked.total_reserve, math.hypot(error, gaps), booked)
        message = (
            f"The range of the blend on the {layer} layer combines the error of the three views, {error:,.0f}, with "
            f"the disagreement between its methods, {gaps:,.0f}."
        )
        return PartRange(layer, "blend", distribution, notes=(info("range_of_blend", message), *notes))

    def _from_run(self, name: str, layer: Layer, booked: Estimate) -> PartRange | None:
        data, run = self.booking.layers.by_name[layer], self.booking.estimates.get((layer, name))
        if run is None or run.measure != "claims" or run.calendar != data.calendar or np.isnan(run.total_reserve):
            return None
        if isinstance(options := self.plan.methods[name].options, BootstrapOptions):
            return self._from_bootstrap(name, Bootstrap.of(data, options), data, booked, run)
        run, rule = run.to_date(data.elapsed_share), self.options.align
        if run.law is not None:
            distribution, notes = run.law, list[Note]()
        elif run.total_standard_error is not None and np.isfinite(run.total_standard_error):
            distribution, notes = self._parametric(run.total_reserve, run.total_standard_error, run)
        else:
            return None
        aligned, shifted = onto(distribution, booked.total_reserve, rule, float(booked.latest.sum()))
        by_origin = zip(run.origin_distributions or (), booked.reserve.tolist(), booked.latest.tolist(), strict=False)
        origin_distributions = tuple(onto(each, reserve, rule, paid)[0] for each, reserve, paid in by_origin)
        notes += _alignment_notes(name, layer, distribution.mean, booked, ["the total"] * shifted)
        return PartRange(layer, name, aligned, origin_distributions, notes=(*notes, *_doubts(name, layer, run)))

    def _from_bootstrap(
        self, name: str, model: Bootstrap, data: SegmentData, booked: Estimate, run: Estimate
    ) -> PartRange:
        mean, deviation = moments(runs_of(model, data))
        moved = alignment_of(model, mean, deviation, self.options.align, booked.reserve, data.elapsed_share)
        runs, conventions = runs_of(model, data, moved), data.conventions
        distribution: Distribution = Empirical(runs.by_origin.sum(axis=0), conventions.quantile_method)
        if self.curve is not None:
            times = flow_times(len(runs.by_period), 1 / data.calendar.periods_per_year, conventions.timing)
            distribution = Empirical(present_value(runs.by_period.T, times, self.curve), conventions.quantile_method)
            distribution = onto(distribution, booked.total_reserve)[0]
        simulated = float(((model.ladder.latest + mean) * data.elapsed_share - model.ladder.latest).sum())
        notes = _alignment_notes(name, data.layer, simulated, booked, data.calendar.labels_of(moved.shifted))
        origin_distributions, period_distributions = (
            tuple(Empirical(outcomes, conventions.quantile_method) for outcomes in each)
            for each in (runs.by_origin, runs.by_period)
        )
        return PartRange(
            data.layer,
            name,
            distribution,
            origin_distributions,
            period_distributions,
            (*notes, *_doubts(name, data.layer, run)),
        )

    def _borrowed(self, layer: Layer, booked: Estimate) -> PartRange:
        """A lender whose error exceeds its reserve, as one tiny cell can make Mack's, gives way to a better one."""
        data, ratios = self.booking.layers.total, {}
        for name in self.lenders:
            if (run := self.booking.estimates.get(("total", name))) and run.measure == "claims":
                run = run.to_date(data.elapsed_share)
                if run.total_standard_error and abs(run.total_reserve) > 0:
                    ratios[name] = run.total_standard_error / abs(run.total_reserve)
        subject = "The booked reserve" if layer == "total" else f"The reserve of the {layer} layer"
        if booked.total_reserve == 0:
            note = info("range_borrowed", f"{subject} is nil and has no range of its own; it is taken as certain.")
            return PartRange(layer, "nil", self._parametric(0.0, 0.0, booked)[0], notes=(note,))
        if not ratios:
            raise NotApplicable(
                f"{subject} has no range of its own, and neither Mack nor Three views has one to lend. "
                "Enter standard_deviation or cv under [range]."
            )
        name = min(ratios, key=lambda each: max(ratios[each], 1.0))
        distribution, notes = self._parametric(booked.total_reserve, ratios[name] * abs(booked.total_reserve), booked)
        message = (
            f"{subject} has no range of its own. It takes the coefficient of variation of {describe_run(name)} on "
            f"all claims, {ratios[name]:.1%}, and so does any risk adjustment. If that does not suit, enter your own."
        )
        if (passed := next(iter(ratios))) != name:
            message += f" That of {describe_run(passed)}, {ratios[passed]:.0%}, is too large to lend."
        note = warning("range_borrowed", message, in_segment(range={"cv": round(ratios[name], 3), "reason": "..."}))
        return PartRange(layer, f"borrowed from {name}", distribution, notes=(note, *notes))

    def _parametric(self, reserve: float, deviation: float, booked: Estimate) -> tuple[Distribution, list[Note]]:
        floor = -float(booked.latest.sum()) if self.options.applies_to == "ultimate" else 0.0
        return parametric_distribution(self.options.law, reserve, deviation, floor)


def _alignment_notes(name: str, layer: Layer, mean: float, booked: Estimate, shifted: list[str]) -> list[Note]:
    reserve, notes = booked.total_reserve, []
    if not np.isclose(mean, reserve, rtol=1e-9, atol=0.005):
        message = (
            f"The range of {describe_run(name, layer)} moves from its mean, {show_amount(mean)}, to the booked "
            f"{show_amount(reserve)}. The further it moves, the less it says of the booked reserve."
        )
        notes.append((warning if abs(mean - reserve) > 0.25 * abs(reserve) else info)("range_aligned", message))
    if shifted:
        message = (
            f"For {listed(shifted)}, the range of {describe_run(name, layer)} cannot be scaled: its mean is near or "
            "below zero, or the booked reserve is. The gap between them counts as certain, so the range may be too "
            "narrow. If the gap is large, enter the range."
        )
        notes.append(warning("range_shifted", message))
    return notes


def _doubts(name: str, layer: Layer, run: Estimate) -> list[Note]:
    """The warnings of a run that bear on its range."""
    codes = ("error_above_reserve", "nonpositive_base", "simulated_mean", "perfect_fit", "sparse", "short_history")
    return [
        warning(note.code, f"The range rests on {describe_run(name, layer)}. {strip_lines(note.message)}")
        for note in run.notes
        if note.severity == "warning" and note.code in codes
    ]


def _added(parts: list[PartRange], data: SegmentData, options: RangeOptions) -> Distribution:
    """The layers' outcomes added one to one: neither quantiles nor standard deviations add up."""
    *narrower, widest = sorted((part.law for part in parts), key=lambda distribution: distribution.standard_deviation)
    if not any(distribution.standard_deviation for distribution in narrower):
        return widest.rescaled(1.0, sum(distribution.mean for distribution in narrower))
    attritional, large = (outcomes_of(part.law, data.conventions.simulations) for part in parts)
    if options.large_dependence == "independent":
        large = data.stream("range").permutation(large)
    return Empirical(attritional + large, data.conventions.quantile_method)


def _with_prior(distribution: Distribution, booking: Booking) -> tuple[Distribution, list[Note]]:
    if not booking.prior_reserve:
        return distribution, []
    whole, shifted = onto(distribution, booking.reserve)
    fate = "is taken as certain, wholly or in part" if shifted else "takes the coefficient of variation of the rest"
    return whole, [
        (warning if shifted else info)("prior_range", f"The reserve of {PRIOR} has no range of its own, and {fate}.")
    ]
