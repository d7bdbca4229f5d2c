"""The weights of the runs that are booked on one layer: for all origins, by age, and origin by origin."""

from collections.abc import Mapping
from itertools import combinations
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from ..arrays import Floats, Mask
from ..development.ages import Ages, read_ages
from ..entries import JudgementEntry
from ..errors import InputError, listed
from ..options import Label, Options
from ..triangles.calendar import Calendar

Weights = tuple[str, ...] | dict[str, NonNegativeFloat]


class MethodChoice(JudgementEntry):
    """The runs booked on some origins. The list or the weights may stand alone."""

    methods: Weights
    """A list for equal weights, or a weight for each."""

    @model_serializer(mode="wrap")
    def _shorten(self, handler: SerializerFunctionWrapHandler) -> Any:
        dumped = handler(self)
        return dumped if self.reason or self.by or self.until else dumped["methods"]

    def describe(self) -> str:
        return describe_weights(self.methods)


def _as_choice(given: Any) -> Any:
    is_whole = isinstance(given, Mapping) and isinstance(given.get("methods"), Mapping | list | tuple)
    return given if is_whole or isinstance(given, MethodChoice) else {"methods": given}


Choice = Annotated[MethodChoice, BeforeValidator(_as_choice, json_schema_input_type=Weights | MethodChoice)]


class Weighting(Options):
    """The keys by which a section weighs its runs."""

    methods: Weights = ()
    by_age: dict[Ages, Choice] = Field(default_factory=dict)
    """A list or weights in place of those, such as "0-24" = ["bornhuetter_ferguson"] for the origins aged over 0 and
    up to 24 months."""
    by_origin: dict[Label, Choice] = Field(default_factory=dict)
    """The same for single origins, such as 2025 = ["bornhuetter_ferguson"]. It wins over by_age."""

    @model_validator(mode="after")
    def _ages_apart(self) -> Self:
        for first, second in combinations(sorted(self.by_age, key=read_ages), 2):
            if read_ages(second)[0] < read_ages(first)[1]:
                raise ValueError(f'by_age: "{first}" and "{second}" overlap. End one where the other starts.')
        return self

    @property
    def usual(self) -> Weights:
        """For the origins that have no choice of their own."""
        return self.methods

    @property
    def names(self) -> tuple[str, ...]:
        """Every run that has a weight on some origin."""
        every = (self.usual, *(each.methods for each in (*self.by_age.values(), *self.by_origin.values())))
        return tuple(dict.fromkeys(name for weights in every for name in _weighed(weights)))

    def choices(self, calendar: Calendar, section: str) -> list[MethodChoice | None]:
        """By origin: the choice that replaces the usual weights, if any."""
        chosen: list[MethodChoice | None] = [None] * calendar.origins
        ages = calendar.valuation + 1 - calendar.origin_starts
        for span, choice in self.by_age.items():
            start, end = read_ages(span)
            for aged in np.flatnonzero((ages > start) & (ages <= end)):
                chosen[aged] = choice
        for label, choice in self.by_origin.items():
            if (origin := calendar.find_origin(label, f"{section}.by_origin")) is not None:
                chosen[origin] = choice
        return chosen

    def weigh(self, calendar: Calendar, section: str, wanted: Mask) -> dict[str, Floats]:
        """By run and origin. They add up to 1 on each origin that is wanted, and to 0 on the others."""
        names = self.names
        rows = [_weighed(choice.methods if choice else self.usual) for choice in self.choices(calendar, section)]
        grid = np.array([[row.get(name, 0.0) for name in names] for row in rows])
        sums = grid.sum(axis=1)
        if (bare := wanted & (sums == 0)).any():
            raise InputError(
                f"{section}: no method has a weight on {listed(calendar.labels_of(bare))}. "
                "Name one in methods, by_age or by_origin, or enter an ultimate."
            )
        grid = grid / np.where(wanted, sums, np.inf)[:, None]
        return {name: column for name, column in zip(names, grid.T, strict=True) if column.any()}


def describe_weights(weights: Weights) -> str:
    if isinstance(weights, dict):
        return ", ".join(f"{name} with weight {weight:g}" for name, weight in weights.items())
    return ", ".join(weights) + (" with equal weights" if len(weights) > 1 else "")


def _weighed(given: Weights) -> dict[str, float]:
    if isinstance(given, dict):
        return {name: weight for name, weight in given.items() if weight > 0}
    return dict.fromkeys(given, 1.0)
