"""The lines of a settings file that adopt what the search proposes."""

from itertools import count
from typing import Any

from ..large_claims.layers import Layers
from ..selection.plan import Plan
from ..settings_lines import render_lines
from ..triangles.segment import PRIOR, Layer
from .options import Lens, SearchRules

_METHOD = "assumption_search"


def adopting_lines(layers: Layers, layer: Layer, plan: Plan, rules: SearchRules) -> dict[Lens, str]:
    """For one layer of one segment: the TOML that adopts the proposed ultimates, or the proposed payment pattern.

    It names the method and not its figures, so that the next closing searches its own data.
    """
    name = _free_name(plan, layer, rules)
    run = {"method": _METHOD, "layer": layer, "lens": None if rules.lens == "ultimate" else "ultimate"}
    booking: dict[str, Any]
    if layer == "large":
        displaced: dict[str, Any] = {key: {} for key in ("by_age", "by_origin") if getattr(plan.large_claims, key)}
        chosen = {"methods": [name]} if plan.large_claims.methods else {"method": name}
        booking = {"large_claims": {**chosen, **displaced}}
    else:
        booking = {"selection": {"methods": [name], **_displaced(plan)}}

    def render(sections: dict[str, Any]) -> str:
        return render_lines({"methods": {name: run}, **sections}, ("segments", layers.total.name))

    return {"flow": render({"cash_flows": {"pattern": name}}), "ultimate": render(booking)}


def _free_name(plan: Plan, layer: Layer, rules: SearchRules) -> str:
    """A name that no run bears, unless that run is this very search."""
    names = (f"search_{layer}" + (f"_{number}" if number > 1 else "") for number in count(1))
    wanted = rules.for_layer(layer).with_changes(lens="ultimate")

    def is_free(name: str) -> bool:
        if (run := plan.methods.get(name)) is None:
            return True
        return isinstance(run.options, SearchRules) and run.layer == layer and run.options.for_layer(layer) == wanted

    return next(filter(is_free, names))


def _displaced(plan: Plan) -> dict[str, Any]:
    """Choices on single origins would stand above the search. The ultimate of the prior origins is kept."""
    keys: dict[str, Any] = {key: {} for key in ("by_age", "by_origin") if getattr(plan.selection, key)}
    if plan.selection.ultimates.keys() - {PRIOR}:
        prior = plan.selection.ultimates.get(PRIOR)
        keys["ultimates"] = {PRIOR: prior.model_dump(exclude_defaults=True)} if prior else {}
    return keys
