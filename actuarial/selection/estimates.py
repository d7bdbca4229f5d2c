"""Running a segment's methods on the layers that they are meant for."""

from collections.abc import Iterable

from ..errors import InputError, nearest
from ..estimate import Estimate
from ..large_claims.layers import Layers
from ..registry import get_method
from ..triangles.segment import Layer, SegmentData
from .plan import Estimates, Plan
from .runs import AUTOMATIC_RUNS, MethodRun

_KEPT = 40


def estimate_layers(layers: Layers, plan: Plan, names: Iterable[str] | None = None) -> Estimates:
    """Every run of the plan, or those named, for whole origin periods."""
    estimates: dict[tuple[Layer, str], Estimate] = {}
    for name in plan.methods if names is None else dict.fromkeys(names):
        for layer in layers_of(name, layers, plan):
            estimate = estimates[layer, name] = estimate_run(layers, layer, plan.methods[name])
            if estimate.measure != "claims":
                break
    return estimates


def estimate_run(layers: Layers, layer: Layer, run: MethodRun) -> Estimate:
    """One run on one layer, which the layers remember."""
    known, key = layers.estimated, (layer, run.model_dump_json())
    estimate = known.pop(key, None) or run(layers.by_name[layer])
    known[key] = estimate
    for oldest in list(known)[:-_KEPT]:
        known.pop(oldest, None)
    return estimate


def layers_of(name: str, layers: Layers, plan: Plan) -> tuple[Layer, ...]:
    """Where a run goes: on the total layer and, in a split, on the attritional one, unless there is a reason."""
    if name not in plan.methods:
        raise InputError(f"There is no table [methods.{name}]. {nearest(name, plan.methods)}")
    run, selected = plan.methods[name], name in plan.selection.names
    method, split = get_method(run.method), layers.large is not None
    large: tuple[Layer, ...] = ("large",) if split and name in plan.large_claims.names else ()
    if run.automatic and not _has_inputs(name, layers.total):
        return ()
    if run.layer is not None:
        return (run.layer,) if run.layer in layers.by_name else ()
    if split and run.options.states_amounts():
        if not plan.large_claims.books_layers and not large:
            return ("total",)
        raise InputError(
            f"methods.{name} states amounts or loss ratios, which cannot be right both with and without the large "
            'claims. Add layer = "attritional" if they leave out the large layer, "total" if they include it (the '
            'segment is then booked unsplit), or "large".'
        )
    if method.needs_claims:
        return ("total", *large) if selected or name not in plan.large_claims.names else large
    if not split or ((method.slow or method.challenger) and not selected):
        return ("total", *large)
    return ("total", "attritional", *large)


def _has_inputs(name: str, data: SegmentData) -> bool:
    return AUTOMATIC_RUNS[name].needs <= {*data.triangles, *data.exposures}
