"""A run's keys by development number, read as judgements by age on one calendar."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from ..arrays import Floats
from ..errors import InputError, listed
from ..triangles.calendar import Calendar
from ..triangles.segment import Layer
from .ages import name_steps
from .columns import by_column, has_column
from .curves import CURVES
from .judgements import ChosenFactor, ChosenTail, CurveWeight, DefaultAverage, TriangleJudgements, Window
from .links import ExcludedLinks, IncludedLinks, Links, SmoothedLinks
from .options import DevelopmentOptions, Link, Smoothing, TailCurve, WindowedAverage


class UserFactor(ChosenFactor):
    """One of a run's ``user_factors``."""

    source: ClassVar[str] = "user"


def read_by_age(calendar: Calendar, options: DevelopmentOptions, layer: Layer | None) -> TriangleJudgements:
    """What a run's own keys decide. A key that points outside the triangle is refused, unless that is a past cut."""
    periods = [
        label for label in options.exclude_diagonals if calendar.find_period(label, "exclude_diagonals") is not None
    ]
    average = options.average
    return TriangleJudgements.model_construct(
        window=(Window(origins=options.window),) if options.window else (),
        average=() if average in ("volume", "user") else (DefaultAverage.model_construct(name=average),),
        exclude=(
            *(ExcludedLinks(**link) for link in _links(calendar, options.exclude, "exclude")),
            *(ExcludedLinks(period=label) for label in periods),
        ),
        include=tuple(IncludedLinks(**link) for link in _links(calendar, options.include, "include")),
        smooth=tuple(filter(None, (_group(calendar, group) for group in options.smooth))),
        factors=tuple(_factors(calendar, options, layer)),
        curve_weights=tuple(_curve_weights(calendar, options)),
        tail=() if options.tail == 1 else (_tail(calendar, options.tail),),
    )


def user_factors(calendar: Calendar, options: DevelopmentOptions) -> Floats:
    """By step; NaN where the user gave none."""
    return by_column(calendar, options.user_factors, calendar.developments - 1, "user_factors", np.nan)


def _links(calendar: Calendar, links: Sequence[Link], setting: str) -> Iterator[dict[str, Any]]:
    for label, development in links:
        if calendar.find_link(label, development, setting):
            yield {"origin": label, "ages": name_steps(calendar, development)}


def _group(calendar: Calendar, group: Smoothing) -> SmoothedLinks | None:
    if group.origins is None or group.developments is None:
        cells = tuple(Links(**link) for link in _links(calendar, group.cells, "smooth"))
        return SmoothedLinks(kind=group.kind, cells=cells) if cells else None
    first, last = (calendar.find_origin(label, "smooth") for label in group.origins)
    start, end = group.developments
    has_column(calendar, end, calendar.developments - 1, "smooth")
    if start >= end or (first is not None and last is not None and first > last):
        raise InputError("smooth: give origins and developments as [first, last], with two developments or more.")
    return SmoothedLinks(kind=group.kind, origins=group.origins, ages=name_steps(calendar, start, end))


def _factors(calendar: Calendar, options: DevelopmentOptions, layer: Layer | None) -> Iterator[ChosenFactor]:
    if not (options.select or options.user_factors or options.average == "user"):
        return
    steps, own = calendar.developments - 1, user_factors(calendar, options).tolist()
    chosen = {step: each for step, each in options.select.items() if has_column(calendar, step, steps, "select")}
    unset = []
    for step in range(steps) if options.average == "user" else sorted(chosen):
        ages, choice = name_steps(calendar, step), chosen.get(step, "user")
        on_curve = choice in CURVES
        # A user factor under a curve still feeds its fit.
        if choice == "user" or (on_curve and options.average == "user"):
            if not np.isnan(own[step]):
                yield UserFactor.model_construct(ages=ages, factor=own[step], layer=layer)
            elif not on_curve:
                unset.append(step)
        if isinstance(choice, WindowedAverage):
            yield ChosenFactor.model_construct(ages=ages, average=choice.average, window=choice.window)
        elif not isinstance(choice, str):
            yield ChosenFactor.model_construct(ages=ages, factor=choice, layer=layer)
        elif choice != "user":
            yield ChosenFactor.model_validate({"ages": ages, "curve" if on_curve else "average": choice})
    if unset:
        raise InputError(f"user_factors has no factor for development {listed(unset)}. Add it.")


def _curve_weights(calendar: Calendar, options: DevelopmentOptions) -> Iterator[CurveWeight]:
    for curve, given in options.curve_weights.items():
        weights = by_column(calendar, given, calendar.developments - 1, f"curve_weights.{curve}", np.nan)
        for step in np.flatnonzero(~np.isnan(weights)).tolist():
            yield CurveWeight(ages=name_steps(calendar, step), weight=weights[step], curve=curve)


def _tail(calendar: Calendar, tail: float | TailCurve) -> ChosenTail:
    if not isinstance(tail, TailCurve):
        return ChosenTail(factor=tail)
    if tail.last_period is None:
        return ChosenTail(curve=tail.curve)
    if tail.last_period < calendar.developments:
        reached = calendar.developments - 1
        raise InputError(f"tail.last_period = {tail.last_period}: the triangle already reaches {reached}. Raise it.")
    to_age = calendar.first_age + calendar.development_months * tail.last_period
    return ChosenTail.model_construct(curve=tail.curve, to_age=to_age)
