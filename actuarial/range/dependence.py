"""Joining several amounts: each keeps its own distribution, and the order of its outcomes gives the dependence.

Outcomes and scores are arrays of amounts by simulations.
"""

import numpy as np

from ..arrays import Floats, quotient
from ..errors import InputError
from .distributions import Distribution, Empirical
from .parametric import normal_scores

_ROUNDING = 1e-9


def outcomes_of(distribution: Distribution, size: int) -> Floats:
    """Equally likely outcomes in increasing order, whose mean is exactly the distribution's.

    They are evenly spaced quantiles, so they add no sampling noise of their own.
    """
    if isinstance(distribution, Empirical) and len(distribution.outcomes) == size:
        return np.sort(distribution.outcomes)
    outcomes = distribution.quantile((np.arange(size) + 0.5) / size)
    return (
        outcomes + (distribution.mean - outcomes.mean())
        if distribution.standard_deviation
        else np.full(size, distribution.mean)
    )


def in_order_of(ordered: Floats, scores: Floats) -> Floats:
    """Rearrange increasing outcomes so that each row has the ranks of its row of scores.

    >>> in_order_of(np.array([1.0, 2.0, 3.0]), np.array([0.9, -1.0, 0.2])).tolist()
    [3.0, 1.0, 2.0]
    """
    outcomes = np.empty(ordered.shape)
    np.put_along_axis(outcomes, np.argsort(scores, axis=-1, kind="stable"), ordered, axis=-1)
    return outcomes


def score_correlation(rank_correlation: Floats) -> Floats:
    """The correlation of normal scores that gives these rank correlations. An impossible matrix is refused."""
    correlation = np.where(np.abs(rank_correlation) == 1, rank_correlation, 2 * np.sin(np.pi * rank_correlation / 6))
    if (smallest := min(np.linalg.eigvalsh(each)[0] for each in (correlation, rank_correlation))) < -_ROUNDING:
        raise InputError(
            "range.correlation: no amounts can have all these correlations at once (the smallest eigenvalue is "
            f"{smallest:.4f}, and must not be negative). Bring the strongest or the negative ones nearer to the others."
        )
    return correlation


def copula_scores(noise: Floats, rank_correlation: Floats, mixing: Floats | None = None) -> Floats:
    """A Gaussian copula from independent standard normal ``noise``.

    With ``mixing``, a chi-square over its degrees of freedom for each simulation, it is a t copula.
    """
    scores = _power(score_correlation(rank_correlation), 0.5) @ noise
    return scores if mixing is None else scores / np.sqrt(mixing)


def iman_conover_scores(noise: Floats, rank_correlation: Floats) -> Floats:
    """Shuffled normal quantiles, freed of their chance correlation, then given the target (Iman and Conover 1982)."""
    size = noise.shape[1]
    shuffled = in_order_of(np.tile(normal_scores(np.arange(1, size + 1) / (size + 1)), (len(noise), 1)), noise)
    return copula_scores(_power(correlations(shuffled), -0.5) @ shuffled, rank_correlation)


def _power(matrix: Floats, exponent: float) -> Floats:
    """The symmetric root or its inverse. Unlike Cholesky's, it exists where two segments move as one."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > _ROUNDING
    return np.asarray((vectors[:, kept] * values[kept] ** exponent) @ vectors[:, kept].T)


def correlations(outcomes: Floats) -> Floats:
    """Pearson's coefficients; undefined for an amount that does not vary."""
    centred = (outcomes - outcomes.mean(axis=1, keepdims=True)) * (np.ptp(outcomes, axis=1, keepdims=True) > 0)
    products = np.einsum("is,js->ij", centred, centred)
    return quotient(products, np.sqrt(np.outer(products.diagonal(), products.diagonal()))).clip(-1, 1)


def rank_correlations(outcomes: Floats) -> Floats:
    """Spearman's coefficients, with mean ranks for ties."""
    ranks = []
    for row in outcomes:
        _, positions, counts = np.unique(row, return_inverse=True, return_counts=True)
        ranks.append((np.cumsum(counts) - counts / 2)[positions])
    return correlations(np.array(ranks))


def correlation_surface(outcomes: Floats, bins: int) -> Floats:
    """Each amount's mean in equal groups of simulations, from the first amount's best outcomes to its worst.

    >>> correlation_surface(np.array([[4.0, 6, 3, 1], [8, 2, 5, 7]]), 4).tolist()
    [[1.0, 3.0, 4.0, 6.0], [7.0, 5.0, 8.0, 2.0]]
    """
    size = outcomes.shape[1]
    edges = np.unique(np.arange(bins + 1) * size // bins)
    ordered = outcomes[:, np.argsort(outcomes[0], kind="stable")]
    return np.asarray(np.add.reduceat(ordered, edges[:-1], axis=1) / np.diff(edges))
