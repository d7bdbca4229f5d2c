"""Options of the three views."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from ..cash_flows.within_period import shares_between
from ..development.exposure import ExposureOptions
from ..development.options import JudgedOptions
from ..estimate import Estimate
from ..options import Label, Options
from ..triangles.segment import SegmentData
from ..triangles.trailing import read_trailing_years
from .trailing import restate

Decay = Annotated[float, Field(gt=0, le=1)]


class PinnedPattern(Options):
    """What was estimated on one triangle."""

    developed: tuple[NonNegativeFloat, ...]
    """At each age, the share reached of the value at the last age."""
    prior_ratios: dict[Label, float] = Field(min_length=1)
    """By origin, the prior ultimate for one unit of exposure. A later origin takes the last."""
    between: dict[PositiveInt, PositiveFloat] = Field(default_factory=dict)
    """The share reached at other ages in months, such as the quarters between yearly columns."""


class Pinned(Options):
    """The numbers of an earlier run, by age, so that they hold on any later diagonal."""

    ages: tuple[int, ...] = Field(min_length=1)
    """Months from the start of an origin to the end of each development. Other ages are interpolated."""
    paid: PinnedPattern
    """The paid pattern and priors."""
    incurred: PinnedPattern | None = None
    """The incurred pattern and priors, if incurred was in use."""
    pay: tuple[float, ...] = ()
    """From each age but the last: the next period's payments for one unit of case reserve."""
    keep: tuple[float, ...] = ()
    """From the same ages: the case reserve left a period later, for one unit."""
    usual: tuple[float, ...] = ()
    """At the same ages: the usual case reserve, as a share of the prior ultimate."""
    tail_by_age: dict[PositiveInt, PositiveFloat] = Field(default_factory=dict)
    """The paid factor to ultimate at each age, from the one at which a tail by age takes over."""
    incurred_tail: PositiveFloat = 1.0
    """The factor on incurred beyond the last age."""
    trailing_years: bool = False
    """The numbers are those of the years that ended at an interim valuation."""

    @model_validator(mode="after")
    def _one_for_each_age(self) -> Self:
        if list(self.ages) != sorted(set(self.ages)) or self.ages[0] < 1:
            raise ValueError("ages should be positive and increase.")
        if any(each and len(each.developed) != len(self.ages) for each in (self.paid, self.incurred)):
            raise ValueError(f"developed should have one value for each of the {len(self.ages)} ages.")
        if self.incurred and {len(self.pay), len(self.keep), len(self.usual)} != {len(self.ages) - 1}:
            raise ValueError("pay, keep and usual should each have one value for each age but the last.")
        return self


class ThreeViewsOptions(ExposureOptions, JudgedOptions):
    """The range was fitted with the default constants and factors: changing one removes the label "calibrated"."""

    tail: PositiveFloat | None = None
    """A factor on paid beyond the last development; 1 for none. By default, the case reserves still open there."""
    use_incurred: bool = True
    """False gives the paid view alone."""
    use_exposure: bool = True
    """False takes neighbouring origins to be of similar size."""
    diagonal_decay: Decay = 0.65
    """The weight of a diagonal in the patterns, against the one a year later."""
    origin_decay: Decay | None = None
    """The weight in an origin's prior of the origins a year away. By default 0.7, or 0.4 without an exposure."""
    case_shrink: float = Field(0.25, ge=0, le=1)
    """How far a case reserve moves in a year towards the usual one for its age."""
    trailing_years: bool = True
    """Between year ends, estimate yearly origins on the years that end at the valuation, and share the result out to
    them. It takes transactions. False projects the open origin from its first months."""
    allow_for_delay: bool = True
    """Reserve in full an origin that has shown nothing at an age by which the older ones usually had not either."""
    paid_factors: dict[NonNegativeInt, PositiveFloat] = Field(default_factory=dict)
    """Factors that replace the estimated ones on paid, by the development that they leave, counted from 0."""
    incurred_factors: dict[NonNegativeInt, PositiveFloat] = Field(default_factory=dict)
    """The same on incurred."""
    pinned: Pinned | None = None
    """Patterns, rates and priors to use in place of estimates. A closing writes them for the next one."""

    @property
    def triangles(self) -> tuple[str, ...]:
        return ("paid", "incurred") if self.use_incurred else ("paid",)

    @classmethod
    def find_unread(cls, chosen: Mapping[str, Any]) -> dict[str, str]:
        switches = {"use_incurred": ("case_shrink", "incurred_factors"), "use_exposure": ("exposure", "premium")}
        off = [switch for switch in switches if not chosen[switch]]
        return {key: f"remove it, or set {switch} = true" for switch in off for key in switches[switch]}

    def exposure_name(self) -> None:
        """Every origin has an estimate, with or without an exposure."""

    def reads_exposure(self) -> bool:
        return self.use_exposure

    def run_on_other_origins(self, data: SegmentData, run: Callable[[SegmentData], Estimate]) -> Estimate | None:
        wanted = self.trailing_years if self.pinned is None else self.pinned.trailing_years
        years = read_trailing_years(data) if wanted else None
        return None if years is None else restate(run(years), years, data)

    def states_amounts(self) -> bool:
        return self.pinned is not None

    def read_between(self, data: SegmentData) -> Self:
        if (pinned := self.pinned) is None:
            return self
        patterns = {
            name: each.model_copy(update={"between": shares_between(pinned.ages, each.developed, data.triangles[name])})
            for name, each in (("paid", pinned.paid), ("incurred", pinned.incurred))
            if each and not each.between and name in data.triangles
        }
        return self.model_copy(update={"pinned": pinned.model_copy(update=patterns)})

    @property
    def changes_calibration(self) -> bool:
        default = ThreeViewsOptions.model_fields
        constants = ("diagonal_decay", "origin_decay", "case_shrink", "pinned")
        changed = any(getattr(self, key) != default[key].default for key in constants)
        return changed or bool(self.paid_factors or self.incurred_factors or self.development)
