"""Which estimates are booked."""

from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from ..arrays import Floats
from ..entries import JudgementEntry, Reason
from ..errors import InputError, listed
from ..options import Label, Options
from ..triangles.calendar import Calendar
from ..triangles.segment import PRIOR

Weights = tuple[str, ...] | dict[str, NonNegativeFloat]


class EnteredUltimate(JudgementEntry):
    """An ultimate that replaces what the methods give."""

    ultimate: float
    """In the reporting currency, payments and large claims included. Of an open origin, the claims that have
    occurred."""
    reason: Reason = Field()
    """Why the methods are set aside; shown with the judgements."""

    def describe(self) -> str:
        return f"ultimate entered: {self.ultimate:,.2f}"


class SelectionOptions(Options):
    """The methods whose weighted mean is booked."""

    methods: Weights = ("three_views",)
    """Names of runs under [methods]: a list for equal weights, or a weight for each."""
    by_origin: dict[Label, Weights] = Field(default_factory=dict)
    """For single origins, a list or weights in place of those, such as 2025 = ["bornhuetter_ferguson"]."""
    ultimates: dict[Label, EnteredUltimate] = Field(default_factory=dict)
    """Ultimates entered by hand, such as 2019 = { ultimate = 1.2e6, reason = "..." }. Prior names the earlier
    origins where they are grouped."""
    reason: str = ""
    """Why these methods and weights were chosen; shown with the judgements."""
    flows: Literal["cash", "own"] = "cash"
    """What the comparison of the methods' present values discounts: payments, or the increments of each
    method's own triangle, which on incurred are no cash. The provisions always discount payments."""

    @property
    def names(self) -> tuple[str, ...]:
        """Every run that has a weight on some origin."""
        every = (_weighed(given) for given in (self.methods, *self.by_origin.values()))
        return tuple(dict.fromkeys(name for weights in every for name in weights))

    def entered(self, calendar: Calendar) -> Floats:
        """By origin: the ultimate entered by hand, else NaN. A past cut has none, for they came later."""
        if calendar.is_cut:
            return np.full(calendar.origins, np.nan)
        given = {label: each.ultimate for label, each in self.ultimates.items() if label != PRIOR}
        return calendar.by_origin(given, "selection.ultimates")

    def weights(self, calendar: Calendar) -> dict[str, Floats]:
        """By run and origin. They add up to 1 on each origin, or to 0 where its ultimate is entered by hand."""
        names, default = self.names, _weighed(self.methods)
        grid = np.tile([default.get(name, 0.0) for name in names], (calendar.origins, 1))
        for label, given in self.by_origin.items():
            if (origin := calendar.find_origin(label, "selection.by_origin")) is not None:
                grid[origin] = [_weighed(given).get(name, 0.0) for name in names]
        computed, sums = np.isnan(self.entered(calendar)), grid.sum(axis=1)
        if (bare := computed & (sums == 0)).any():
            raise InputError(
                f"selection: no method has a weight on {listed(calendar.labels_of(bare))}. "
                "Name one in methods or by_origin, or enter an ultimate."
            )
        grid = grid / np.where(computed, sums, np.inf)[:, None]
        return {name: column for name, column in zip(names, grid.T, strict=True) if column.any()}


def _weighed(given: Weights) -> dict[str, float]:
    if isinstance(given, dict):
        return {name: weight for name, weight in given.items() if weight > 0}
    return dict.fromkeys(given, 1.0)
