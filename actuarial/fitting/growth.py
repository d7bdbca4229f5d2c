"""Two-parameter growth curves of the share developed (Craighead 1979, Clark 2003)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..errors import NotApplicable
from ..notes import Note, warning
from ..triangles.calendar import Calendar

CurveName = Literal["loglogistic", "weibull"]

_START = np.log([1.5, 2.0])
_BOUNDS = np.array([[-4.0, 4.0], [-7.0, 8.0]])
_MAX_TAIL = 200


@dataclass(frozen=True)
class Growth:
    name: CurveName
    shape: float
    scale: float
    """In periods."""

    def remaining(self, ages: Floats) -> Floats:
        """The share still to come at each age. Computed directly, it keeps its digits near the end."""
        powers = np.exp(np.minimum(self.shape * np.log(ages / self.scale), 600.0))
        return np.exp(-powers) if self.name == "weibull" else 1 / (1 + powers)


def best_curve(
    name: CurveName, misfit: Callable[[Growth], float], shape: float | None = None, scale: float | None = None
) -> Growth:
    """The curve of least misfit, searched on the logarithms of the parameters that are not given."""
    from scipy.optimize import minimize

    free = np.array([shape is None, scale is None])

    def curve(logs: Floats) -> Growth:
        parameters = np.array([shape or 0.0, scale or 0.0])
        parameters[free] = np.exp(logs)
        return Growth(name, *parameters.tolist())

    def objective(logs: Floats) -> float:
        return float(np.nan_to_num(misfit(curve(logs)), nan=1e300, posinf=1e300))

    if not free.any():
        return curve(np.zeros(0))
    with np.errstate(all="ignore"):
        found = minimize(
            objective,
            _START[free],
            method="Nelder-Mead",
            bounds=[(low, high) for low, high in _BOUNDS[free].tolist()],
            options={"xatol": 1e-8, "fatol": 1e-13, "maxfev": 2000},
        )
    if not found.success or np.isclose(found.x[:, None], _BOUNDS[free], atol=1e-3).any():
        raise NotApplicable("The search for a growth curve does not converge on these data.")
    return curve(found.x)


def end_ages(calendar: Calendar, count: int) -> Floats:
    """The age of an origin, in periods, at the end of each of ``count`` developments."""
    return calendar.first_age / calendar.development_months + np.arange(count, dtype=np.float64)


def steps_to_ultimate(remaining: Callable[[int], Floats], calendar: Calendar, last: int | None = None) -> Floats:
    """The share of each development. Without a ``last`` one they add up to 1, the final step taking the rest."""
    if last is not None:
        return -np.diff(remaining(last + 1), prepend=1.0)
    shares = remaining(calendar.developments + _MAX_TAIL)
    count = calendar.developments + min(int((shares[calendar.developments :] >= 1e-4).sum()) + 1, _MAX_TAIL)
    return -np.diff(np.append(shares[: count - 1], 0.0), prepend=1.0)


def tail_cautions(remaining: float) -> list[Note]:
    if remaining <= 0.2:
        return []
    message = (
        f"The curve leaves {remaining:.0%} of the ultimate beyond the triangle, where no data check it. Compare that "
        "tail with a longer history, or cut the curve at an earlier age."
    )
    return [warning("heavy_tail", message)]
