"""Options of the range of the booked reserve."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..options import Options
from .alignment import Align
from .parametric import DistributionName

Correlation = Annotated[float, Field(ge=-1, le=1)]


class RangeOptions(Options):
    """Where the distribution of the booked reserve comes from, and how segments are joined."""

    closing_wide = frozenset(
        {"correlation", "dependence", "degrees_of_freedom", "correlation_threshold", "bins", "discount"}
    )

    method: str | None = None
    """The run under [methods], such as "mack" or "bootstrap", that gives the range. By default the booked one."""
    fallback: Literal["steady", "mack"] = "steady"
    """Where no one method gives the range. steady: a blend has its own, from the three views' error and the gaps
    between its methods, and a single method borrows from the same run as at the previous closing. mack: both borrow
    Mack's coefficient of variation whenever it has one."""
    align: Align = "scale_reserve"
    """How that run's range moves onto the booked reserve: keeping the coefficient of variation of the reserve,
    its standard deviation, or the coefficient of variation of the ultimate."""
    standard_deviation: float | None = Field(None, ge=0)
    """That of a segment's whole reserve, in the reporting currency, in place of any method's."""
    cv: float | None = Field(None, ge=0)
    """The same as a share of the reserve: a coefficient of variation. A standard_deviation overrides it."""
    law: DistributionName = "lognormal"
    """The distribution around a standard deviation that is entered or borrowed."""
    applies_to: Literal["reserve", "ultimate"] = "reserve"
    """The amount that follows that distribution, if it is lognormal."""
    large_dependence: Literal["independent", "comonotonic"] = "independent"
    """How the attritional and large reserves are added. Comonotonic pairs worst with worst: a prudent bound."""
    reason: str = ""
    """Why these choices were made; shown with the judgements."""
    correlation: Correlation | Literal["solvency_ii"] | dict[str, dict[str, Correlation]] | None = None
    """Between segments: one number, Solvency II's matrix, or pairs as Motor = { Liability = 0.5 }. The default,
    also for pairs left out, is Solvency II's where every segment has a solvency.line, and otherwise 0.25."""
    dependence: Literal["copula", "iman_conover", "synchronous", "independent"] = "copula"
    """The first two take the correlations as rank correlations. Synchronous bootstraps take them from the data."""
    degrees_of_freedom: float | None = Field(None, ge=1)
    """Makes the copula a t copula, in which extremes come together more often."""
    correlation_threshold: Correlation = 0.5
    """Pairs of segments whose simulated correlation exceeds this are marked."""
    bins: int = Field(100, ge=1, le=1000)
    """The groups of simulations in the correlation surface."""
    discount: bool = False
    """Also give the range of the present value of the claims, on the risk-free curve."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.degrees_of_freedom is not None and self.dependence != "copula":
            raise ValueError('degrees_of_freedom needs dependence = "copula".')
        if self.correlation is not None and self.dependence in ("synchronous", "independent"):
            raise ValueError(f'dependence = "{self.dependence}" takes no correlation: remove one of the two.')
        return self

    @property
    def names(self) -> tuple[str, ...]:
        """The runs under [methods] that the range needs."""
        return () if self.method is None else (self.method,)
