"""Which estimates are booked."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..arrays import Floats, Mask
from ..development.priors import HIGHEST_LOSS_RATIO
from ..entries import JudgementEntry, Reason
from ..options import Label
from ..triangles.calendar import Calendar
from ..triangles.segment import PRIOR
from .weights import Weighting, Weights

_AMOUNTS = {"ultimate": "ultimate", "reserve": "reserve", "ibnr": "IBNR"}


class EnteredUltimate(JudgementEntry):
    """An amount that replaces what the methods give. It is in the reporting currency, large claims included."""

    ultimate: float | None = None
    """Payments included. Of an open origin, the claims that have occurred."""
    reserve: float | None = None
    """Or what is still to be paid, at each valuation to which the entry applies."""
    ibnr: float | None = None
    """Or the reserve beyond the case reserves."""
    loss_ratio: float | None = Field(None, ge=0)
    """Or the ultimate as a decimal of the premium; of an open origin, of the part that has elapsed."""
    reason: Reason = Field()
    """Why the methods are set aside; shown with the judgements."""

    @model_validator(mode="after")
    def _one_amount(self) -> Self:
        if [self.ultimate, self.reserve, self.ibnr, self.loss_ratio].count(None) != 3:
            raise ValueError("give exactly one of ultimate, reserve, ibnr and loss_ratio.")
        if (self.loss_ratio or 0) > HIGHEST_LOSS_RATIO:
            raise ValueError(f"loss_ratio = {self.loss_ratio:g} is a decimal: write 0.7 for 70%.")
        return self

    def describe(self) -> str:
        for key, name in _AMOUNTS.items():
            if (amount := getattr(self, key)) is not None:
                return f"{name} entered: {amount:,.2f}"
        return f"loss ratio entered: {self.loss_ratio:.1%}"

    def to_ultimate(self, paid: float, incurred: float, premium: float) -> float:
        """NaN if the figure that the entry rests on is."""
        if self.ultimate is not None:
            return self.ultimate
        if self.reserve is not None:
            return paid + self.reserve
        return incurred + self.ibnr if self.ibnr is not None else premium * (self.loss_ratio or 0.0)


class SelectionOptions(Weighting):
    """The methods whose weighted mean is booked."""

    methods: Weights = ("three_views",)
    """Names of runs under [methods]: a list for equal weights, or a weight for each."""
    ultimates: dict[Label, EnteredUltimate] = Field(default_factory=dict)
    """Amounts entered by hand, such as 2019 = { reserve = 4e5, reason = "..." }. Prior names the earlier
    origins where they are grouped."""
    reason: str = ""
    """Why these methods and weights were chosen; shown with the judgements."""
    by: str = ""
    """Who chose them."""
    flows: Literal["cash", "own"] = "cash"
    """What the comparison of the methods' present values discounts: payments, or the increments of each
    method's own triangle, which on incurred are no cash. The provisions always discount payments."""

    def entries(self, calendar: Calendar) -> dict[int, EnteredUltimate]:
        """By origin, without Prior. A past cut has none, for they came later."""
        found = (
            (calendar.find_origin(label, "selection.ultimates"), each)
            for label, each in self.ultimates.items()
            if label != PRIOR and not calendar.is_cut
        )
        return {origin: each for origin, each in found if origin is not None}

    def is_entered(self, calendar: Calendar) -> Mask:
        return np.isin(np.arange(calendar.origins), list(self.entries(calendar)))

    def weights(self, calendar: Calendar) -> dict[str, Floats]:
        """By run and origin. They add up to 1 on each origin, or to 0 where its ultimate is entered by hand."""
        return self.weigh(calendar, "selection", ~self.is_entered(calendar))
