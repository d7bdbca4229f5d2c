"""The Smith-Wilson curve, as EIOPA's technical documentation of the risk-free rates applies it before 2027."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from ..solvency.parameters import CONVERGENCE_TOLERANCE, LOWEST_ALPHA
from .curve import Curve
from .quotes import PUBLISHED_MATURITIES, Quotes

_MILLIONTHS = 1_000_000
_COARSE_STEP = 1_000


@dataclass(frozen=True)
class SmithWilson:
    """Prices the liquid quotes exactly, and takes the forward rate from there to the ultimate one.

    >>> curve = SmithWilson(0.033, last_liquid_point=3).fit(Quotes([1, 2, 3], [0.02, 0.022, 0.024]))
    >>> curve.rates[:3].round(6).tolist(), round(float(curve.discount(149) / curve.discount(150)) - 1, 5)
    ([0.02, 0.022, 0.024], 0.033)
    """

    ultimate_forward_rate: float
    last_liquid_point: int = 20
    convergence: int = 40
    """Years after the last liquid point."""
    alpha: float | None = None
    """The speed of convergence; calibrated if it is not given. Keep the published one to check a published curve."""

    def fit(self, quotes: Quotes) -> Curve:
        """Spot rates at 1 to 150 years. Quotes beyond the last liquid point are not used."""
        alpha = self.calibrate(quotes) if self.alpha is None else self.alpha
        dates, weights = self._weights(quotes.up_to(self.last_liquid_point).instruments(), alpha)
        years = PUBLISHED_MATURITIES
        prices = (1 + self.ultimate_forward_rate) ** -years * (1 + _wilson(years, dates, alpha) @ weights)
        if not (prices > 0).all():
            raise InputError(
                f"Smith-Wilson gives no positive discount factor at {years[~(prices > 0)][0]:g} years. "
                "Check the last liquid rates and the ultimate forward rate, or raise alpha."
            )
        return Curve(years, prices ** (-1 / years) - 1)

    def with_spread(self, curve: Curve, spread: ArrayLike) -> Curve:
        """Add a spread to the liquid part and extrapolate again, as is done for the volatility adjustment.

        The spread is one number, or one for each liquid year.
        """
        years = np.arange(1.0, self.last_liquid_point + 1)
        return self.fit(Quotes(years, curve.spot(years) + np.asarray(spread, dtype=np.float64)))

    def calibrate(self, quotes: Quotes) -> float:
        """The lowest alpha, to six decimals, at which the forward intensity converges in time."""
        instruments = quotes.up_to(self.last_liquid_point).instruments()

        def converges(millionths: int) -> bool:
            return self._gap(instruments, millionths / _MILLIONTHS) <= CONVERGENCE_TOLERANCE

        lowest = round(LOWEST_ALPHA * _MILLIONTHS)
        # The gap need not fall steadily, so only the step in which it first closes is bisected.
        passing = next(filter(converges, range(lowest, _MILLIONTHS + 1, _COARSE_STEP)), None)
        if passing is None:
            raise InputError(
                f"No alpha up to 1 brings the forward rate to {self.ultimate_forward_rate:.2%} within "
                f"{self.convergence} years of the last liquid point. Check the rates, or lengthen the convergence."
            )
        step = range(max(lowest, passing - _COARSE_STEP + 1), passing + 1)
        return step[bisect_left(step, True, key=converges)] / _MILLIONTHS

    def _weights(self, instruments: tuple[Floats, Floats, Floats], alpha: float) -> tuple[Floats, Floats]:
        """The payment dates, and the calibration vector that EIOPA publishes as Qb."""
        dates, payments, prices = instruments
        discounted = payments * ((1 + self.ultimate_forward_rate) ** -dates)[:, None]
        system = discounted.T @ _wilson(dates, dates, alpha) @ discounted
        try:
            return dates, discounted @ np.linalg.solve(system, prices - discounted.sum(axis=0))
        except np.linalg.LinAlgError:
            raise InputError("Smith-Wilson cannot price these quotes: check their maturities and rates.") from None

    def _gap(self, instruments: tuple[Floats, Floats, Floats], alpha: float) -> float:
        """From the forward intensity at the convergence point to the ultimate one."""
        dates, weights = self._weights(instruments, alpha)
        pull = weights @ np.sinh(alpha * dates)
        level = 1 + alpha * weights @ dates
        return float(abs(alpha * pull / (pull - level * np.exp(alpha * (self.last_liquid_point + self.convergence)))))


def _wilson(times: Floats, dates: Floats, alpha: float) -> Floats:
    earlier, later = alpha * np.minimum.outer(times, dates), alpha * np.maximum.outer(times, dates)
    return np.asarray(earlier - (np.exp(earlier - later) - np.exp(-earlier - later)) / 2)
