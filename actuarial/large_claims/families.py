"""The families of severity distributions, fitted by maximum likelihood to many samples at once."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from ..arrays import Floats, Integers, Mask
from .distributions import (
    FamilyDistribution,
    Gamma,
    GeneralisedPareto,
    LogGamma,
    LognormalSeverity,
    Parameter,
    TruncatedNormal,
    Weibull,
    special,
)

Family = Literal["exponential", "gamma", "weibull", "lognormal", "gpd", "pareto", "normal", "loggamma"]

PARAMETERS: dict[Family, tuple[str, ...]] = {
    "exponential": ("rate",),
    "gamma": ("shape", "scale"),
    "weibull": ("shape", "scale"),
    "lognormal": ("mu", "sigma"),
    "gpd": ("xi", "beta"),
    "pareto": ("alpha",),
    "normal": ("mu", "sigma"),
    "loggamma": ("shape", "rate"),
}

BY_NAME_ONLY: tuple[Family, ...] = ("normal", "loggamma")
"""Fitted only where they are asked for: the one has too light a tail for claims, and the other often too heavy."""

_TWO_PARAMETERS: dict[Family, Callable[[Parameter, Parameter], FamilyDistribution]] = {
    "gamma": Gamma,
    "weibull": Weibull,
    "lognormal": LognormalSeverity,
    "gpd": GeneralisedPareto,
    "normal": TruncatedNormal,
}

LOWEST_XI = -0.5
"""Below it the likelihood of the generalised Pareto distribution is no longer regular (Smith 1985)."""

_LOWEST_SCORE = -8.0
"""Of the normal's mu over sigma. A sample more dispersed than an exponential one would take it to minus infinity."""


def distribution_of(family: Family, parameters: Sequence[Parameter], threshold: float) -> FamilyDistribution:
    """The distribution of the excess, from parameters in the order of ``PARAMETERS``."""
    if family == "exponential":
        return GeneralisedPareto(0.0, 1 / parameters[0])
    if family == "pareto":
        return GeneralisedPareto(1 / parameters[0], threshold / parameters[0])
    if family == "loggamma":
        return LogGamma(parameters[0], parameters[1], threshold or 1.0)
    return _TWO_PARAMETERS[family](*parameters)


def fit_samples(family: Family, samples: Floats, threshold: float) -> tuple[Floats, ...]:
    """Each parameter, for each row of ``samples``. A row must hold at least two different excesses."""
    if family == "exponential":
        return (1 / samples.mean(axis=1),)
    if family == "pareto":
        return (1 / np.log1p(samples / threshold).mean(axis=1),)
    if family == "lognormal":
        logs = np.log(samples)
        return logs.mean(axis=1), logs.std(axis=1)
    if family == "loggamma":
        shape, scale = _gamma(np.log1p(samples / (threshold or 1.0)))
        return shape, 1 / scale
    return {"normal": _truncated_normal, "gamma": _gamma, "weibull": _weibull, "gpd": _generalised_pareto}[family](
        samples
    )


def fit(family: Family, excesses: Floats, censored: Mask, threshold: float) -> tuple[float, ...]:
    """The parameters for one sample, of which the ``censored`` excesses are only lower bounds."""
    start = [float(values[0]) for values in fit_samples(family, excesses[None, excesses > 0], threshold)]
    if not censored.any():
        return tuple(start)
    if len(start) == 1:
        return (float(start[0] * (~censored).sum() / (excesses > 0).sum()),)
    from scipy.optimize import minimize

    def natural(point: Floats) -> tuple[float, float]:
        if family == "normal":
            sigma = float(start[1] * np.exp(point[1]))
            return float(max(start[0] / start[1] + point[0], _LOWEST_SCORE) * sigma), sigma
        first = start[0] + point[0] if family in ("gpd", "lognormal") else start[0] * np.exp(point[0])
        return float(max(first, LOWEST_XI) if family == "gpd" else first), float(start[1] * np.exp(point[1]))

    def loss(point: Floats) -> float:
        return -log_likelihood(distribution_of(family, natural(point), threshold), excesses, censored)

    simplex = [[0.0, 0.0], [0.1, 0.0], [0.0, 0.1]]
    found = minimize(loss, np.zeros(2), method="Nelder-Mead", options={"initial_simplex": simplex, "xatol": 1e-4})
    return natural(found.x)


def log_likelihood(distribution: FamilyDistribution, excesses: Floats, censored: Mask) -> float:
    return float(distribution.log_density(excesses[~censored]).sum() - distribution.hazard(excesses[censored]).sum())


def _gamma(samples: Floats) -> tuple[Floats, Floats]:
    """Minka's (2002) starting value and iteration."""
    mean = samples.mean(axis=1)
    gap = np.log(mean) - np.log(samples).mean(axis=1)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(4):
        score = np.log(shape) - special().digamma(shape) - gap
        shape = 1 / (1 / shape + score / (shape - shape**2 * special().zeta(2, shape)))
    return shape, mean / shape


def _truncated_normal(samples: Floats) -> tuple[Floats, Floats]:
    """The likelihood is greatest where the first two moments are the sample's."""
    mean, square = samples.mean(axis=1), (samples**2).mean(axis=1)
    low, high = np.full(len(mean), _LOWEST_SCORE), mean / samples.std(axis=1) + 1
    for _ in range(60):
        score = (low + high) / 2
        first = score + np.exp(-(score**2) / 2 - special().log_ndtr(score)) / np.sqrt(2 * np.pi)
        too_wide = (1 + score * first) / first**2 > square / mean**2
        low, high = np.where(too_wide, score, low), np.where(too_wide, high, score)
    sigma = (np.sqrt((score * mean) ** 2 + 4 * square) - score * mean) / 2
    return score * sigma, sigma


def _weibull(samples: Floats) -> tuple[Floats, Floats]:
    largest = samples.max(axis=1)
    logs = np.log(samples / largest[:, None])
    centre = logs.mean(axis=1)

    def score(log_shape: Floats, rows: Integers) -> tuple[Floats, Floats]:
        shape, own = np.exp(log_shape), logs[rows]
        weights = np.exp(own * shape[:, None])
        total = weights.sum(axis=1)
        weights *= own
        first, second = weights.sum(axis=1) / total, np.einsum("ij,ij->i", weights, own) / total
        return 1 / shape + centre[rows] - first, -1 / shape - shape * (second - first**2)

    shape = np.exp(_peak(score, np.log(np.pi / np.sqrt(6) / logs.std(axis=1))))
    return shape, largest * np.exp(logs * shape[:, None]).mean(axis=1) ** (1 / shape)


def _generalised_pareto(samples: Floats) -> tuple[Floats, Floats]:
    """The likelihood profiled on xi / beta (Grimshaw 1993), searched on a scale on which that has no bound."""
    largest = samples.max(axis=1)
    scaled = samples / largest[:, None]

    def ratio_at(point: Floats) -> Floats:
        # The score is 0 / 0 at the exponential distribution itself.
        return np.expm1(np.where(np.abs(point) < 1e-5, 1e-5, point))

    def score(point: Floats, rows: Integers) -> tuple[Floats, Floats]:
        ratio = ratio_at(point)
        stretched = scaled[rows] * ratio[:, None]
        free = np.log1p(stretched).mean(axis=1)
        stretched /= 1 + stretched
        first, second = stretched.mean(axis=1), np.einsum("ij,ij->i", stretched, stretched) / samples.shape[1]
        xi = np.maximum(free, LOWEST_XI)
        slope = (1 - (1 + 1 / xi) * first) / ratio
        bend = ((1 + 1 / xi) * second - 1 + (free > LOWEST_XI) * (first / xi) ** 2) / ratio**2
        return slope, bend * (1 + ratio)

    # The upper quartile over the median is 1 + 2 ** xi (Pickands 1975).
    median, quartile = np.sort(scaled)[:, [samples.shape[1] // 2, samples.shape[1] * 3 // 4]].T
    guess = np.maximum((quartile - 2 * median) / median**2, -0.5)
    ratio = ratio_at(_peak(score, np.log1p(guess)))
    xi = np.maximum(np.log1p(scaled * ratio[:, None]).mean(axis=1), LOWEST_XI)
    return xi, xi / ratio * largest


def _peak(score: Callable[[Floats, Integers], tuple[Floats, Floats]], start: Floats) -> Floats:
    """For each row, where a score with the given derivative falls through zero: Newton, kept in a bracket."""
    point = start.copy()
    low, high = np.full_like(point, -np.inf), np.full_like(point, np.inf)
    rows = np.arange(len(point))
    for _ in range(100):
        here = point[rows]
        value, slope = score(here, rows)
        low[rows], high[rows] = np.where(value > 0, here, low[rows]), np.where(value > 0, high[rows], here)
        step = np.sign(value) * np.minimum(np.abs(value) / np.maximum(-slope, 1e-100), 1.5)
        inside = (here + step >= low[rows]) & (here + step <= high[rows])
        point[rows] = np.where(inside, here + step, (low[rows] + high[rows]) / 2)
        if not (rows := rows[np.abs(point[rows] - here) > 1e-5]).size:
            break
    return point
