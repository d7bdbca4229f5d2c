"""The rolling backtest: the split, the methods and the selection, all redone as of each past cut."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Floats
from ..errors import InputError, NotApplicable
from ..estimate import Estimate, add_flows
from ..large_claims.layers import Layers
from ..large_claims.split import split
from ..notes import Note
from ..registry import get_method
from ..selection.book import book
from ..selection.cross_check import book_other_way
from ..selection.estimates import estimate_layers
from ..selection.plan import Booking, Estimates, Plan
from ..selection.runs import BOOKED_RUN
from ..triangles.calendar import Calendar
from ..triangles.segment import Layer, SegmentData
from .cuts import known_then, periods_back
from .forecast import Forecast, paid_after
from .options import BacktestOptions

LAYERS_RUN = "sum_of_layers"
"""What the backtest calls the sum of the two layers, where the unsplit reserve is booked."""

Entry = tuple[Layer, str]
"""A layer, and the name of a run or ``BOOKED_RUN``."""


@dataclass(frozen=True, eq=False)
class Cut:
    calendar: Calendar
    threshold: float | None
    forecasts: dict[Entry, Forecast] = field(default_factory=dict)
    failures: dict[Entry, str] = field(default_factory=dict)
    """Why a run has no forecast."""
    no_claims: dict[Entry, str] = field(default_factory=dict)
    """What a run projects, where that is not payments."""

    @property
    def booked_split(self) -> bool:
        return ("large", BOOKED_RUN) in self.forecasts


@dataclass(frozen=True, eq=False)
class Backtest:
    segment: str
    cuts: tuple[Cut, ...]
    """Oldest first."""
    notes: tuple[Note, ...] = ()

    @property
    def forecasts(self) -> dict[Entry, list[Forecast]]:
        """In the order of the settings, with the booked selection last."""
        entries = dict.fromkeys(entry for cut in self.cuts[::-1] for entry in cut.forecasts)
        return {entry: [cut.forecasts[entry] for cut in self.cuts if entry in cut.forecasts] for entry in entries}

    def complete(self, entry: Entry) -> list[Forecast]:
        """The forecasts of a run, if it has one at every cut."""
        forecasts = [cut.forecasts[entry] for cut in self.cuts if entry in cut.forecasts]
        return forecasts if len(forecasts) == len(self.cuts) else []


def backtest(data: SegmentData, plan: Plan, options: BacktestOptions, *, booked: bool = True) -> Backtest:
    """Replay every run of the plan on the total layer ``data``, and with ``booked`` its selection too.

    Whatever fails at a cut is recorded there, so a backtest never stops a closing.
    """
    cuts, notes = periods_back(data.calendar, plan, options)
    simulations = min(options.simulations, data.conventions.simulations)
    data = replace(data, peers=_peers(data, plan), conventions=data.conventions.with_changes(simulations=simulations))
    replayed = []
    for periods in cuts:
        past, remarks = known_then(data, periods)
        replayed.append(_replay(split(past, plan.large_claims), data, plan, options.horizons(data.calendar), booked))
        notes += remarks
    return Backtest(data.name, tuple(replayed), tuple(dict.fromkeys(notes)))


def _peers(data: SegmentData, plan: Plan) -> tuple[SegmentData, ...]:
    """Cutting the other segments' claims is costly, and only a threshold for all segments reads them."""
    if plan.large_claims.needs_peers:
        return data.peers
    return tuple(replace(peer, claims=None) for peer in data.peers) if plan.needs_peers else ()


def _replay(layers: Layers, today: SegmentData, plan: Plan, horizons: int, booked: bool) -> Cut:
    cut = Cut(layers.total.calendar, layers.threshold)
    actual = _actual(layers, today, plan, horizons)

    def record(entry: Entry, estimate: Estimate) -> None:
        try:
            cut.forecasts[entry] = Forecast.of(
                estimate, cut.calendar, actual[entry[0]], today.conventions.interval_level
            )
        except NotApplicable as reason:
            cut.failures[entry] = str(reason)

    estimates: dict[Entry, Estimate] = {}
    for name, run in plan.methods.items():
        try:
            _require_whole_years(cut.calendar, run.method)
            estimates |= estimate_layers(layers, plan, [name])
        except (InputError, NotApplicable) as reason:
            cut.failures[run.layer or "total", name] = str(reason)
    for entry, estimate in estimates.items():
        if estimate.measure == "claims":
            record(entry, estimate)
        else:
            cut.no_claims[entry] = estimate.measure
    try:
        for entry, estimate in _book_cut(layers, estimates, plan) if booked else ():
            record(entry, estimate)
    except (InputError, NotApplicable) as reason:
        cut.failures["total", BOOKED_RUN] = str(reason)
    return cut


def _require_whole_years(calendar: Calendar, method: str) -> None:
    """Such a method may train for seconds, on a cut whose forecast could not be compared."""
    on_year_end = calendar.origin_grain == "year" and calendar.elapsed_share[-1] == 1
    if get_method(method).geometry == "whole_years" and not on_year_end:
        raise NotApplicable("It needs yearly origins and a cut at a financial year end.")


def _book_cut(layers: Layers, estimates: Estimates, plan: Plan) -> Iterator[tuple[Entry, Estimate]]:
    """What is booked, and the sum of the layers if that is only shown."""
    booking = book(layers, estimates, plan)
    yield from (((layer, BOOKED_RUN), estimate) for layer, estimate in _booked(booking))
    only_shown = layers.large is not None and not plan.large_claims.books_layers and LAYERS_RUN not in plan.methods
    if only_shown and (layered := book_other_way(booking, plan)):
        yield ("total", LAYERS_RUN), dict(_booked(layered))["total"]


def _booked(booking: Booking) -> Iterator[tuple[Layer, Estimate]]:
    """For whole origins, since the later payments of an open origin include claims that had yet to occur."""
    parts = booking.whole_parts
    if "total" not in parts:
        latest = np.sum([part.latest for part in parts.values()], axis=0)
        flows = add_flows(*(part.flows for part in parts.values()))
        yield "total", Estimate.from_flows(booking.layers.total.calendar, latest, flows)
    yield from parts.items()


def _actual(layers: Layers, today: SegmentData, plan: Plan, horizons: int) -> Mapping[Layer, Floats]:
    """The later payments, split at the cut's threshold. A claim that crosses afterwards moves when it does."""
    later = Layers(today)
    if layers.large is not None:
        rule = plan.large_claims
        rule = rule.with_changes(mode="whole_at_crossing") if rule.mode == "whole_restated" else rule
        later = split(today, rule, layers.large.threshold)
    cut = layers.total.calendar
    return {layer: paid_after(data.triangles["paid"], cut, horizons) for layer, data in later.by_name.items()}
