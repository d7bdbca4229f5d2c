"""Mack's quantities read from a completed triangle, and Mack-Net's bootstrap on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, quotient
from ..development.averages import estimate_factors
from ..errors import NotApplicable, listed
from ..range.mack_model import weighted_deviations
from ..triangles.triangle import Triangle
from .inputs import ladder_square

_BLOCK = 20_000


@dataclass(frozen=True, eq=False)
class Square:
    triangle: Triangle
    values: Floats
    """Cumulative amounts: the triangle's where it has them, and predictions elsewhere."""
    keeps_last_factor: bool = False
    """Whether the last step takes the predictions' factor instead of the chain ladder's."""

    @cached_property
    def ladder_factors(self) -> Floats:
        return estimate_factors(self.triangle.cumulative, self.triangle.calendar)

    @cached_property
    def factors(self) -> Floats:
        """From the predicted links alone. A step that every origin has taken keeps the chain ladder's."""
        predicted = ~self.triangle.known[:, 1:]
        before, after = (
            self.values[:, :-1].sum(axis=0, where=predicted),
            self.values[:, 1:].sum(axis=0, where=predicted),
        )
        own = np.asarray(predicted.any(axis=0))
        own[-1] &= self.keeps_last_factor
        if (undefined := own & ~((before > 0) & (after > 0))).any():
            raise NotApplicable(
                f"The step from development {listed(np.flatnonzero(undefined))} has no factor: the origins that have "
                "yet to take it add up to zero or less."
            )
        return np.where(own, quotient(after, before), self.ladder_factors)

    @cached_property
    def projected(self) -> Floats:
        """The triangle completed by these factors."""
        return ladder_square(self.triangle, self.factors)

    @cached_property
    def mean_factors(self) -> Floats:
        """From all the links, known and predicted."""
        return quotient(self.values[:, 1:].sum(axis=0), self.values[:, :-1].sum(axis=0), 1.0)

    @cached_property
    def sigma2(self) -> Floats:
        """Predicted links carry no noise but count in the divisor, so these are below Mack's by construction."""
        return np.asarray(np.nansum(self._deviations**2, axis=0) / (len(self.values) - 1))

    @cached_property
    def residuals(self) -> Floats:
        """Of all the links of the steps that have a variance, centred and scaled to a variance of 1."""
        residuals = quotient(self._deviations, np.sqrt(self.sigma2))
        pool = residuals[~np.isnan(residuals)]
        return quotient(pool - pool.mean(), pool.std(), 0.0) if pool.size else np.zeros(1)

    def simulate(self, sigma2: Floats, simulations: int, stream: np.random.Generator) -> Floats:
        """Ultimates, origins by simulations, with the error of the factors and the noise of each future step."""
        sizes = np.diff(np.r_[0:simulations:_BLOCK, simulations])
        return np.hstack([self._simulate(sigma2, size, stream) for size in sizes])

    def _simulate(self, sigma2: Floats, size: int, stream: np.random.Generator) -> Floats:
        reached = np.repeat(self.triangle.latest[:, None], size, axis=1)
        for step, taken in enumerate(self.triangle.known[:, 1:].T):
            bases = self.values[taken, step]
            noise = stream.choice(self.residuals, reached.shape) * np.sqrt(sigma2[step])
            factor = self.factors[step] + np.sqrt(bases) @ noise[taken] / bases.sum()
            reached[~taken] = factor * reached[~taken] + noise[~taken] * np.sqrt(np.abs(reached[~taken]))
        return reached

    @cached_property
    def _deviations(self) -> Floats:
        bases = self.values[:, :-1]
        return weighted_deviations(bases, quotient(self.values[:, 1:], bases), self.mean_factors)
