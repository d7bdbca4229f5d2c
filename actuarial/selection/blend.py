"""One layer's weighted mean of estimates, with its flows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Mask
from ..development.estimates import payment_pattern, spread
from ..development.pattern import Development
from ..errors import InputError, NotApplicable, listed
from ..estimate import Estimate, add_flows
from ..notes import Note, strip_lines, warning
from ..registry import describe_run, get_method
from ..triangles.segment import SegmentData
from .plan import Estimates, Plan


@dataclass(frozen=True, eq=False)
class Blend:
    """What is booked on one layer."""

    occurred: Estimate
    whole: Estimate
    own_timing: Mask
    notes: tuple[Note, ...]


def blend(data: SegmentData, estimates: Estimates, plan: Plan, weights: Mapping[str, Floats], entered: Floats) -> Blend:
    """``entered`` holds this layer's ultimates to date on the origins that have no weight, and NaN elsewhere."""
    wholes = {name: bookable(data, estimates, name, weight > 0) for name, weight in weights.items()}
    elapsed = data.elapsed_share
    paid, notes = payment_pattern(data, plan.ladder_options("paid", data.layer))
    own = {name: weight == 1 for name, weight in weights.items() if get_method(plan.methods[name].method).own_timing}
    whole = occurred = _mean(paid, wholes, weights, entered / elapsed, own)
    if (elapsed < 1).any():
        to_date = {name: estimate.to_date(elapsed) for name, estimate in wholes.items()}
        occurred = _mean(paid, to_date, weights, entered, own)
        occurred = replace(occurred, unexpired=whole.ultimate - occurred.ultimate)
    own_timing = np.any([np.zeros(data.calendar.origins, dtype=bool), *own.values()], axis=0)
    doubts = [note for name in wholes for note in _doubts(data, name, wholes[name], weights[name])]
    return Blend(occurred, whole, own_timing, (*([] if own_timing.all() else notes), *doubts))


def bookable(data: SegmentData, estimates: Estimates, name: str, origins: Mask) -> Estimate:
    """A run's estimate, if it is a claims reserve on this calendar that is defined on those origins."""
    place = f'Segment "{data.name}": {name}'
    estimate = estimates.get((data.layer, name))
    if estimate is None or estimate.measure != "claims":
        other = next((each for (_, run), each in estimates.items() if run == name and each.measure != "claims"), None)
        if other is None:
            raise InputError(f"{place} is selected but has not been run on the {data.layer} layer. Check its layer.")
        raise InputError(
            f"{place} projects {other.measure}, which gives no claims reserve. Select a run on paid, or on "
            "incurred where there is a paid triangle too."
        )
    require_defined(data, estimate, name, origins)
    return estimate


def require_defined(data: SegmentData, estimate: Estimate, name: str, origins: Mask) -> None:
    """Refuse an estimate that is on another calendar, rests on an incomplete diagonal, or misses those origins."""
    place = f'Segment "{data.name}": {name}'
    if estimate.calendar != data.calendar:
        raise InputError(
            f"{place} works on whole financial years, not on the origins and date of this closing, so it cannot "
            "be booked. Select another method; it is still shown beside it."
        )
    if origins.any() and any(note.code == "incomplete_diagonal" for note in estimate.notes):
        raise InputError(
            f"{place} cannot be booked: the latest diagonal lacks {data.calendar.missing_share:.0%} of its period, "
            "and taking it as whole would understate the reserve. If every column ends on an anniversary of the "
            "valuation, set first_age under [calendar]. Otherwise supply shorter developments, or select a method "
            "that has gross_up and set it."
        )
    if (undefined := origins & np.isnan(estimate.ultimate)).any():
        reasons = " ".join(strip_lines(note.message) for note in estimate.notes if note.severity == "warning")
        raise (NotApplicable if data.calendar.is_cut else InputError)(
            f"{place} is selected but has no estimate for {listed(data.calendar.labels_of(undefined))} on the "
            f"{data.layer} layer. {reasons} Under [selection], choose another method there or enter an ultimate."
        )


def _mean(
    paid: Development,
    estimates: Mapping[str, Estimate],
    weights: Mapping[str, Floats],
    entered: Floats,
    own: Mapping[str, Mask],
) -> Estimate:
    ultimate = np.nan_to_num(entered)
    for name, weight in weights.items():
        ultimate = ultimate + weight * np.where(weight > 0, estimates[name].ultimate, 0.0)
    flows, _ = spread(paid, ultimate - paid.latest)
    for name, origins in own.items():
        timed = origins[:, None]
        flows = add_flows(np.where(timed, 0.0, flows), np.where(timed, estimates[name].flows, 0.0))
    for name, weight in weights.items():
        if (weight == 1).all():
            sole = estimates[name]
            if name in own or (flows.shape == sole.flows.shape and np.allclose(flows, sole.flows, atol=0)):
                return sole
            return replace(sole, flows=flows, period_distributions=None, occurred=None)
    return Estimate(paid.calendar, paid.latest, ultimate, flows)


def _doubts(data: SegmentData, name: str, estimate: Estimate, weight: Floats) -> list[Note]:
    """The run's warnings that a reader of the booked reserve must see too."""
    marked = estimate.details.get("unreliable")
    avoided = marked is not None and not weight[np.asarray(marked.values) == 1].any()
    return [
        warning(note.code, f"The booked reserve rests on {describe_run(name, data.layer)}. {note.message}")
        for note in estimate.notes
        if note.code == "absurd_result" or (note.code == "unreliable_origin" and not avoided)
    ]
