"""How well a fitted severity distribution suits its sample (Stephens 1974)."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Floats
from .families import Family, distribution_of, fit_samples

STATISTICS = ("kolmogorov_smirnov", "cramer_von_mises", "anderson_darling")

PASS_LEVEL = 0.05

_BATCH = 50
_HOPELESS = np.array([2.5, 2.1, 10.5])
"""A sample of a known distribution reaches these statistics (the first times the root of its size) about once in
100,000 times, and a fitted one sits far closer to its sample. Beyond them no refit is run, as none would count."""


def statistics(probabilities: Floats) -> Floats:
    """The three statistics, along the first axis, from fitted probabilities that rise along the last."""
    size = probabilities.shape[-1]
    probabilities = np.clip(probabilities, 1e-12, 1 - 1e-12)
    middle = (np.arange(size) + 0.5) / size
    gaps = probabilities - middle
    logs = np.log(probabilities) @ middle + np.log(1 - probabilities) @ middle[::-1]
    return np.array(
        [np.abs(gaps).max(axis=-1) + 0.5 / size, (gaps**2).sum(axis=-1) + 1 / (12 * size), -size - 2 * logs]
    )


class FitTest:
    """Tables do not hold for fitted parameters, so samples are drawn from the fit and each is fitted again."""

    def __init__(self, family: Family, parameters: Sequence[float], threshold: float, excesses: Floats) -> None:
        self.family, self.threshold, self.size = family, threshold, len(excesses)
        self.law = distribution_of(family, parameters, threshold)
        self.observed = statistics(self.law.cdf(np.sort(excesses)))
        self._hopeless = self.observed * [np.sqrt(self.size), 1, 1] > _HOPELESS

    def p_values(self, simulations: int, stream: np.random.Generator) -> Floats:
        batches = () if self._hopeless.all() else self._exceedances(simulations, stream)
        return sum(batches, np.ones(len(STATISTICS))) / (simulations + 1)

    def passes(self, simulations: int, stream: np.random.Generator) -> bool:
        """Whether the Anderson-Darling p-value reaches ``PASS_LEVEL``, with no more refits than it takes to know."""
        count = 1.0
        if not self._hopeless[-1]:
            for exceedances in self._exceedances(simulations, stream):
                if (count := count + exceedances[-1]) / (simulations + 1) >= PASS_LEVEL:
                    break
        return count / (simulations + 1) >= PASS_LEVEL

    def _exceedances(self, simulations: int, stream: np.random.Generator) -> Iterator[Floats]:
        """Batch by batch: how many refits reach each observed statistic."""
        for done in range(0, simulations, _BATCH):
            # Exponential spacings give samples that are already in order (Renyi 1953).
            spacings = stream.standard_exponential((min(_BATCH, simulations - done), self.size))
            samples = self.law.at_hazard(np.cumsum(spacings / np.arange(self.size, 0, -1), axis=1))
            samples = np.maximum(samples, 1e-100)
            refits = [values[:, None] for values in fit_samples(self.family, samples, self.threshold)]
            simulated = statistics(distribution_of(self.family, refits, self.threshold).cdf(samples))
            yield (simulated >= self.observed[:, None]).sum(axis=1)
