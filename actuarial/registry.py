"""The methods by name, and the one way to run them.

A method is a module of ``methods`` that bears its name and registers one function. Settings, the command
line, the backtest, the selection and the report all find it here, so adding one touches nothing else.
"""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, Self, TypeVar

import numpy as np
from pydantic import model_validator

from . import methods
from .cash_flows.within_period import split_on_pattern
from .errors import InputError, NotApplicable, listed, nearest
from .estimate import Estimate, regrid_flows
from .notes import Note, info, show_amount, warning
from .options import Options, accepting_stored, refuse_unless_stored
from .triangles.periods import period_label
from .triangles.segment import SegmentData

Geometry = Literal["any", "equal_grains", "whole_years"]

ABSURD_MULTIPLE = 50
"""A total reserve this many times the largest amount in the data is flagged as absurd."""
WILD_MULTIPLE = 3
"""A standard error this many times the reserve is flagged, unless it is small beside the claims."""


class MethodOptions(Options):
    """The base of the options of every method."""

    @classmethod
    def find_unread(cls, chosen: Mapping[str, Any]) -> dict[str, str]:
        """The keys that the ``chosen`` values, defaults included, leave without effect, each with its remedy."""
        return {}

    @model_validator(mode="after")
    def _all_are_read(self) -> Self:
        fields = type(self).model_fields
        for key, remedy in self.find_unread(dict(self)).items():
            value, default = getattr(self, key), fields[key].get_default(call_default_factory=True)
            if isinstance(default, Options):
                value, default = dict(value), dict(default)
            if value != default:
                refuse_unless_stored(f"{key} would do nothing: {remedy}.")
        return self

    def with_changes(self, **changes: Any) -> Self:
        """What was accepted once is not refused in a copy, be it a stored closing's or lent by the plan."""
        with accepting_stored():
            return super().with_changes(**changes)

    def states_amounts(self) -> bool:
        """Whether the options hold amounts or loss ratios, which can be right for one layer only."""
        return False

    def exposure_name(self) -> str | None:
        """The exposure without which an origin has no estimate, if there is one. See ``development.exposure``."""
        return None

    def reads_exposure(self) -> bool:
        """Whether the method leans on an exposure where the segment has one, although it can do without."""
        return False

    def run_on_other_origins(self, data: SegmentData, run: Callable[[SegmentData], Estimate]) -> Estimate | None:
        """The estimate for ``data``, if these options ``run`` the method on other origins than the user's."""
        return None

    def read_between(self, data: SegmentData) -> Self:
        """Numbers pinned on longer developments than those of ``data``, with what these show of the ages between."""
        return self


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    function: Callable[[SegmentData, Any], Estimate]
    options: type[MethodOptions]
    needs: str
    """The inputs, in words."""
    use: str
    """When an actuary would choose it, in one sentence."""
    geometry: Geometry = "any"
    """The shape that the function expects; ``run_method`` regrains the data to it."""
    slow: bool = False
    """Takes over a few milliseconds, so it joins a backtest only when asked."""
    pools_segments: bool = False
    """Reads ``SegmentData.peers``."""
    needs_claims: bool = False
    challenger: bool = False
    """Shown beside chain ladder and labelled non-regulatory."""
    own_timing: bool = False
    """Where it is an origin's whole selection its flows are booked, and not spread on the paid pattern."""


_registered: dict[str, Method] = {}
Function = TypeVar("Function", bound=Callable[[SegmentData, Any], Estimate])


def method(
    title: str,
    options: type[MethodOptions],
    *,
    needs: str,
    use: str,
    geometry: Geometry = "any",
    slow: bool = False,
    pools_segments: bool = False,
    needs_claims: bool = False,
    challenger: bool = False,
    own_timing: bool = False,
) -> Callable[[Function], Function]:
    """Register a function ``(data, options) -> Estimate`` under its own name."""

    def register(function: Function) -> Function:
        name = function.__name__
        _registered[name] = Method(
            name,
            title,
            function,
            options,
            needs,
            use,
            geometry,
            slow,
            pools_segments,
            needs_claims,
            challenger,
            own_timing or needs_claims,
        )
        return function

    return register


@cache
def method_names() -> tuple[str, ...]:
    return tuple(sorted(module.name for module in pkgutil.iter_modules(methods.__path__)))


def describe_run(name: str, layer: str = "total") -> str:
    """A run as a message names it: by its method's title, or by the name that the user gave it."""
    if name == "incurred_chain_ladder":
        title = "Chain ladder on incurred"
    else:
        title = get_method(name).title if name in method_names() else f'"{name}"'
    return title if layer == "total" else f"{title} on {layer} claims"


def get_method(name: str) -> Method:
    """Imports that method's module alone, so a quick command pays for no other."""
    if name not in method_names():
        raise InputError(f'There is no method "{name}". {nearest(name, method_names())}')
    importlib.import_module(f"{methods.__name__}.{name}")
    return _registered[name]


def run_method(name: str, data: SegmentData, options: MethodOptions) -> Estimate:
    """Run a method on data of any shape. Failed conditions give a ``not_applicable`` estimate."""
    chosen = get_method(name)

    def run(given: SegmentData) -> Estimate:
        shaped, notes = _shaped(given, chosen)
        estimate = chosen.function(shaped, options)
        _verify(name, estimate)
        if estimate.calendar != given.calendar and _same_origins(estimate, given):
            estimate = _on_own_developments(estimate, given)
        if chosen.challenger:
            notes.append(info("non_regulatory", "A challenger to compare with chain ladder: non-regulatory."))
        return estimate.with_notes(*notes, *_doubts(estimate, shaped))

    try:
        return options.run_on_other_origins(data, run) or run(data)
    except NotApplicable as reason:
        paid = data.triangles.get("paid")
        latest = paid.latest if paid else np.full(data.calendar.origins, np.nan)
        return Estimate.not_applicable(data.calendar, latest, str(reason))


def _same_origins(estimate: Estimate, data: SegmentData) -> bool:
    ours, theirs = estimate.calendar, data.calendar
    return ours.origin_labels == theirs.origin_labels and ours.valuation == theirs.valuation


def _on_own_developments(estimate: Estimate, data: SegmentData) -> Estimate:
    """Back from longer developments. A short line pays most of a year's claims in its first quarter, not evenly."""
    longer, own = estimate.calendar.development_months, data.calendar.development_months
    if longer > own and estimate.measure == "claims" and "paid" in data.triangles:
        flows = split_on_pattern(estimate.flows, longer // own, data.triangles["paid"])
    else:
        flows = regrid_flows(estimate.flows, longer, own)
    pinned = estimate.assumptions
    pinned = pinned.read_between(data) if isinstance(pinned, MethodOptions) else pinned
    return replace(estimate, calendar=data.calendar, flows=flows, period_distributions=None, assumptions=pinned)


def _shaped(data: SegmentData, chosen: Method) -> tuple[SegmentData, list[Note]]:
    def shape(each: SegmentData) -> SegmentData:
        if chosen.geometry == "whole_years":
            return each.whole_years()
        return each.regrain_developments(each.calendar.origin_grain) if chosen.geometry != "any" else each

    peers = tuple(shape(peer) for peer in data.peers) if chosen.pools_segments else ()
    shaped = shape(replace(data, peers=()) if data.peers else data)
    shaped = replace(shaped, peers=peers) if peers else shaped
    calendar = shaped.calendar
    if calendar == data.calendar:
        return shaped, []
    message = (
        f"Run on one column a {calendar.development_grain} (ages {listed(calendar.ages[:3])} months and so on), "
        f"for origins {calendar.origin_labels[0]} to {calendar.origin_labels[-1]} as at "
        f"{period_label(calendar.valuation, 'month')}. Its settings by development refer to those columns."
    )
    if calendar.valuation != data.calendar.valuation:
        message += " Later diagonals and origins are left out."
    return shaped, [info("regrained", message)]


def _verify(name: str, estimate: Estimate) -> None:
    """No method may pass on an infinite figure, an unexplained gap or flows that miss its reserve."""
    if np.isinf(estimate.ultimate).any() or np.isinf(estimate.flows).any():
        raise NotApplicable("The projection overflows on these data.")
    defined = ~np.isnan(estimate.ultimate)
    if not defined.all() and estimate.status == "ok":
        raise AssertionError(f"{name} left ultimates undefined without a warning")
    size = np.maximum(np.abs(estimate.flows).sum(axis=1), np.abs(estimate.latest))
    gap = np.abs(estimate.flows.sum(axis=1) - estimate.reserve)
    if not (gap <= 1e-9 * np.maximum(size, 1.0))[defined].all():
        raise AssertionError(f"the flows of {name} do not add up to its reserve")


def _doubts(estimate: Estimate, data: SegmentData) -> list[Note]:
    """Warnings that hold whatever the method."""
    if estimate.measure != "claims":
        return []
    notes = []
    calendar, reserve = estimate.calendar, estimate.reserve
    amounts = [data.triangles[name] for name in ("paid", "incurred") if name in data.triangles]
    size = max((float(np.nansum(np.fmax.reduce(np.abs(each.cumulative), axis=1))) for each in amounts), default=0.0)
    if (negative := reserve < -1e-9 * size).any():
        message = (
            f"The reserve is negative for {listed(calendar.labels_of(negative))}, by "
            f"{show_amount(-reserve[negative].sum())} in all: the method expects recoveries. If none are due, leave "
            "out the link ratios below 1."
        )
        notes.append(warning("negative_reserve", message))
    if (negative := estimate.ultimate < -1e-9 * size).any():
        message = (
            f"The ultimate is negative for {listed(calendar.labels_of(negative))}: do not rely on it. Check the signs "
            "of the amounts, or book another method there."
        )
        notes.append(warning("absurd_result", message))
    if size and np.nansum(np.abs(reserve)) > ABSURD_MULTIPLE * size:
        message = (
            f"The reserve, {show_amount(np.nansum(reserve))}, is over {ABSURD_MULTIPLE} times all the claims seen so "
            "far: do not rely on it. Look for a factor that rests on a tiny amount, or an entry in the wrong unit."
        )
        notes.append(warning("absurd_result", message))
    if size and (estimate.total_standard_error or 0.0) > max(size, WILD_MULTIPLE * np.nansum(np.abs(reserve))):
        message = (
            f"The standard error is over {WILD_MULTIPLE} times the reserve, and above all the claims seen so far: do "
            "not rely on the range. Look for a link ratio that starts from a tiny amount, and leave it out."
        )
        notes.append(warning("wild_error", message))
    return notes
