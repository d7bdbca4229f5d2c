"""Options of the attritional / large split."""

from typing import Literal, Self

from pydantic import Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from ..options import Probability
from ..selection.weights import Weighting, Weights

Mode = Literal["excess", "whole_at_crossing", "whole_restated"]
AmountBasis = Literal["incurred", "paid"]


class LargeClaimOptions(Weighting):
    """Which claims are large, and how their layer is reserved."""

    enabled: bool = True
    """False leaves the split out, so that no layer is projected or shown."""
    book: bool | None = None
    """True books the sum of the two layers; false books the unsplit reserve and shows that sum beside it. By default
    true where the settings give a threshold, quantile or method here, options for the large layer's run, or select
    a run on the attritional layer."""
    quantile: Probability = 0.99
    """The threshold, as a quantile of the positive claim amounts."""
    threshold: float | None = Field(None, gt=0)
    """A fixed threshold in the reporting currency, which overrides the quantile."""
    round_to: float | None = Field(None, gt=0)
    """Round a threshold that comes from the quantile to the nearest multiple of this amount."""
    scope: Literal["segment", "global"] = "segment"
    """Take the quantile of each segment's own claims, or of the claims of all segments together."""
    basis: AmountBasis = "incurred"
    """The amount on which a claim is judged large. Without case reserves it is the paid amount."""
    mode: Mode = "excess"
    """What the large layer holds: the part of each claim above the threshold, the whole claim from the period in
    which it crosses, or the whole claim from its start."""
    index: str | None = None
    """The name of an inflation vector. Claims are then compared in the money of the newest origin, and each
    origin has a threshold of its own."""
    min_large: int = Field(30, ge=2)
    """No severity distribution is fitted to fewer large claims."""
    method: str = "frequency_severity"
    """The name, under [methods], of the run that reserves the large layer."""
    methods: Weights = ()
    """In place of method, several runs for the large layer: a list for equal weights, or a weight for each."""
    reason: str = ""
    """Why this threshold was chosen; shown with the judgements."""
    by: str = ""
    """Who chose it."""
    stated: SkipJsonSchema[tuple[str, ...] | None] = None
    """Which of book, quantile and method the user wrote: the effect of a judgement decides ``book`` again."""

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if self.methods and self.method != type(self).model_fields["method"].default:
            raise ValueError("method and methods are alternatives: keep one of them.")
        return self

    @property
    def usual(self) -> Weights:
        return self.methods or (self.method,)

    @property
    def books_layers(self) -> bool:
        """``parse_settings`` decides ``book``. Settings stored without it are those of a release that always split."""
        return self.enabled and self.book is not False

    @property
    def needs_peers(self) -> bool:
        """Whether the split reads the other segments."""
        return self.enabled and self.scope == "global" and self.threshold is None
