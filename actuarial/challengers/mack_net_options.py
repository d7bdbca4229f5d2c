"""The options of Mack-Net. The defaults are those of its authors' example."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ..development.exposure import ExposureOptions
from ..options import Options
from .extra import ChallengerOptions
from .one_year import OneYearOptions


class TuningOptions(Options):
    """A random search of the grid of Zeller (2025), whose pick replaces the options that the grid covers."""

    candidates: int = Field(0, ge=0, le=10_000)
    """Sets of options to try; 0 for no search."""
    objective: Literal["cdr", "ave", "combined", "rmse"] = "cdr"
    """What to minimise on the latest diagonal: the revision of the ultimates, the error on the year's amounts,
    a blend of the two, or the networks' own validation error."""
    cdr_weight: float = Field(0.6, ge=0, le=1)
    """The weight of the revision in the combined objective."""


class MackNetOptions(ChallengerOptions, ExposureOptions, OneYearOptions):
    target: Literal["paid", "incurred"] = "paid"
    """The triangle that the networks complete."""
    members: int = Field(20, ge=1, le=999)
    """Networks trained and averaged."""
    learning_rate: float = Field(0.01, gt=0)
    """The step of the optimiser, Adam."""
    dropout: float = Field(0.05, ge=0, le=0.9)
    """The share of units left out at each epoch."""
    epochs: int = Field(1000, ge=1, le=1_000_000)
    """The most passes over the data."""
    min_epochs: int = Field(700, ge=0, le=1_000_000)
    """Epochs before a member may stop."""
    patience: int = Field(50, ge=1, le=1_000_000)
    """Epochs without a gain on the latest diagonal after which a member stops."""
    weight_decay: float = Field(0.0, ge=0)
    """The multiple of the sum of squared weights that is added to the loss."""
    output: Literal["linear", "relu"] = "linear"
    """The last activation. With relu no increment is negative."""
    autoregressive: bool = True
    """Whether the networks see an origin's earlier increments."""
    tail_samples: bool = True
    """Teach the networks that nothing moves after the last development."""
    last_factor: Literal["chain_ladder", "network"] = "chain_ladder"
    """Where the factor of the last step comes from."""
    sigma: Literal["macknet", "mack"] = "macknet"
    """The variances behind the standard error and the quantiles: the published ones, which are too low by
    construction, or Mack's. The details give the errors under both."""
    scores: bool = False
    """Fit again without the latest diagonal, and score that fit on it beside the chain ladder."""
    tuning: TuningOptions = Field(default_factory=TuningOptions)
    """The search for the options of the networks."""

    @model_validator(mode="after")
    def _can_fall(self) -> Self:
        if self.target == "incurred" and self.output == "relu":
            raise ValueError('output = "relu" cannot predict a fall in the incurred. Choose "linear".')
        return self
