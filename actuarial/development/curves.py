"""Curves through the development factors (ACTUARIS, IBNRS user manual 1.7, section 11.3.3).

Each is a straight line on its own scales, fitted by weighted least squares. The factor that leaves
development j stands at position j + 1. Leading axes of the factors are carried along.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask, quotient
from .judgements import CurveName

_ABOVE_ONE = 1 + 1e-12
"""Rounding dust on a factor of 1 would otherwise be a far-off point on a logarithmic scale."""


@dataclass(frozen=True)
class _Scales:
    position: Callable[[Floats], Floats]
    straighten: Callable[[Floats], Floats]
    restore: Callable[[Floats], Floats]


_SCALES: dict[CurveName, _Scales] = {
    "inverse_power": _Scales(np.log, lambda factor: np.log(factor - 1), lambda line: 1 + np.exp(line)),
    "exponential": _Scales(np.asarray, lambda factor: np.log(factor - 1), lambda line: 1 + np.exp(line)),
    "power": _Scales(np.asarray, lambda factor: np.log(np.log(factor)), lambda line: np.exp(np.exp(line))),
    "weibull": _Scales(
        np.log, lambda factor: np.log(-np.log1p(-1 / factor)), lambda line: -1 / np.expm1(-np.exp(line))
    ),
}
CURVES = tuple(_SCALES)


@dataclass(frozen=True, eq=False)
class FittedCurve:
    """Every figure is NaN where fewer than two points were left."""

    name: CurveName
    intercept: Floats
    slope: Floats
    r_squared: Floats
    ignored: Mask
    """By step: it has a weight, but its factor is not above 1."""

    @property
    def parameters(self) -> tuple[float, float]:
        """The a and b of 1 + a / x^b, 1 + a exp(-b x), a^(b^x) or 1 / (1 - exp(-a x^b))."""
        with np.errstate(over="ignore"):
            scale = np.exp(self.intercept)
            if self.name == "power":
                return float(np.exp(scale)), float(np.exp(self.slope))
        return float(scale), float(self.slope if self.name == "weibull" else -self.slope)

    @property
    def decreases(self) -> Mask:
        return (self.slope if self.name == "weibull" else -self.slope) > 1e-12

    def factors(self, first: int, stop: int) -> Floats:
        """The curve's factors that leave the developments from ``first`` to before ``stop``."""
        scales = _SCALES[self.name]
        line = self.intercept[..., None] + self.slope[..., None] * scales.position(np.arange(first + 1.0, stop + 1))
        with np.errstate(over="ignore", divide="ignore"):
            return scales.restore(line)


def fit_curve(name: CurveName, factors: Floats, weights: Floats) -> FittedCurve:
    """Factors that are not above 1 are ignored; the others keep their positions.

    >>> fit_curve("exponential", np.array([1.4, 1.2, 0.99, 1.05]), np.ones(4)).factors(4, 6).round(6).tolist()
    [1.025, 1.0125]
    """
    scales = _SCALES[name]
    usable = factors > _ABOVE_ONE
    heights = scales.straighten(np.where(usable, factors, 2.0))
    positions = scales.position(np.arange(1.0, factors.shape[-1] + 1))
    counted = np.where(usable, weights, 0.0)
    enough = (counted > 0).sum(axis=-1, keepdims=True) >= 2
    shares = quotient(counted, np.where(enough, counted.sum(axis=-1, keepdims=True), 0.0))

    def mean(values: Floats) -> Floats:
        return np.asarray((shares * values).sum(axis=-1))

    across, up = positions - mean(positions)[..., None], heights - mean(heights)[..., None]
    slope = quotient(mean(across * up), mean(across**2))
    intercept = np.asarray(mean(heights) - slope * mean(positions))
    return FittedCurve(
        name, intercept, slope, quotient(slope * mean(across * up), mean(up**2)), ~usable & (weights > 0)
    )
