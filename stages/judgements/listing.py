"""The judgements that some settings hold, one by one and in the actuary's words."""

import json
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from pydantic_core import to_jsonable_python

from ...actuarial.development.options import DevelopmentOptions
from ...actuarial.entries import JudgementEntry, Place, find_entries
from ...actuarial.errors import listed
from ...actuarial.large_claims.model_options import EnteredClaim
from ...actuarial.options import Options, flatten
from ...actuarial.reserve_risk.options import ReserveRiskOptions
from ...actuarial.selection.plan import Plan
from ...actuarial.selection.runs import INCURRED_RUN, MethodRun
from ...actuarial.selection.weights import describe_weights
from ...schemas.settings.closing import SegmentSettings, Settings

Role = Literal["reserve", "definition", "switch", "valuation"]
"""Most judgements are meant to move the reserve. A definition says what a run is, a switch is worth a row only where
it does move the reserve, and a choice on the valuation acts on what follows the reserve."""

_ONE_BY_ONE = (
    *("exclude", "exclude_diagonals", "include", "smooth", "entered"),
    *("select", "paid_factors", "incurred_factors"),
)
"""A run's lists and tables in which each item is a decision of its own."""

_SWITCHES = ("enabled", "book", "min_large")
_SPLIT_KEYS = ("threshold", "quantile", "round_to", "scope", "basis", "mode", "index", "method", "methods", *_SWITCHES)
_NO_JUDGEMENTS = {
    "range": ("correlation_threshold", "bins", "discount"),
    "cash_flows": (),
    "solvency": ("line",),
    "ifrs17": (),
}
"""The sections on valuation, each with its keys of display or identity."""


@dataclass(frozen=True)
class Judgement:
    place: Place
    """Within the segment's settings, or within the closing's for what they alone hold, such as a named claim."""
    value: Any
    subject: str
    choice: str
    reason: str = ""
    by: str = ""
    origin: str | None = None
    role: Role = "reserve"

    @property
    def target(self) -> Hashable:
        """What it decides on: the same at two closings, although the decision may differ."""
        value, place = self.value, self.place
        if isinstance(value, JudgementEntry):
            aims = (getattr(value, key, None) for key in ("title", "origin", "ages", "period", "layer"))
            return (*(key for key in place if isinstance(key, str)), *aims)
        if isinstance(place[-1], int):
            return (*place[:-1], value.claim if isinstance(value, EnteredClaim) else self.choice)
        return place


def list_judgements(settings: Settings, segment: str) -> list[Judgement]:
    """Those that hold for one segment, in the order in which they reach its figures."""
    scope = settings.segment(segment)
    return [
        *_list_split(scope),
        *_list_entries(scope.development, ("development",)),
        *_list_runs(scope),
        *_list_selection(scope),
        *_list_amounts(settings, segment),
        *_list_valuation(scope, closing_wide=False),
    ]


def list_closing_judgements(settings: Settings) -> list[Judgement]:
    """The keys that belong to no segment."""
    return list(_list_valuation(settings, closing_wide=True))


def list_run_choices(plan: Plan, name: str, run: MethodRun) -> Iterator[Judgement]:
    """Each option that is neither the default nor taken over from a chain ladder."""
    place = ("methods", name)
    for key in ("layer", "pattern_from"):
        if value := getattr(run, key):
            role: Role = "definition" if key == "layer" else "reserve"
            yield Judgement((*place, key), value, f"methods.{name}", f'{key} = "{value}"', role=role)
    for each in _list_options(plan, run, run.options, (*place, "options")):
        if name != INCURRED_RUN or each.choice != 'triangle = "incurred"':
            yield each


def _list_entries(holder: object, place: Place) -> Iterator[Judgement]:
    for found, entry in find_entries(holder, place):
        keys = [key for key in found if isinstance(key, str) and key != "options"]
        subject = ".".join(keys[:-1] if "development" in keys else keys)
        origin = getattr(entry, "origin", None)
        yield Judgement(found, entry, subject, entry.describe(), entry.reason, entry.by, origin)


def _list_split(scope: SegmentSettings) -> Iterator[Judgement]:
    options, stated = scope.large_claims, scope.large_claims.stated or ()
    keys = [key for key in _SPLIT_KEYS if key in stated or (key != "book" and _is_set(options, key))]
    for key in keys or ["quantile"] * bool(options.reason):
        value = getattr(options, key)
        subject, choice = "large_claims", _say(key, value)
        if key in ("threshold", "quantile"):
            subject, choice = "threshold", f"{value:,.2f} (fixed)" if key == "threshold" else f"the {value:g} quantile"
        elif key == "methods":
            subject, choice = "large_claims.methods", describe_weights(value)
        role: Role = "switch" if key in _SWITCHES else "reserve"
        yield Judgement(("large_claims", key), value, subject, choice, options.reason, options.by, role=role)
    yield from _list_choices(scope, "large_claims", "large_claims.methods")


def _list_runs(scope: SegmentSettings) -> Iterator[Judgement]:
    plan = scope.plan
    for name, run in scope.methods.items():
        own = list(list_run_choices(plan, name, run))
        own += [each for each in _list_entries(run, ("methods", name)) if all(each.place != one.place for one in own)]
        if run.reason and not own:
            own = [Judgement(("methods", name, "reason"), "", f"methods.{name}", "default options", role="definition")]
        yield from (replace(each, reason=each.reason or run.reason, by=each.by or run.by) for each in own)


def find_usual(plan: Plan, run: MethodRun, options: Options) -> dict[str, Any]:
    """What each key of a run's options, or of its second pattern, is unless it is set."""
    usual = {key: each.get_default(call_default_factory=True) for key, each in type(options).model_fields.items()}
    is_inner = options is not run.options
    if isinstance(options, DevelopmentOptions) and (is_inner or run.pattern_from or run.method != "chain_ladder"):
        lender = plan.methods[run.pattern_from].options if run.pattern_from and not is_inner else None
        lent = lender or plan.ladder_options(options.triangle, run.layer or "total")
        usual |= {key: value for key, value in lent if key in usual and (key != "triangle" or is_inner or lender)}
    return usual


def _list_options(plan: Plan, run: MethodRun, options: Options, place: Place) -> Iterator[Judgement]:
    usual, subject = find_usual(plan, run, options), f"methods.{place[1]}"
    for key, value in options:
        name = ".".join(map(str, (*place[3:], key)))
        if isinstance(value, DevelopmentOptions):
            yield from _list_options(plan, run, value, (*place, key))
        elif key == "development" or value == usual[key]:
            continue
        elif key in _ONE_BY_ONE and value:
            for at, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield _describe_item(subject, (*place, key, at), name, item, isinstance(value, dict))
        else:
            role: Role = "definition" if key == "triangle" else "reserve"
            yield Judgement((*place, key), value, subject, _say(name, value), role=role)


def _describe_item(subject: str, place: Place, name: str, item: Any, is_keyed: bool) -> Judgement:
    if isinstance(item, EnteredClaim):
        choice = f"claim {item.claim} at {item.ultimate:,.2f}"
        return Judgement(place, item, f"claim entered in {place[1]}", choice, item.reason, getattr(item, "by", ""))
    if is_keyed:
        return Judgement((*place[:-1], str(place[-1])), item, subject, _say(name, {place[-1]: item}))
    return Judgement(place, item, subject, _say(name, [item]), origin=item[0] if isinstance(item, tuple) else None)


def _list_selection(scope: SegmentSettings) -> Iterator[Judgement]:
    options = scope.selection
    if options.reason or _is_set(options, "methods"):
        choice = describe_weights(options.methods)
        yield Judgement(("selection", "methods"), options.methods, "selection", choice, options.reason, options.by)
    yield from _list_choices(scope, "selection", "selection")
    for each in _list_entries(options.ultimates, ("selection", "ultimates")):
        yield replace(each, subject="selection.ultimates", origin=str(each.place[-1]))


def _list_choices(scope: SegmentSettings, section: str, subject: str) -> Iterator[Judgement]:
    options = getattr(scope, section)
    for key in ("by_age", "by_origin"):
        for each in _list_entries(getattr(options, key), (section, key)):
            where = str(each.place[-1])
            each = replace(each, subject=subject, reason=each.reason or options.reason, by=each.by or options.by)
            is_age = key == "by_age"
            yield replace(each, choice=f"aged {where} months: {each.choice}") if is_age else replace(each, origin=where)


def _list_amounts(settings: Settings, segment: str) -> Iterator[Judgement]:
    for section in ("named_claims", "events", "adjustments"):
        for each in _list_entries(getattr(settings, section), (section,)):
            if each.value.segment in (None, segment):
                yield each
    margin = settings.segment(segment).margin or settings.margin
    yield from (replace(each, role="valuation") for each in _list_entries(margin, ("margin",)))


def _list_valuation(scope: SegmentSettings, *, closing_wide: bool) -> Iterator[Judgement]:
    """One row for the keys of a section that differ from their defaults."""
    for section, skipped in _NO_JUDGEMENTS.items():
        options: Options = getattr(scope, section)
        chosen = options.model_dump(mode="json", exclude_defaults=True, exclude=set(skipped))
        reason, by = chosen.pop("reason", ""), chosen.pop("by", "")
        if own := {key: value for key, value in chosen.items() if (key in options.closing_wide) == closing_wide}:
            choice = ", ".join(f"{key} = {text}" for key, text in flatten(own))
            yield Judgement((section,), own, section, choice, reason, by, role="valuation")
    for key, choice in () if closing_wide else _say_reserve_risk(scope.reserve_risk).items():
        place = ("reserve_risk", key)
        yield Judgement(place, choice, "reserve_risk", choice, scope.reserve_risk.reason, role="valuation")


def _say_reserve_risk(options: ReserveRiskOptions) -> Mapping[str, str]:
    said = {"select": f"select = {options.select}"} if options.select != "max" else {}
    if options.series:
        said["series"] = f"series entered for {min(options.series)} to {max(options.series)}"
    keys = ("representative", "net_of_reinsurance", "includes_expenses", "first_origin_settled")
    if attested := [key for key in keys if getattr(options, key)]:
        said[attested[0]] = f"attested: {listed(attested)}"
    return said


def _is_set(options: Options, key: str) -> bool:
    return bool(getattr(options, key) != type(options).model_fields[key].get_default(call_default_factory=True))


def _say(key: str, value: Any) -> str:
    return f"{key} = {json.dumps(to_jsonable_python(value), ensure_ascii=False)}"
