"""Predictions from the posterior of the correlated chain ladder (Meyers 2015), to ultimate and over one year.

The logarithm of a cumulative payment is normal. Its mean is a level for the origin, plus an effect for the
development, plus a correlation times the error of the origin before at the same development.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers
from ..triangles.triangle import Triangle

_BLOCK = 2_000_000
"""Weights held at a time."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws run along the first axis of each parameter."""

    paid: Triangle
    levels: Floats
    """By origin."""
    effects: Floats
    """By development; the last is 0."""
    variances: Floats
    """By development, decreasing."""
    correlation: Floats

    @cached_property
    def expected(self) -> Floats:
        """Origins by developments: the known cumulative payments, and the predictive means of the others."""
        rows = [self._expected(origin).mean(axis=0) for origin in range(self.paid.calendar.origins)]
        return np.where(self.paid.known, self.paid.cumulative, rows)

    def ultimates(self, simulations: int, stream: np.random.Generator) -> Floats:
        """Origins by simulations: the last column, drawn origin by origin."""
        draws = stream.integers(len(self.levels), size=simulations)
        ultimates = np.repeat(self.paid.latest[:, None], simulations, axis=1)
        error = self._latest_errors[draws, self._open[0] - 1]
        for origin in self._open:
            mean = self.levels[draws, origin] + self.correlation[draws] * error
            error = stream.standard_normal(simulations) * np.sqrt(self.variances[draws, -1])
            ultimates[origin] = np.exp(mean + error)
        return ultimates

    def one_year(self, simulations: int, discount_factor: float, stream: np.random.Generator) -> tuple[Floats, Floats]:
        """By simulation: next year's loss, and the effective number of draws behind its closing reserve.

        The draws are weighted by the density of the new diagonal alone: they already reflect the known cells.
        """
        means, variances = self._next_diagonal
        draws = stream.integers(len(means), size=simulations)
        logs = means[draws] + stream.standard_normal((simulations, len(self._open))) * np.sqrt(variances[draws])
        blocks = np.array_split(logs, min(simulations, -(-simulations * len(means) // _BLOCK)))
        ultimate, effective = np.hstack([self._revised(block) for block in blocks])
        before, after = self.paid.latest[self._open].sum(), np.exp(logs).sum(axis=1)
        opening = self.expected[self._open, -1].sum() - before
        return after - before + discount_factor * (ultimate - after) - opening, effective

    def _revised(self, logs: Floats) -> Floats:
        """For each new diagonal: the expected ultimate of the open origins, then the effective sample size."""
        means, variances = self._next_diagonal
        centre = means.mean(axis=0)
        gaps, offsets = logs - centre, means - centre
        constant = (offsets**2 / variances + np.log(variances)).sum(axis=1)
        density = gaps @ (offsets / variances).T - 0.5 * (gaps**2 @ (1 / variances).T + constant)
        weights = np.exp(density - density.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        # The oldest open origin is now complete, and its error bears on the next. The others are as before.
        ultimate = np.exp(logs[:, 0]) + weights @ self._younger_ultimates
        if len(self._open) > 1:
            level = self.levels[:, self._open[1]] + self.variances[:, -1] / 2
            ultimate += (weights * np.exp(level + self.correlation * (logs[:, :1] - means[:, 0]))).sum(axis=1)
        return np.stack([ultimate, 1 / (weights**2).sum(axis=1)])

    @cached_property
    def _open(self) -> Integers:
        return np.flatnonzero(~self.paid.known[:, -1])

    @cached_property
    def _latest_errors(self) -> Floats:
        """Draws by origins: the error of the latest known cell."""
        errors, latest = np.zeros_like(self.effects), []
        for origin, development in enumerate(self.paid.calendar.latest_development):
            mean = self.levels[:, [origin]] + self.effects + self.correlation[:, None] * errors
            errors = np.log(self.paid.cumulative[origin]) - mean
            latest.append(errors[:, development])
        return np.stack(latest, axis=1)

    @cached_property
    def _next_diagonal(self) -> tuple[Floats, Floats]:
        """Draws by open origins: the mean and variance of the next logarithm. The cell above each is known."""
        developments = self.paid.calendar.latest_development[self._open] + 1
        carried = self.correlation[:, None] * self._latest_errors[:, self._open - 1]
        return self.levels[:, self._open] + self.effects[:, developments] + carried, self.variances[:, developments]

    @cached_property
    def _younger_ultimates(self) -> Floats:
        """By draw: the expected ultimate of all the open origins but the two oldest."""
        return sum((self._expected(origin)[:, -1] for origin in self._open[2:]), np.zeros(len(self.levels)))

    def _expected(self, origin: int) -> Floats:
        """Draws by developments; meaningful for the future cells."""
        spread = (1 + self.correlation[:, None] ** 2) * self.variances / 2
        expected = np.exp(self.levels[:, [origin]] + self.effects + spread)
        if origin >= self._open[0]:
            means, variances = (each[:, origin - self._open[0]] for each in self._next_diagonal)
            expected[:, self.paid.calendar.latest_development[origin] + 1] = np.exp(means + variances / 2)
        return np.asarray(expected)
