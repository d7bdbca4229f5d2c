"""The actuary's judgements on a triangle, written by origin and by age so that they hold on any grid."""

from collections.abc import Mapping
from datetime import date
from itertools import combinations
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import (
    BeforeValidator,
    GetJsonSchemaHandler,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    model_validator,
)
from pydantic.json_schema import JsonSchemaValue, SkipJsonSchema
from pydantic_core import CoreSchema

from ..entries import JudgementEntry
from ..options import Options
from ..triangles.segment import Layer
from .ages import MAX_COLUMNS, Age, Ages, read_ages
from .links import DevelopmentEntry, ExcludedLinks, IncludedLinks, SmoothedLinks

ComputedAverage = Literal[
    "volume",
    "simple",
    "volume_ex_latest",
    "volume_ex_high_low",
    "calendar",
    "calendar_squared",
    "regression",
    "last",
    "min",
    "max",
]
CurveName = Literal["inverse_power", "exponential", "power", "weibull"]
WindowLength = PositiveInt | Literal["all"]


class Window(DevelopmentEntry):
    """How many origins enter each factor."""

    shorthand = "origins"

    origins: WindowLength
    """The latest so many of each column, or "all"."""

    def _say(self) -> str:
        return f"factors from {_say_window(self.origins)}"


class DefaultAverage(DevelopmentEntry):
    """The average of every step that has no choice of its own."""

    shorthand = "name"

    name: ComputedAverage
    """The average of the link ratios."""

    def _say(self) -> str:
        return f"{_in_words(self.name)} average of the link ratios"


class ChosenFactor(DevelopmentEntry):
    """The development between two ages: a number, an average on a window, or a curve."""

    source: ClassVar[str] = "entered"

    ages: Ages
    """In months, such as "24-36". An average or a curve takes each step that lies half or more between them."""
    factor: PositiveFloat | None = None
    """A number. It is for all claims together unless it names its layer."""
    average: ComputedAverage | None = None
    """An average of the link ratios."""
    window: WindowLength | None = None
    """The latest so many origins, or "all". By default the window of the other steps."""
    curve: CurveName | None = None
    """A curve through the factors."""

    @model_validator(mode="after")
    def _one_choice(self) -> Self:
        if [self.factor, self.average or self.window, self.curve].count(None) != 2:
            raise ValueError("give exactly one of factor, average (with or without window) and curve.")
        start, end = read_ages(self.ages)
        if self.factor and start == 0:
            raise ValueError(f'ages = "{self.ages}": nothing is there to develop at age 0. Start at a later age.')
        if self.factor and end == MAX_COLUMNS:
            raise ValueError(f"a factor to ultimate is a tail: write tail = {{ factor = ..., from_age = {start} }}.")
        return self

    @property
    def is_average(self) -> bool:
        return not (self.factor or self.curve)

    def applies_to(self, layer: Layer) -> bool:
        return (self.layer or "total") == layer if self.factor else super().applies_to(layer)

    @property
    def has_hindsight(self) -> bool:
        return self.factor is not None

    def _say(self) -> str:
        if self.factor:
            return f"factor of {self.factor:.6g} for {self.ages} months"
        if self.curve:
            return f"{_in_words(self.curve)} curve for {self.ages} months"
        window = f" of {_say_window(self.window)}" if self.window else ""
        return f"{_in_words(self.average or 'usual')} average{window} for {self.ages} months"


class CurveWeight(DevelopmentEntry):
    """The weight of some factors in the fit of the curves."""

    ages: Ages
    """Each step that lies half or more between these ages in months."""
    weight: NonNegativeFloat
    """1 is usual, and 0 drops the points."""
    curve: CurveName | None = None
    """By default every curve."""

    def _say(self) -> str:
        curves = f"{_in_words(self.curve)} curve" if self.curve else "curves"
        return f"weight of {self.weight:g} for {self.ages} months in the fit of the {curves}"


class ChosenTail(DevelopmentEntry):
    """The development to ultimate: a number or a curve."""

    shorthand = "factor"

    factor: PositiveFloat | None = None
    """A number. From an age, factor^(0.5^t) remains t years on; from the last column, it is paid over a year."""
    curve: CurveName | None = None
    """A curve through the factors."""
    from_age: Age | None = None
    """In months: the tail replaces what was observed beyond it. By default the last column, whatever its age."""
    to_age: Age | None = None
    """Where a curve stops. By default ten years after the last column."""

    @model_validator(mode="after")
    def _one_choice(self) -> Self:
        if (self.factor is None) == (self.curve is None):
            raise ValueError("give a tail either factor or curve.")
        if self.to_age and (self.factor or self.to_age <= (self.from_age or 0)):
            raise ValueError("to_age is where a curve stops, after from_age. To end a factor, set stable_from.")
        return self

    @property
    def has_hindsight(self) -> bool:
        return self.factor is not None

    def _say(self) -> str:
        what = f"tail of {self.factor:.6g}" if self.factor else f"tail on the {_in_words(self.curve or '')} curve"
        start = f"{self.from_age} months" if self.from_age else "the last column"
        return f"{what} from {start}" + (f" to {self.to_age} months" if self.to_age else "")


class StableAge(DevelopmentEntry):
    """The age after which nothing develops."""

    shorthand = "age"

    age: Age
    """In months. What is then left of a tail from an earlier age falls in the last step before it."""

    @property
    def has_hindsight(self) -> bool:
        return True

    def _say(self) -> str:
        return f"no development after {self.age} months"


class PastPattern(Options):
    """A pattern of an earlier closing."""

    segment: str
    layer: Layer
    run: str
    """Empty for the pattern that was booked."""
    developed: dict[int, PositiveFloat]
    """The share reached, by age in months."""
    has_tail: bool = False


class HeldPattern(DevelopmentEntry):
    """The previous closing's pattern, kept by age."""

    shorthand = "source"

    source: Literal["previous"]
    """The closing that this one opens on."""
    patterns: SkipJsonSchema[tuple[PastPattern, ...]] = ()
    """A closing fills them in."""

    def find(self, segment: str, layer: Layer) -> PastPattern | None:
        return next((each for each in self.patterns if (each.segment, each.layer) == (segment, layer)), None)

    @property
    def has_hindsight(self) -> bool:
        return True

    def _say(self) -> str:
        return "pattern of the previous closing held"


def as_list(given: Any) -> Any:
    """One table or value, where a list of them may stand."""
    return given if isinstance(given, list | tuple) else () if given is None else [given]


_WeightsGiven = tuple[CurveWeight, ...] | CurveWeight | dict[CurveName, dict[str, float]]


def _weights_as_list(given: Any) -> Any:
    """They may be written as for a run, by curve, with ages in place of developments."""
    if isinstance(given, Mapping) and all(isinstance(each, Mapping) for each in given.values()):
        return [{"curve": curve, "ages": ages, "weight": by[ages]} for curve, by in given.items() for ages in by]
    return as_list(given)


class _OneOrMoreSchema:
    """Tells an editor that a list of one may be written as its item, and an entry as its bare value."""

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        item = {"anyOf": [handler(schema)["items"], {"type": ["number", "string"]}]}
        return {"anyOf": [item, {"type": "array", "items": item}]}


Item = TypeVar("Item")
OneOrMore = Annotated[tuple[Item, ...], BeforeValidator(as_list), _OneOrMoreSchema]


class TriangleJudgements(Options):
    """One table [development.TRIANGLE]. Each key takes one entry or a list, such as a tail for each layer."""

    window: OneOrMore[Window] = ()
    """Use only the latest so many origins of each column, or "all". It applies before the exclusions."""
    average: OneOrMore[DefaultAverage] = ()
    """The average of the link ratios."""
    exclude: OneOrMore[ExcludedLinks] = ()
    include: OneOrMore[IncludedLinks] = ()
    smooth: OneOrMore[SmoothedLinks] = ()
    pattern: OneOrMore[HeldPattern] = ()
    """The value "previous" holds the pattern that the previous closing booked, by age."""
    factors: OneOrMore[ChosenFactor] = ()
    curve_weights: Annotated[
        tuple[CurveWeight, ...], BeforeValidator(_weights_as_list, json_schema_input_type=_WeightsGiven)
    ] = ()
    tail: OneOrMore[ChosenTail] = ()
    stable_from: OneOrMore[StableAge] = ()
    reason: str = ""
    """For the entries of this table that give none."""
    by: str = ""
    """The same."""
    until: date | None = None
    """The same."""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        for first, second in combinations(self.entries, 2):
            if first.layer == second.layer and _contradict(first, second):
                raise ValueError(f'"{first.describe()}" and "{second.describe()}" contradict each other: keep one.')
        shared = {key: value for key in ("reason", "by", "until") if (value := getattr(self, key))}
        for key in KINDS if shared else ():
            vars(self)[key] = tuple(
                each.model_copy(update={name: value for name, value in shared.items() if not getattr(each, name)})
                for each in getattr(self, key)
            )
        return self

    @property
    def entries(self) -> list[DevelopmentEntry]:
        """A later one wins: a number over an average, and the tail over both."""
        factors = sorted(self.factors, key=lambda each: not each.is_average)
        return [entry for key in KINDS for entry in (factors if key == "factors" else getattr(self, key))]

    def volume_only(self) -> "TriangleJudgements":
        """Only what says which link ratios count."""
        return self.model_copy(update={key: () for key in KINDS if key not in ("window", "exclude", "include")})


KINDS = tuple(key for key in TriangleJudgements.model_fields if key not in JudgementEntry.model_fields)

DevelopmentJudgements = dict[str, OneOrMore[TriangleJudgements]]
"""By triangle: the closing's table, then the segment's, then a run's own. They add up, and a later one wins."""


def _contradict(first: DevelopmentEntry, second: DevelopmentEntry) -> bool:
    """``first`` comes before ``second`` in the order of the table's keys."""
    match first, second:
        case ExcludedLinks(), IncludedLinks():
            return first.name() == second.name()
        case ChosenFactor(), ChosenFactor():
            (start, end), (other_start, other_end) = read_ages(first.ages), read_ages(second.ages)
            return start < other_end and other_start < end and first.is_average == second.is_average
        case ChosenFactor(factor=float(), ages=ages), ChosenTail(from_age=int(age)) | StableAge(age=age):
            return read_ages(ages)[1] > age
        case ChosenTail(from_age=int(age)), StableAge():
            return second.age <= age
    return type(first) is type(second) and first.shorthand is not None


def _say_window(origins: WindowLength) -> str:
    return "all origins" if origins == "all" else f"the latest {origins} origin{'s' * (origins != 1)}"


def _in_words(name: str) -> str:
    return name.replace("_ex_high_low", " (without high and low)").replace("_ex_", " without ").replace("_", " ")
