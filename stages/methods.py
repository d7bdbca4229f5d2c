"""Every method of a segment on its layers."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..actuarial.arrays import Floats, with_total
from ..actuarial.errors import ClosebookError
from ..actuarial.estimate import Estimate
from ..actuarial.large_claims.layers import Layers
from ..actuarial.notes import Note, as_remark, warning
from ..actuarial.registry import Method, get_method
from ..actuarial.selection.book import book
from ..actuarial.selection.estimates import estimate_layers
from ..actuarial.selection.plan import Estimates, Plan
from ..actuarial.selection.reach import reach_notes, require_targets
from ..actuarial.selection.results import latest_of, ratio_with_total, ultimate_premium
from ..actuarial.triangles.ratios import Ratio, ratio_triangles
from ..actuarial.triangles.segment import Layer, SegmentData
from ..schemas.tables.development import RATIO_TRIANGLES
from ..schemas.tables.methods import ESTIMATES, METHOD_DETAILS, METHOD_QUANTILES, METHOD_TOTALS
from ..schemas.tables.table import Rows
from .context import Context, Outcome, note_rows
from .development import factor_rows

STAGE = "methods"

_REMARKS = ("absurd_result", "unreliable_origin", "no_prior", "no_exposure", "correlation_test")
"""The selection repeats the first two, and refuses the next two, where they touch an origin that the run books.
Half of all sound triangles fail the last."""


def run_methods(context: Context, layers: Layers) -> Outcome[Estimates]:
    """Every run of the segment's plan, for whole origin periods."""
    plan = context.settings.segment(layers.total.name).plan
    require_targets(layers.total, plan, context.settings.development)
    return Outcome(estimate_layers(layers, plan))


def method_rows(context: Context, layers: Layers, estimates: Estimates) -> list[Rows]:
    """The estimates, their factors and their workings. The tables show the claims that have occurred."""
    segment = layers.total.name
    settings = context.settings.segment(segment)
    plan = settings.plan
    premium = ultimate_premium(layers.total, plan)
    rows = [note_rows(STAGE, segment, reach_notes(layers.total, plan))]
    booked = _find_booked_runs(layers, estimates, plan)
    for (layer, name), whole in estimates.items():
        data, place = layers.by_name[layer], {"segment": segment, "layer": layer, "method": name}
        estimate = whole.to_date(data.elapsed_share) if whole.calendar == data.calendar else whole
        rows += _results(
            place, get_method(plan.methods[name].method), estimate, _beside(data, whole, estimate, premium)
        )
        rows += [
            METHOD_DETAILS.rows(**place, **whole.detail_columns()),
            note_rows(STAGE, segment, _grade(estimate.notes, (layer, name) in booked), layer, name),
        ]
        if estimate.law is not None and (levels := sorted(set(context.settings.levels))):
            rows.append(METHOD_QUANTILES.rows(**place, level=levels, reserve=estimate.law.quantile(levels)))
    for name, run in plan.methods.items():
        if run.layer is not None and run.layer not in layers.by_name:
            message = (
                f"Not run: it is meant for {run.layer} claims, and the segment is not split. Remove the run, or split "
                "the segment."
            )
            rows.append(note_rows(STAGE, segment, [warning("no_layer", message)], run.layer, name))
    return [*rows, *factor_rows(layers, plan, estimates, booked), *_ratios(layers.total, settings.ratios)]


def _find_booked_runs(layers: Layers, estimates: Estimates, plan: Plan) -> set[tuple[Layer, str]]:
    """The runs with a weight in the reserve; where no reserve can be booked on payments, those that are selected."""
    try:
        booking = book(layers, estimates, plan)
    except ClosebookError:
        return {(layer, name) for layer, name in estimates if name in plan.booked_names}
    return {
        (layer, name)
        for layer in booking.parts
        for name, weight in (booking.large_weights if layer == "large" else booking.weights).items()
        if weight.any()
    }


def _grade(notes: Sequence[Note], is_booked: bool) -> list[Note]:
    """What is doubtful in a run that is not booked needs no action, so it is a remark."""
    return [note if is_booked and note.code not in _REMARKS else as_remark(note) for note in notes]


def _beside(data: SegmentData, whole: Estimate, estimate: Estimate, premium: Floats) -> dict[str, Floats]:
    """IBNR and loss ratios by origin, then in total."""
    if estimate.measure not in ("claims", "incurred") or whole.calendar != data.calendar:
        return {}
    ibnr = with_total(estimate.ultimate - latest_of(data, "incurred"))
    return {"ibnr": ibnr, "loss_ratio": ratio_with_total(whole.ultimate, premium)}


def _results(place: Mapping[str, str], method: Method, estimate: Estimate, beside: Mapping[str, Floats]) -> list[Rows]:
    amounts = {"latest": estimate.latest, "ultimate": estimate.ultimate, "reserve": estimate.reserve}
    figures = {**{name: with_total(values) for name, values in amounts.items()}, **beside}
    shared = {**place, "measure": estimate.measure}
    by_origin = ESTIMATES.rows(
        **shared,
        origin=estimate.calendar.origin_labels,
        status=estimate.origin_statuses,
        standard_error=estimate.standard_error,
        unexpired=estimate.unexpired,
        **{name: values[:-1] for name, values in figures.items()},
    )
    in_total = METHOD_TOTALS.rows(
        **shared,
        status=estimate.total_status,
        kind=method.name,
        title=method.title,
        challenger=method.challenger,
        valuation=str(estimate.calendar.valuation_date),
        standard_error=estimate.total_standard_error,
        **{name: values[-1] for name, values in figures.items()},
    )
    return [by_origin, in_total]


def _ratios(data: SegmentData, custom: Mapping[str, Ratio]) -> Iterator[Rows]:
    labels = np.array(data.calendar.origin_labels, dtype=object)
    for name, triangle in ratio_triangles(data, custom).items():
        origin, development = np.nonzero(triangle.known)
        value = triangle.cumulative[origin, development]
        yield RATIO_TRIANGLES.rows(
            segment=data.name, ratio=name, origin=labels[origin], development=development, value=value
        )
