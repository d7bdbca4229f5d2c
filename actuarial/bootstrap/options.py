"""Options of the bootstrap."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ..development.options import DevelopmentOptions
from ..options import Label
from ..range.alignment import Align


class BootstrapOptions(DevelopmentOptions):
    """The defaults give the standard over-dispersed Poisson bootstrap."""

    adjustment: Literal["hat", "dof", "none"] = "hat"
    """How residuals are widened for the parameters fitted: by leverage, by degrees of freedom, or not at all."""
    centre: bool = True
    """Subtract their mean from the residuals that are drawn."""
    keep_zeros: bool = False
    """Also draw the zero residuals, such as those of the two corners."""
    exclude_residuals: tuple[tuple[Label, int], ...] = ()
    """Residuals that are never drawn, each as [origin, development]. Their cells still receive others."""
    residual_window: int | None = Field(None, ge=1)
    """Draw only the residuals of the latest so many cells of each column."""
    flag_above: float = Field(0.0, ge=0)
    """Mark the residuals above this size, before adjustment; 0 marks none."""
    exclude_flagged: bool = False
    """Never draw the marked residuals."""
    zones: tuple[Annotated[int, Field(ge=1)], ...] = ()
    """The developments at which a new band of columns starts. Each band has its own residuals and scale."""
    refit: Literal["volume", "selected"] = "volume"
    """The factors of a simulated triangle: plain volume averages, or the chain ladder's choices replayed."""
    negatives: Literal["keep", "floor"] = "keep"
    """Whether a negative simulated past increment is set to 0, which raises the mean. For paid only."""
    nonpositive_base: Literal["redraw", "keep"] = "redraw"
    """What becomes of a simulated triangle in which a factor would divide by zero or less."""
    process: Literal["gamma", "odp", "residual", "none"] = "gamma"
    """The noise on each future cell."""
    negative_mean: Literal["shift", "mirror"] = "shift"
    """Around a negative expected increment, the noise keeps its skew to the right, or is mirrored."""
    ultimate_basis: Literal["actual", "pseudo"] = "actual"
    """Whether a simulated ultimate starts from the real latest value or the simulated one. Reserves are the same."""
    align: Align | Literal["none"] = "none"
    """Move the simulated means onto the chain ladder's reserves. For the booked reserve, see [range]."""

    @model_validator(mode="after")
    def _compatible(self) -> Self:
        if self.negatives == "floor" and self.triangle.endswith("incurred"):
            raise ValueError('negatives = "floor" would erase the real falls of incurred: use "keep".')
        if self.ultimate_basis == "pseudo" and (self.inflation or self.gross_up):
            raise ValueError('ultimate_basis = "pseudo" cannot go with inflation or gross_up: use "actual".')
        if self.exclude_flagged and not self.flag_above:
            raise ValueError("exclude_flagged needs a threshold: add flag_above.")
        return self

    @classmethod
    def find_unread(cls, chosen: Mapping[str, Any]) -> dict[str, str]:
        drawn = chosen["process"] in ("gamma", "odp")
        return {} if drawn else {"negative_mean": 'remove it, or set process to "gamma" or "odp"'}

    def states_amounts(self) -> bool:
        return self.flag_above > 0
