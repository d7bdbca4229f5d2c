"""Extrapolation from a first smoothing point, which replaces Smith-Wilson in 2027 (EIOPA-BoS-26/198)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from .curve import Curve
from .quotes import PUBLISHED_MATURITIES, Quotes

_PUBLISHED_DECIMALS = 5
_RECOVERY_YEARS = 10


@dataclass(frozen=True)
class SmoothingPoint:
    """Keeps market rates up to the first smoothing point, then blends the last liquid forward into the ultimate."""

    ultimate_forward_rate: float
    last_liquid_point: int = 20
    """The first smoothing point, in years."""
    alpha: float = 0.11
    weights: Mapping[int, float] = field(default_factory=dict)
    """Of that point and each later liquid maturity in the last liquid forward. By default all on that point."""

    def fit(self, quotes: Quotes) -> Curve:
        """Spot rates at 1 to 150 years."""
        furthest = max([self.last_liquid_point, *self.weights])
        market = bootstrap(quotes.reaching(furthest))
        return self._extended(np.log1p(market.spot(self._liquid_years)), self.last_liquid_forward(market))

    def with_spread(self, curve: Curve, spread: ArrayLike) -> Curve:
        """Add a spread to the liquid part and extrapolate again, as is done for the volatility adjustment.

        The spread is one number, or one for each liquid year. ``curve`` is already extrapolated in this way,
        so its last liquid forward is read back from the ten years after the smoothing point.
        """
        point, ultimate = self.last_liquid_point, np.log1p(self.ultimate_forward_rate)
        forward = ultimate + (_forward(curve, point, point + _RECOVERY_YEARS) - ultimate) / self._share(_RECOVERY_YEARS)
        added = np.log1p(np.broadcast_to(np.asarray(spread, dtype=np.float64), point))
        liquid = np.log1p(curve.spot(self._liquid_years).round(_PUBLISHED_DECIMALS)) + added
        return self._extended(liquid, forward + self._weights.get(point, 0.0) * added[-1])

    def last_liquid_forward(self, market: Curve) -> float:
        """Continuously compounded."""
        point = self.last_liquid_point
        return sum(
            weight * _forward(market, min(point, maturity - 1), maturity) for maturity, weight in self._weights.items()
        )

    @property
    def _weights(self) -> Mapping[int, float]:
        return self.weights or {self.last_liquid_point: 1.0}

    @property
    def _liquid_years(self) -> Floats:
        return PUBLISHED_MATURITIES[: self.last_liquid_point]

    def _share(self, years: ArrayLike) -> Floats:
        """The part of the last liquid forward in the mean forward over so many years after the smoothing point."""
        elapsed = self.alpha * np.asarray(years, dtype=np.float64)
        return np.asarray(-np.expm1(-elapsed) / elapsed)

    def _extended(self, liquid: Floats, last_forward: float) -> Curve:
        """``liquid`` and ``last_forward`` are continuously compounded."""
        point, ultimate = self.last_liquid_point, np.log1p(self.ultimate_forward_rate)
        beyond = PUBLISHED_MATURITIES[point:] - point
        forwards = ultimate + (last_forward - ultimate) * self._share(beyond)
        extended = (point * liquid[-1] + beyond * forwards) / (point + beyond)
        return Curve(PUBLISHED_MATURITIES, np.expm1(np.r_[liquid, extended]))


def bootstrap(quotes: Quotes) -> Curve:
    """The curve that prices every quote, with a constant forward rate from each maturity to the next."""
    if not quotes.coupons:
        return Curve(quotes.maturities, quotes.rates)
    from scipy.optimize import brentq

    dates, payments, _ = quotes.instruments()
    rates = np.zeros(len(quotes.rates))

    def mispricing(rate: float, swap: int) -> float:
        so_far = Curve(quotes.maturities[: swap + 1], np.r_[rates[:swap], rate])
        due = payments[:, swap] != 0
        return float(payments[due, swap] @ so_far.discount(dates[due])) - 1

    for swap, maturity in enumerate(quotes.maturities):
        try:
            rates[swap] = brentq(mispricing, -0.5, 10.0, args=(swap,), xtol=1e-15)
        except ValueError:
            raise InputError(
                f"No spot rate prices the swap of {maturity:g} years at {quotes.rates[swap]:g}. "
                "Check that rate against its neighbours."
            ) from None
    return Curve(quotes.maturities, rates)


def _forward(curve: Curve, start: float, end: float) -> float:
    return float(np.log(curve.discount(start) / curve.discount(end)) / (end - start))
