"""The lines of a settings file that adopt what the search proposes."""

import json
import re
from itertools import count

from ..large_claims.layers import Layers
from ..selection.plan import Plan
from ..triangles.segment import PRIOR, Layer
from .options import Lens, SearchRules

_METHOD = "assumption_search"


def adopting_lines(layers: Layers, layer: Layer, plan: Plan, rules: SearchRules) -> dict[Lens, str]:
    """For one layer of one segment: what books the ultimate lens, and what spreads on the flow lens.

    They name the method and not its figures, so that the next closing searches its own data.
    """
    segment = f"segments.{_key(layers.total.name)}"
    name = _free_name(plan, layer, rules)
    run = {"method": _METHOD, "layer": layer}
    if rules.lens != "ultimate":
        run["lens"] = "ultimate"
    tables: dict[str, dict[str, str]] = {f"methods.{name}": {key: json.dumps(value) for key, value in run.items()}}
    if layer == "large":
        displaced = {key: "{}" for key in ("by_age", "by_origin") if getattr(plan.large_claims, key)}
        chosen = {"methods": f'["{name}"]'} if plan.large_claims.methods else {"method": f'"{name}"'}
        booking = {"large_claims": {**chosen, **displaced}}
    else:
        booking = {"selection": {"methods": f'["{name}"]', **_displaced(plan)}}

    def written(sections: dict[str, dict[str, str]]) -> str:
        blocks = (
            "\n".join([f"[{segment}.{section}]", *(f"{key} = {value}" for key, value in keys.items())])
            for section, keys in {**tables, **sections}.items()
        )
        return "\n\n".join(blocks) + "\n"

    return {"flow": written({"cash_flows": {"pattern": f'"{name}"'}}), "ultimate": written(booking)}


def _free_name(plan: Plan, layer: Layer, rules: SearchRules) -> str:
    """A name that no run bears, unless that run is this very search."""
    names = (f"search_{layer}" + (f"_{number}" if number > 1 else "") for number in count(1))
    wanted = rules.for_layer(layer).with_changes(lens="ultimate")

    def is_free(name: str) -> bool:
        if (run := plan.methods.get(name)) is None:
            return True
        return isinstance(run.options, SearchRules) and run.layer == layer and run.options.for_layer(layer) == wanted

    return next(filter(is_free, names))


def _displaced(plan: Plan) -> dict[str, str]:
    """Choices on single origins would stand above the search. The ultimate of the prior origins is kept."""
    keys = {key: "{}" for key in ("by_age", "by_origin") if getattr(plan.selection, key)}
    if plan.selection.ultimates.keys() - {PRIOR}:
        prior = plan.selection.ultimates.get(PRIOR)
        given = prior.model_dump(mode="json", exclude_defaults=True) if prior else {}
        entry = ", ".join(f"{key} = {_quoted(each) if isinstance(each, str) else each}" for key, each in given.items())
        kept = prior and f" {PRIOR} = {{ {entry} }} "
        keys["ultimates"] = f"{{{kept or ''}}}"
    return keys


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)


def _quoted(text: str) -> str:
    """JSON's escapes are TOML's, but for the delete character, which TOML alone forbids."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
