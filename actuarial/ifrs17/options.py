"""Options of the IFRS 17 valuation."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..movement.position import Unwind
from ..options import Label, Options
from ..triangles.periods import parse_valuation

RiskMethod = Literal["confidence_level", "tvar", "cost_of_capital", "percentage"]

_BasisPoints = Annotated[float, Field(ge=-500, le=1000)]
_Rate = Annotated[float, Field(gt=-0.2, lt=1)]


class Ifrs17Options(Options):
    """The liability for incurred claims, under the premium allocation approach."""

    closing_wide = frozenset(
        {"method", "level", "law", "rate", "capital_level", "capital", "allocation", "interim", "years"}
    )

    attributable_share: float = Field(1.0, ge=0, le=1)
    """The part of the unallocated claims expenses that is attributable to the contracts."""
    discount: bool = True
    """False leaves the flows undiscounted, as is allowed for claims paid within a year of their date."""
    illiquidity_premium_bp: (
        _BasisPoints | Annotated[tuple[_BasisPoints, ...], Field(min_length=1)] | Literal["va"] | None
    ) = None
    """Basis points added to the risk-free curve: a number, a list by whole year whose last value continues, or
    "va" for the published volatility adjustment. Left unset it is 0, with a warning."""
    application_ratio: float = Field(1.0, ge=0)
    """Multiplies the illiquidity premium."""
    illiquidity_shape: Literal["parallel", "liquid_part"] = "parallel"
    """Add the premium at all maturities, or up to the last liquid point and extrapolate from there."""
    oci: bool = False
    """Accrete at the rates of the date of the claims, and take changes of rates to other comprehensive income."""
    lock_in: (
        Literal["average", "start", "end"] | dict[Label, _Rate | Annotated[tuple[_Rate, ...], Field(min_length=1)]]
    ) = "average"
    """An origin's locked-in curve: the mean of the curves at its start and end, or one of them. A table gives
    origins a rate, or spot rates by whole year, as decimals; those it leaves out take the mean."""
    transition_date: date | None = None
    """The origins begun by this month end lock in its curve, so their accumulated OCI starts at nil."""
    method: RiskMethod = "confidence_level"
    """How the risk adjustment is set."""
    level: float = Field(0.75, ge=0.5, lt=1)
    """The probability of the methods confidence_level and tvar."""
    law: Literal["range", "lognormal", "normal", "empirical"] = "range"
    """The distribution of the present value: the booked reserve's own range, a lognormal or normal distribution with
    its coefficient of variation, or simulated outcomes of that range."""
    net_cv: float | None = Field(None, ge=0)
    """The coefficient of variation net of reinsurance. By default the gross one, as under a quota share."""
    rate: float = Field(0.06, ge=0, lt=1)
    """The yearly cost of capital."""
    capital_level: float = Field(0.995, ge=0.5, lt=1)
    """The quantile that, less the mean, is the capital."""
    capital: float | None = Field(None, ge=0)
    """The capital of all segments together, gross of reinsurance, in place of that quantile."""
    ratio: float | None = Field(None, ge=0, le=1)
    """The risk adjustment as a share of the present value, for the method percentage."""
    allocation: Literal["stand_alone", "covariance"] = "stand_alone"
    """Share the total out in proportion to each segment's own risk adjustment, or to its covariance with it."""
    ra_disaggregate: bool = False
    """Show the finance part of the change in the risk adjustment as finance expense."""
    unwind: Unwind = "forward"
    """The curve expected at the closing: the forwards of the opening curve, or that curve unchanged."""
    interim: Literal["year_to_date", "period_to_period"] = "year_to_date"
    """Roll forward from the last financial year end, or from the previous closing."""
    average_exchange_rate: float | None = Field(None, gt=0)
    """Converts the movements of a segment in another currency. By default the mean of the two closing rates."""
    years: int = Field(10, ge=1, le=50)
    """The accident years that the claims development table shows."""
    reason: str = ""
    """Why these policies were chosen; shown with the judgements."""

    @field_validator("transition_date")
    @classmethod
    def _month_end(cls, day: date | None) -> date | None:
        return day and parse_valuation(day.isoformat())

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.oci and not self.discount:
            raise ValueError("oci = true needs discount = true: undiscounted flows have no finance expense.")
        if isinstance(premium := self.illiquidity_premium_bp, float) and 0 < abs(premium) < 0.1:
            raise ValueError(
                f"illiquidity_premium_bp = {premium} looks like a decimal. Write {premium * 10_000:g} basis points."
            )
        return self
