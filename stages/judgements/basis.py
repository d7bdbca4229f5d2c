"""What is booked on each origin, and why."""

from collections.abc import Iterator

import numpy as np

from ...actuarial.entries import Place
from ...actuarial.estimate import Estimate
from ...actuarial.selection.options import SelectionOptions
from ...actuarial.selection.plan import Booking
from ...actuarial.selection.weights import Weighting
from ...actuarial.triangles.calendar import Calendar
from ...actuarial.triangles.segment import PRIOR
from ...schemas.settings.closing import SegmentSettings
from ...schemas.tables.judgements import BOOKING_BASIS
from ...schemas.tables.table import Rows

_VIEWS = ("paid", "incurred", "case")


def list_rules(options: Weighting, selection: SelectionOptions, calendar: Calendar, section: str) -> list[Place]:
    """By origin: the place of the setting that says what is booked on it."""
    places: dict[int, Place] = {
        id(choice): (section, key, name)
        for key in ("by_age", "by_origin")
        for name, choice in getattr(options, key).items()
    }
    chosen = zip(
        options.choices(calendar, section), selection.is_entered(calendar), calendar.origin_labels, strict=True
    )
    return [
        ("selection", "ultimates", label) if is_entered else places[id(choice)] if choice else (section, "methods")
        for choice, is_entered, label in chosen
    ]


def describe_basis(settings: SegmentSettings, booking: Booking) -> Iterator[Rows]:
    data, selection = booking.layers.total, settings.selection
    calendar, entered = data.calendar, selection.entries(data.calendar)
    if booking.prior_reserve is not None:
        prior = selection.ultimates.get(PRIOR)
        rule = "entered" if prior else "case_reserves"
        yield BOOKING_BASIS.rows(
            segment=data.name, layer="total", origin=PRIOR, rule=rule, reason=prior and prior.reason
        )
    for layer in booking.parts:
        section = "large_claims" if layer == "large" else "selection"
        options, weights = getattr(settings, section), booking.large_weights if layer == "large" else booking.weights
        is_default = options.usual == type(options)().usual and not (section == "selection" and options.reason)
        usual = ("default", None) if is_default else ("selected", options.reason or None)
        choices, records = options.choices(calendar, section), []
        for at, place in enumerate(list_rules(options, selection, calendar, section)):
            row: dict[str, object] = {"segment": data.name, "layer": layer, "origin": calendar.origin_labels[at]}
            if at in entered:
                records.append({**row, "rule": "entered", "reason": entered[at].reason})
                continue
            rule, reason = (str(place[1]), choices[at].reason or options.reason or None) if choices[at] else usual
            for name in (name for name, weight in weights.items() if weight[at] > 0):
                view = _find_deciding_view(booking.estimates.get((layer, name)), at)
                run = {"method": name, "weight": weights[name][at], "view": view}
                records.append({**row, **run, "rule": rule, "reason": reason})
        yield BOOKING_BASIS.records(records)


def _find_deciding_view(estimate: Estimate | None, origin: int) -> str | None:
    """Of the three views, the one in the middle. None decides where all agree, as on a fully developed origin."""
    details = estimate.details if estimate else {}
    views = {name: np.asarray(details[f"{name}_view"].values) for name in _VIEWS if f"{name}_view" in details}
    if not views or any(np.ndim(each) != 1 or origin >= len(each) for each in views.values()):
        return None
    ranked = sorted(views, key=lambda name: views[name][origin])
    is_tied = len(ranked) > 1 and views[ranked[0]][origin] == views[ranked[-1]][origin]
    return None if is_tied else ranked[len(ranked) // 2]
