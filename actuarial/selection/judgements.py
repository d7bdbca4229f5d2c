"""The actuary's choices on methods and selection, in words."""

import json
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..development.judgements import DevelopmentEntry, DevelopmentJudgements, Links
from ..development.options import DevelopmentOptions
from ..entries import find_entries
from ..options import Options
from ..triangles.segment import Layer
from .options import SelectionOptions
from .plan import Plan
from .runs import INCURRED_RUN, MethodRun
from .weights import describe_weights


class Judgement(NamedTuple):
    subject: str
    origin: str | None
    choice: str
    reason: str


def method_judgements(plan: Plan) -> Iterator[Judgement]:
    """Each option that is neither the default nor taken over from a chain ladder."""
    for name, run in plan.methods.items():
        choices = [f'layer = "{run.layer}"'] if run.layer else []
        choices += [f'pattern_from = "{run.pattern_from}"'] if run.pattern_from else []
        choices += _choices(plan, run.options, run.layer, inherits=run.method != "chain_ladder")
        if name == INCURRED_RUN:
            choices = [choice for choice in choices if choice != 'triangle = "incurred"']
        for choice in choices or (["default options"] if run.reason else []):
            yield Judgement(f"methods.{name}", None, choice, run.reason)


def development_judgements(shared: DevelopmentJudgements, runs: Mapping[str, MethodRun]) -> Iterator[Judgement]:
    """Each entry under [development], and each of a run's own."""
    named = {}
    for place, entry in (*find_entries(shared, ("development",)), *find_entries(dict(runs), ("methods",))):
        if isinstance(entry, DevelopmentEntry):
            subject = ".".join(str(key) for key in place[:-3] if key != "options")
            origin, choice = entry.origin if isinstance(entry, Links) else None, entry.describe()
            named[subject, choice] = Judgement(subject, origin, choice, entry.reason)
    yield from named.values()


def selection_judgements(plan: Plan) -> Iterator[Judgement]:
    selection, large = plan.selection, plan.large_claims
    if selection.reason or selection.methods != SelectionOptions().methods:
        yield Judgement("selection", None, describe_weights(selection.methods), selection.reason)
    if large.methods:
        yield Judgement("large_claims.methods", None, describe_weights(large.methods), large.reason)
    for subject, section in (("selection", selection), ("large_claims.methods", large)):
        for ages, choice in section.by_age.items():
            yield Judgement(subject, None, f"aged {ages} months: {choice.describe()}", choice.reason or section.reason)
        for origin, choice in section.by_origin.items():
            yield Judgement(subject, origin, choice.describe(), choice.reason or section.reason)
    for origin, entered in selection.ultimates.items():
        yield Judgement("selection.ultimates", origin, entered.describe(), entered.reason)


def _choices(plan: Plan, options: Options, layer: Layer | None, *, inherits: bool, prefix: str = "") -> list[str]:
    usual = {key: each.get_default(call_default_factory=True) for key, each in type(options).model_fields.items()}
    if inherits and isinstance(options, DevelopmentOptions):
        ladder = plan.ladder_options(options.triangle, layer or "total")
        usual |= {key: value for key, value in ladder if key != "triangle" or prefix}
    choices, dumped = [], options.model_dump(mode="json")
    for key, value in options:
        if isinstance(value, DevelopmentOptions):
            choices += _choices(plan, value, layer, inherits=True, prefix=f"{key}.")
        elif key != "development" and value != usual[key]:
            choices.append(f"{prefix}{key} = {json.dumps(dumped[key], ensure_ascii=False)}")
    return choices
