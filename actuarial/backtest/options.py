"""Options of the backtest."""

from typing import Annotated, ClassVar

from pydantic import Field, field_validator

from ..options import Options, Probability
from ..triangles.calendar import Calendar

Group = Annotated[tuple[str, ...], Field(min_length=2)]

AS_GIVEN = "as given"
POOLED = "pooled"


class BacktestOptions(Options):
    """Forecasts made at past valuations, compared with the payments that followed."""

    closing_wide: ClassVar[frozenset[str]] = frozenset({"segmentations", "segmentation_method"})

    enabled: bool = True
    """False leaves the backtest out of the closing."""
    holdout: int | None = Field(None, ge=1)
    """The development periods forecast from each cut. By default 2, or one origin period if that is longer."""
    cuts: int = Field(4, ge=1)
    """How many past valuations are replayed, one development period apart. The latest lies holdout periods back."""
    tolerance: float = Field(0.10, gt=0)
    """A method passes if the total of every cut and horizon is within this share of the actual."""
    all_methods: bool = False
    """Beside the runs under [methods], backtest on its defaults every other method that the data allow."""
    slow_methods: bool = False
    """Include the methods that simulate or train. Those of the booked selection are always included."""
    simulations: int = Field(1000, ge=2, le=10_000_000)
    """The runs of a simulation at each cut, unless the closing's own number is lower."""
    quantiles: tuple[Probability, ...] = ()
    """Large-claim threshold quantiles to compare, such as [0.9, 0.95, 0.975, 0.99, 0.995]. Each repeats the split
    and the booking at every cut."""
    segmentations: dict[str, tuple[Group, ...]] | None = None
    """Other ways to group the segments, each a list of groups, such as motor = [["Damage", "Liability"]]; a segment
    in no group stays alone. By default, all segments pooled; an empty table compares nothing."""
    segmentation_method: str = "chain_ladder"
    """The run under [methods] whose error decides which segmentation is recommended."""

    def horizons(self, calendar: Calendar) -> int:
        return self.holdout or max(2, calendar.periods_per_origin)

    @field_validator("segmentations")
    @classmethod
    def _partitions(cls, given: dict[str, tuple[Group, ...]] | None) -> dict[str, tuple[Group, ...]] | None:
        for name, groups in (given or {}).items():
            members = [segment for group in groups for segment in group]
            if name == AS_GIVEN:
                raise ValueError(f'"{AS_GIVEN}" is the name of the closing\'s own segments: choose another.')
            if twice := [segment for segment in members if members.count(segment) > 1]:
                raise ValueError(f'"{twice[0]}" appears twice in {name}: put each segment in one group.')
        return given
