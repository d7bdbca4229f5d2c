"""Parametric distributions for the age at which a unit of claims is paid (Pestel 2024, section 4.2)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats

DistributionName = Literal["weibull", "burr", "gb2", "hyperexp"]

_RATES = 20


@dataclass(frozen=True)
class PaymentDistribution:
    parameters: tuple[str, ...]
    bounds: tuple[tuple[float, float], ...]
    starts: Callable[[float], list[list[float]]]
    """Three first guesses, given the mean age of the pattern in years."""
    formula: Callable[..., Floats]

    def survival(self, parameters: Floats, ages: Floats) -> Floats:
        """The share unpaid at each age in years. Leading axes of ``parameters`` give several curves at once.

        It is never taken as one minus the share paid, which would round to zero on old origins.

        >>> DISTRIBUTIONS["weibull"].survival(np.array([1.0, 2.0]), np.array([0.0, 2.0])).round(4).tolist()
        [1.0, 0.3679]
        """
        return self.formula(ages, *np.moveaxis(parameters, -1, 0)[..., None])


def _weibull(ages: Floats, shape: Floats, scale: Floats) -> Floats:
    return np.exp(-((ages / scale) ** shape))


def _burr(ages: Floats, inner: Floats, outer: Floats) -> Floats:
    return np.asarray(np.exp(-outer * np.log1p(ages**inner)))


def _generalised_beta(ages: Floats, alpha: Floats, beta: Floats, power: Floats, scale: Floats) -> Floats:
    from scipy.special import betainc

    return np.asarray(betainc(beta, alpha, 1 / (1 + (ages / scale) ** power)), dtype=np.float64)


def _hyperexponential(ages: Floats, *rates: Floats) -> Floats:
    return np.asarray(np.exp(-np.array(rates) * ages).mean(axis=0))


DISTRIBUTIONS: dict[DistributionName, PaymentDistribution] = {
    "weibull": PaymentDistribution(
        ("k", "lambda"),
        ((0.1, 10), (0.05, 200)),
        lambda mean: [[shape, mean] for shape in (1, 2, 0.5)],
        _weibull,
    ),
    "burr": PaymentDistribution(
        ("c", "k"),
        ((0.1, 20), (0.01, 50)),
        lambda mean: [[inner, np.log(2) / np.log1p(mean**inner)] for inner in (1, 2, 4)],
        _burr,
    ),
    "gb2": PaymentDistribution(
        ("alpha", "beta", "p", "q"),
        ((0.05, 50), (0.05, 50), (0.2, 10), (0.05, 200)),
        lambda mean: [[1, 1, 2, mean], [1, 10, 1, 10 * mean], [3, 3, 1, mean]],
        _generalised_beta,
    ),
    "hyperexp": PaymentDistribution(
        tuple(f"rate_{number + 1}" for number in range(_RATES)),
        ((0.005, 20),) * _RATES,
        lambda mean: [np.geomspace(1 / (width * mean), width / mean, _RATES).tolist() for width in (1.5, 5, 20)],
        _hyperexponential,
    ),
}
"""In order of preference: the fewer parameters, the easier to defend."""
