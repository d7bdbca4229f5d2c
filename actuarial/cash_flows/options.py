"""Options of the payment pattern."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..options import Options
from .distributions import DISTRIBUTIONS, DistributionName
from .pro_rata import PatternRule

Effort = Annotated[float, Field(ge=0, le=1)]


class CashFlowOptions(Options):
    """How the booked reserve is laid out in time. Every choice keeps the reserve of each origin."""

    spread: Literal["pro_rata", "implied_diagonal", "constrained"] = "pro_rata"
    """Follow the paid pattern; read a pattern off the booked ultimates; or fit a distribution, bent so that the first
    payments approach those that the paid chain ladder predicts."""
    own_timing: bool = True
    """Under pro_rata, keep the flows of a method that has its own. False spreads every origin on the pattern."""
    pattern: str | None = None
    """The run under [methods] that gives the paid factors: one that develops the paid triangle, or an
    assumption search. On the layers where it runs, it also replaces a method's own timing. By default, the first
    paid chain ladder."""
    pattern_rule: PatternRule = "cleaned"
    """A pattern that falls or passes 100% is capped and kept from falling, or keeps its recoveries (signed).
    A pattern with a gross-up is always cleaned."""
    horizon: float | None = Field(None, gt=0, le=200)
    """The age in years at which a distribution closes an origin. By default 50, or the end of the pattern if later."""
    laws: tuple[DistributionName, ...] = Field(tuple(DISTRIBUTIONS), min_length=1)
    """The distributions that a constrained spread tries."""
    n_flows: int = Field(1, ge=1, le=50)
    """The years of payments whose sum is drawn towards the prediction."""
    efforts: tuple[Effort, ...] = Field(tuple(step / 10 for step in range(11)), min_length=1)
    """The effort rates tried: 0 is the distribution's free fit, and 1 meets the predicted payments."""
    penalty: float = Field(1000.0, gt=0)
    """The weight of a missed effort rate against the misfit to the pattern."""
    duration_ratio: tuple[float, float] = (0.5, 3.0)
    """The lowest and highest admissible duration, as multiples of that of the predicted payments."""
    max_closing_share: float = Field(0.05, ge=0)
    """The largest admissible share of the reserve left to be paid at the horizon."""
    law: DistributionName | None = None
    """With effort, imposes a fit, admissible or not."""
    effort: Effort | None = None
    """The effort rate of the imposed distribution."""
    reason: str = ""
    """Why this spread was chosen; shown with the judgements."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.law is None) != (self.effort is None):
            raise ValueError("law and effort impose a fit together. To narrow the choice, set laws or efforts.")
        if not 0 <= self.duration_ratio[0] <= self.duration_ratio[1]:
            raise ValueError(f"duration_ratio = {list(self.duration_ratio)}: give the lower bound first, from 0 up.")
        return self

    @property
    def names(self) -> tuple[str, ...]:
        """The runs under [methods] that the spread needs."""
        return () if self.pattern is None else (self.pattern,)
