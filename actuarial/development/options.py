"""The actuary's choices on a development pattern."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    model_validator,
)

from ..errors import listed
from ..options import Label, Options
from ..registry import MethodOptions
from .ages import MAX_COLUMNS, Age
from .judgements import KINDS, ComputedAverage, CurveName, DevelopmentJudgements, as_list

Average = Literal[ComputedAverage, "user"]
ZeroBase = Literal["include", "skip"]

Link = tuple[Label, NonNegativeInt]
"""A link ratio: its origin, and the development that it leaves, counted from 0."""

ByAge = Annotated[dict[Age, float], Field(min_length=1)]
"""A cumulative quantity by age, read linearly between the ages given: see ``columns.at_ages``."""

_AGE_KEYS = {"ages", "origin", "period", "factor", "from_age", "to_age"}


class WindowedAverage(Options):
    """An average on a window of its own."""

    average: ComputedAverage = "volume"
    """The average of the column's link ratios."""
    window: int | Literal["all"] | None = None
    """The latest so many origins, or "all". By default the window of the other columns."""

    @model_validator(mode="after")
    def _has_origins(self) -> Self:
        if isinstance(self.window, int) and self.window < 1:
            raise ValueError(f'window = {self.window}: it should be 1 or more, or "all".')
        return self


class Smoothing(Options):
    """A group of link ratios that are evened out before they are averaged."""

    kind: Literal["geometric", "exponential"]
    """Give the cells their geometric mean, or give a rectangle the values of a curve through its columns."""
    cells: tuple[Link, ...] = ()
    """For geometric: the ratios, each as [origin, development]."""
    origins: tuple[Label, Label] | None = None
    """For exponential: the first and last origin of the rectangle."""
    developments: tuple[NonNegativeInt, NonNegativeInt] | None = None
    """For exponential: its first and last development."""

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        if self.kind == "geometric" and (len(set(self.cells)) < 2 or self.origins or self.developments):
            raise ValueError("a geometric group takes two or more cells, and neither origins nor developments.")
        if self.kind == "exponential" and (self.cells or not (self.origins and self.developments)):
            raise ValueError("an exponential group takes origins and developments, each as [first, last].")
        return self


class TailCurve(Options):
    """A tail read off a curve through the selected factors."""

    curve: CurveName
    """The curve to extrapolate."""
    last_period: int | None = Field(None, ge=1, le=MAX_COLUMNS)
    """The development, counted from 0, at which the tail stops. By default ten years after the triangle."""


class GrossUp(Options):
    """How a latest diagonal that covers part of its period is raised to a whole one."""

    missing_share: float | None = Field(None, ge=0, lt=1)
    """The part of the period not yet received. By default the part that lies after the valuation."""
    method: Literal["pattern", "coefficients"] = "pattern"
    """Complete the step into the latest cell, or apply a coefficient to the power of the missing share."""
    coefficients: tuple[PositiveFloat, ...] | dict[NonNegativeInt, PositiveFloat] = ()
    """For the method coefficients, by development; 1 changes nothing. By default the factor out of the cell."""

    @model_validator(mode="after")
    def _coefficients_are_read(self) -> Self:
        if self.coefficients and self.method != "coefficients":
            raise ValueError('coefficients need method = "coefficients".')
        return self


class JudgedOptions(MethodOptions):
    """The options of a method that follows the judgements under [development]."""

    development: DevelopmentJudgements = Field(default_factory=dict)
    """Judgements by age for this run alone, with the keys of [development.TRIANGLE]. They add to those, and win."""

    @property
    def triangles(self) -> tuple[str, ...]:
        """Those that it develops."""
        raise NotImplementedError

    @model_validator(mode="before")
    @classmethod
    def _point_to_development(cls, given: Any) -> Any:
        """A key by age is easily written among those by number."""
        for key, value in given.items() if isinstance(given, Mapping) else ():
            has_ages = any(isinstance(each, Mapping) and each.keys() & _AGE_KEYS for each in as_list(value))
            if key in KINDS and (has_ages or value in ("previous", "all") or key not in cls.model_fields):
                place = f"development.{given.get('triangle', 'paid')}"
                raise ValueError(f"{key} is by age here: write it as {place}.{key}, or for every run under [{place}].")
        return given

    @model_validator(mode="after")
    def _develops_them(self) -> Self:
        if strays := [name for name in self.development if name not in self.triangles]:
            raise ValueError(f"development.{strays[0]} would do nothing: this run develops {listed(self.triangles)}.")
        return self


class DevelopmentOptions(JudgedOptions):
    """How factors are estimated. Methods that rest on the chain ladder's pattern extend this model."""

    triangle: str = "paid"
    """The triangle to develop: one of the segment's, or average_paid or average_incurred."""
    average: Average = "volume"
    """The average of the link ratios."""
    window: int | None = Field(None, ge=1)
    """Use only the latest so many origins of each column. It applies before the exclusions."""
    exclude: tuple[Link, ...] = ()
    """Link ratios left out, each as [origin, development]."""
    exclude_diagonals: tuple[Label, ...] = ()
    """Calendar periods: the link ratios that end in them are left out."""
    include: tuple[Link, ...] = ()
    """Link ratios that are kept although their diagonal or the window would leave them out."""
    zero_base: ZeroBase = "include"
    """Whether a pair that starts from zero or less enters the sums of a volume average."""
    smooth: tuple[Smoothing, ...] = ()
    """Groups of link ratios to even out. They may not overlap."""
    select: dict[NonNegativeInt, Literal[Average, CurveName] | PositiveFloat | WindowedAverage] = Field(
        default_factory=dict
    )
    """By development, in place of the average: another one, { average, window }, a curve or a number."""
    user_factors: tuple[PositiveFloat, ...] | dict[NonNegativeInt, PositiveFloat] = ()
    """Your own factors by development, such as a market's. They count where "user" is selected."""
    curve_weights: dict[CurveName, tuple[NonNegativeFloat, ...] | dict[NonNegativeInt, NonNegativeFloat]] = Field(
        default_factory=dict
    )
    """For each curve, the weight of each development in its fit: by default 1, and 0 drops the point."""
    tail: PositiveFloat | TailCurve = 1.0
    """The factor beyond the last development: a number, which is paid over a year, or { curve, last_period }."""
    tail_weight: float = Field(0.0, ge=0)
    """The weight of a numeric tail as one more point in the fit of the curves."""
    pattern: tuple[PositiveFloat, ...] | dict[Age, PositiveFloat] | None = None
    """Shares developed, ending at 1, that replace the factors and the tail: a list by development, or a
    table by age in months, read linearly between its ages."""
    inflation: str | None = None
    """The name of an inflation vector. Past amounts are indexed with it, and future ones inflated."""
    future_inflation: float | None = Field(None, gt=-1)
    """An annual rate in place of that vector's future rates."""
    inflation_split: bool = False
    """On incurred: index the payments as flows and the case reserves as balances."""
    gross_up: GrossUp | None = None
    """Raise an incomplete latest diagonal to a whole period before the factors are estimated."""
    sensitivity_threshold: float = Field(5.0, gt=0)
    """Flag a link ratio whose exclusion or return moves the total ultimate by more than this percentage."""

    @model_validator(mode="after")
    def _choices_agree(self) -> Self:
        if both := [link for link in self.include if link in self.exclude]:
            raise ValueError(f"the link ratio {list(both[0])} is in both exclude and include: keep it in one.")
        if self.pattern is not None:
            shares = (
                [self.pattern[age] for age in sorted(self.pattern)] if isinstance(self.pattern, dict) else self.pattern
            )
            if not shares or abs(shares[-1] - 1) > 1e-9:
                raise ValueError("pattern holds the shares developed so far, as decimals: it should end at 1.")
        if self.inflation is None and (self.inflation_split or self.future_inflation is not None):
            raise ValueError('inflation_split and future_inflation need a vector: add inflation = "its name".')
        if self.inflation_split and self.triangle != "incurred":
            raise ValueError('inflation_split is for triangle = "incurred" only.')
        return self

    @property
    def triangles(self) -> tuple[str, ...]:
        return ("average_paid", "average_incurred") if self.triangle == "average" else (self.triangle,)

    @property
    def has_own_choices(self) -> bool:
        """Whether any of the run's keys on link ratios, factors and the tail is set."""
        return any(getattr(self, key) != default for key, default in _OWN_CHOICES.items())

    def pattern_options(self) -> "DevelopmentOptions":
        """These choices alone, without the options that a method adds to them."""
        return DevelopmentOptions.model_construct(**{key: getattr(self, key) for key in _KEYS})

    def volume_only(self) -> Self:
        """What a model of volume-weighted factors can honour: the window, the exclusions and the tail."""
        development = {name: tuple(each.volume_only() for each in own) for name, own in self.development.items()}
        return self.model_copy(update={**_VOLUME_ONLY, "development": development})

    def pinned_to(self, pattern: Mapping[int, float], **others: Any) -> Self:
        """With shares developed by age in place of every choice on the factors."""
        return self.model_copy(update={**_NO_CHOICES, "pattern": pattern, **others})


def _on(triangle: str) -> BeforeValidator:
    return BeforeValidator(lambda given: {"triangle": triangle, **given} if isinstance(given, Mapping) else given)


# A method's second pattern, whose table need not name its triangle.
PremiumPattern = Annotated[DevelopmentOptions, _on("premium")]
CountPattern = Annotated[DevelopmentOptions, _on("count")]
AveragePattern = Annotated[DevelopmentOptions, _on("average")]


def _defaults(*keys: str) -> dict[str, Any]:
    return {key: DevelopmentOptions.model_fields[key].get_default(call_default_factory=True) for key in keys}


_KEYS = tuple(DevelopmentOptions.model_fields)
_INDEXING = ("inflation", "future_inflation", "inflation_split")
_VOLUME_ONLY = _defaults("average", "smooth", "select", "user_factors", "pattern", *_INDEXING)
_OWN_CHOICES = _defaults(
    "average",
    "window",
    "exclude",
    "exclude_diagonals",
    "include",
    "smooth",
    "select",
    "user_factors",
    "curve_weights",
    "tail",
)
_NO_CHOICES = _defaults(*(key for key in _KEYS if key not in ("triangle", *_INDEXING)))
