"""What a spread does to the duration and the discounted reserve, and which fit to keep (Pestel 2024, 5.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..arrays import Floats, quotient
from ..curves.curve import Curve, duration, flow_times, present_value
from ..options import Timing
from .constrained import PaymentFit
from .distributions import DISTRIBUTIONS
from .options import CashFlowOptions

_SAME_DURATION = 0.05


@dataclass(frozen=True)
class Indicators:
    """Of flows by period, all origins together. What needs a curve is undefined without one."""

    reserve: float
    duration: float
    """In years, undiscounted."""
    discounted: float = math.nan
    discounted_prediction: float = math.nan

    @classmethod
    def of(cls, flows: Floats, predicted: Floats, step: float, timing: Timing, curve: Curve | None) -> "Indicators":
        """``step`` is the length of a period in years."""

        def value(amounts: Floats) -> float:
            times = flow_times(len(amounts), step, timing)
            return math.nan if curve is None else float(present_value(amounts, times, curve))

        mean_time = float(duration(flows, flow_times(len(flows), step, timing)))
        return cls(float(flows.sum()), mean_time, value(flows), value(predicted))

    @property
    def discount_gain(self) -> float:
        return float(1 - quotient(self.discounted, self.reserve))

    @property
    def prudence_margin(self) -> float:
        """What the discounted reserve holds above the discounted prediction. It is no risk margin."""
        return self.discounted - self.discounted_prediction


@dataclass(frozen=True, eq=False)
class Trial:
    """A fit with what the choice looks at."""

    fit: PaymentFit
    duration: float
    closing_share: float

    def objection(self, predicted_duration: float, options: CashFlowOptions) -> str:
        """Why the fit is not admissible; empty if it is."""
        low, high = options.duration_ratio
        if not self.fit.reached:
            return f"it reaches an effort rate of {self.fit.effort:.1%} only"
        if not predicted_duration > 0:
            return "the predicted payments have no positive duration"
        if not low <= (ratio := self.duration / predicted_duration) <= high:
            return f"its duration is {ratio:.2f} times that of the predicted payments"
        if abs(self.closing_share) > options.max_closing_share:
            return f"it leaves {self.closing_share:.1%} of the reserve to the horizon"
        return ""


def choose(trials: Sequence[Trial], predicted_duration: float, options: CashFlowOptions) -> Trial | None:
    """The admissible fit of highest effort; among those, a simple one that takes least credit from discounting."""
    admissible = [trial for trial in trials if not trial.objection(predicted_duration, options)]
    if not admissible:
        return None
    highest = max(trial.fit.target for trial in admissible)
    strongest = [trial for trial in admissible if trial.fit.target == highest]
    shortest = min(trial.duration for trial in strongest)
    close = [trial for trial in strongest if trial.duration <= shortest + _SAME_DURATION]
    return min(close, key=lambda trial: list(DISTRIBUTIONS).index(trial.fit.law))
