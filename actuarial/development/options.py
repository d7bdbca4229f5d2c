"""The actuary's choices on a development pattern."""

from typing import Literal

from pydantic import Field

from ..options import Label
from ..registry import MethodOptions

Average = Literal["volume", "simple"]
Link = tuple[Label, int]
"""A link ratio: its origin, and the development that it leaves, counted from 0."""


class DevelopmentOptions(MethodOptions):
    """How factors are estimated. Methods that rest on the chain ladder's pattern extend this model."""

    triangle: str = "paid"
    """The triangle to develop."""
    average: Average = "volume"
    """The average of the link ratios."""
    window: int | None = Field(None, ge=1)
    """Use only the latest so many origins of each column. It applies before the exclusions."""
    exclude: tuple[Link, ...] = ()
    """Link ratios left out, each as [origin, development]."""
    zero_base: Literal["include", "skip"] = "include"
    """Whether a pair that starts from zero or less enters the sums of a volume average."""
    tail: float = Field(1.0, gt=0)
    """The factor beyond the last development."""
