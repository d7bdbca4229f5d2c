"""A distribution fitted to the paid pattern, then bent towards the predicted payments (Pestel 2024, chapter 4)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, quotient
from .distributions import DISTRIBUTIONS, DistributionName
from .run_off import RunOff

_REACHED = 1e-4
_STEP = float(np.sqrt(np.finfo(np.float64).eps))


@dataclass(frozen=True, eq=False)
class PaymentFit:
    law: DistributionName
    target: float
    effort: float
    """The effort rate achieved."""
    parameters: Floats
    divergence: float

    @property
    def reached(self) -> bool:
        return abs(self.effort - self.target) <= _REACHED


def effort_rate(early: ArrayLike, free: float, predicted: float) -> Floats:
    """How far early payments have moved from those of the free fit (0) to the predicted ones (1)."""
    return quotient(free - np.asarray(early), free - predicted)


@dataclass(frozen=True, eq=False)
class DistributionFitter:
    """One distribution against one pattern and one set of reserves. Nothing is random."""

    name: DistributionName
    run_off: RunOff
    pattern: Floats
    """The cleaned share paid by each development."""
    periods: int
    """The early periods, whose payments are constrained."""

    def measure(self, parameters: Floats) -> Floats:
        """The Kullback-Leibler divergence from the pattern and the early payments, along a new first axis.

        The distribution is not rescaled to the pattern's length, so what it pays later counts against it.
        """
        survival = DISTRIBUTIONS[self.name].survival(parameters, self._ages)
        paying = np.flatnonzero(self._shares > 0)
        shares = np.maximum(-np.diff(survival, axis=-1, prepend=1.0)[..., paying], 1e-300)
        divergence = np.log(self._shares[paying] / shares) @ self._shares[paying]
        return np.array([divergence, self.run_off.paid_within(survival, self.periods)])

    def fit(self, predicted: float, targets: Iterable[float], penalty: float) -> list[PaymentFit]:
        """The closest fit at each effort rate, in increasing order. One that is out of reach is still given."""
        best = min((self._solve(start) for start in self._starts), key=lambda each: self.measure(each)[0])
        divergence, free = map(float, self.measure(best))
        if abs(free - predicted) <= 1e-6 * np.abs(self.run_off.reserve).sum():
            return [PaymentFit(self.name, target, target, best, divergence) for target in sorted(set(targets))]

        def judged(parameters: Floats, target: float) -> PaymentFit:
            divergence, early = self.measure(parameters)
            return PaymentFit(
                self.name, target, float(effort_rate(early, free, predicted)), parameters, float(divergence)
            )

        fits = []
        for target in sorted(set(targets)):
            # The penalty has a kink at the solution, so it only ranks the answers to the smooth problem.
            starts = [best, *self._starts] if target else []
            answers = [self._solve(start, (free - target * (free - predicted), free - predicted)) for start in starts]
            trials = [judged(parameters, target) for parameters in (best, *answers)]
            fits.append(min(trials, key=lambda each: each.divergence + penalty * abs(each.effort - each.target)))
            best = fits[-1].parameters
        return fits

    @cached_property
    def _shares(self) -> Floats:
        return np.diff(self.pattern, prepend=0.0)

    @cached_property
    def _ages(self) -> Floats:
        return self.run_off.ages[: max(len(self.pattern), self.run_off.developments_reached(self.periods))]

    @cached_property
    def _starts(self) -> Floats:
        distribution, ends = DISTRIBUTIONS[self.name], self._ages[: len(self.pattern)]
        mean_age = self._shares @ (np.r_[0.0, ends[:-1]] + ends) / 2
        low, high = np.array(distribution.bounds).T
        return np.asarray(np.clip(distribution.starts(float(mean_age)), low, high))

    def _solve(self, start: Floats, early: tuple[float, float] | None = None) -> Floats:
        """Minimise the divergence over the parameters' logarithms; ``early`` is an amount to meet and its unit."""
        from scipy.optimize import minimize

        values, slopes = self._on_logarithms()
        constraints: list[Any] = []
        if early is not None:
            amount, unit = early
            constraints.append(
                {
                    "type": "eq",
                    "fun": lambda logs: (amount - values(logs)[1]) / unit,
                    "jac": lambda logs: -slopes(logs)[1] / unit,
                }
            )
        bounds = np.log(DISTRIBUTIONS[self.name].bounds)
        solver: dict[str, Any] = {
            "fun": lambda logs: float(values(logs)[0]),
            "x0": np.log(start),
            "method": "SLSQP",
            "jac": lambda logs: slopes(logs)[0],
            "bounds": bounds,
            "constraints": constraints,
            "options": {"ftol": 1e-12, "maxiter": 300},
        }
        found = minimize(**solver).x
        return np.asarray(np.exp(np.clip(found, bounds[:, 0], bounds[:, 1]))) if np.isfinite(found).all() else start

    def _on_logarithms(self) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]:
        """``measure`` and its forward differences. The solver asks twice at each point, so the last is kept."""

        @lru_cache(maxsize=1)
        def values(point: bytes) -> Floats:
            return self.measure(np.exp(np.frombuffer(point)))

        @lru_cache(maxsize=1)
        def slopes(point: bytes) -> Floats:
            logs = np.frombuffer(point)
            moved = self.measure(np.exp(logs + _STEP * np.eye(len(logs) + 1, len(logs))))
            return np.asarray((moved[:, :-1] - moved[:, -1:]) / _STEP)

        return lambda logs: values(logs.tobytes()), lambda logs: slopes(logs.tobytes())
