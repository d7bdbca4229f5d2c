"""Reserve risk method 1 (Annex XVII, section C, of Delegated Regulation (EU) 2015/35), and other distributions for it.

A year's outcome has the mean ``beta`` times the opening provision. Its variance is proportional to that provision at
``delta`` = 0 and to its square at 1, and ``gamma`` is the logarithm of sigma over beta.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import NotApplicable, listed
from ..notes import Note, warning
from ..solvency.parameters import SHORTEST_HISTORY
from .options import OutcomeDistribution
from .series import RunOffSeries

DELTAS = np.arange(21) / 20
_GAMMAS = (-10.0, 2.0)
_PARETO_GAMMAS = (1e-6, 2.0)
"""Counted from the gamma at which the smallest coefficient of variation is 100%."""
_LEAST_PARETO_VARIATION = 1.001


@dataclass(frozen=True, eq=False)
class RunOffFit:
    series: RunOffSeries
    law: OutcomeDistribution
    delta: float
    gamma: float
    beta: float
    objective: float
    """The Regulation's for the lognormal; for another distribution, the negative log-likelihood."""
    profile: Floats
    """The lowest objective at each of ``DELTAS``."""
    notes: tuple[Note, ...]

    @property
    def sigma_hat(self) -> float:
        return self.beta * math.exp(self.gamma)

    @property
    def variations(self) -> Floats:
        """By year: the squared coefficient of variation of the outcome."""
        return _shapes(self.series, self.delta) * math.exp(2 * self.gamma)

    @property
    def residuals(self) -> Floats:
        """By year: standard normal if the outcomes are lognormal."""
        variances = np.log1p(self.variations)
        logarithms = np.log(self.series.outcome / (self.beta * self.series.opening))
        return np.asarray((logarithms + variances / 2) / np.sqrt(variances))

    def sigma(self) -> float:
        """With the factor for a small sample, and before credibility."""
        if self.law == "pareto" and self.variations.min() < _LEAST_PARETO_VARIATION:
            raise NotApplicable(
                "A Pareto distribution needs a coefficient of variation above 100%, and the outcomes vary less."
            )
        return self.sigma_hat * math.sqrt((len(self.series) + 1) / (len(self.series) - 1))


def fit_run_off(series: RunOffSeries, distribution: OutcomeDistribution = "lognormal") -> RunOffFit:
    """The best gamma at each delta of a grid, then a polish of the best pair. Beta follows from the two."""
    from scipy.optimize import minimize, minimize_scalar

    if len(series) < SHORTEST_HISTORY:
        raise NotApplicable(f"Method 1 needs {SHORTEST_HISTORY} consecutive financial years, and has {len(series)}.")
    if (unfit := (series.opening <= 0) | (series.outcome <= 0)).any():
        raise NotApplicable(f"The opening provision or its outcome is not positive in {listed(series.years[unfit])}.")
    bounds = _PARETO_GAMMAS if distribution == "pareto" else _GAMMAS

    def gamma_of(position: float, delta: float) -> float:
        return position - math.log(_shapes(series, delta).min()) / 2 if distribution == "pareto" else position

    def fitted(position: float, delta: float) -> tuple[float, float]:
        return _OBJECTIVES[distribution](series, _shapes(series, delta) * math.exp(2 * gamma_of(position, delta)))

    def objective(position: float, delta: float) -> float:
        return fitted(position, delta)[0]

    def at_point(point: Floats) -> float:
        return objective(point[0], point[1])

    grid = [minimize_scalar(objective, bounds=bounds, args=(delta,), method="bounded") for delta in DELTAS]
    profile = np.array([each.fun for each in grid])
    # Equal openings leave delta without effect.
    free = np.ptp(series.opening) > 1e-12 * series.opening.max()
    best = int(profile.argmin()) if free else -1
    start = np.array([grid[best].x, DELTAS[best]])
    polished = minimize(at_point, start, method="L-BFGS-B", bounds=[bounds, (0.0, 1.0)])
    position, delta = (polished.x if polished.fun < profile[best] else start).tolist()
    delta = delta if free else 1.0
    notes = []
    if distribution != "pareto" and min(abs(position - bound) for bound in bounds) < 1e-3:
        message = f"Gamma is at its bound of {position:.0f}, so the sigma of method 1 is a limit and not an estimate."
        notes.append(warning("gamma_on_bound", message))
    least, beta = fitted(position, delta)
    return RunOffFit(series, distribution, delta, gamma_of(position, delta), beta, least, profile, tuple(notes))


def _shapes(series: RunOffSeries, delta: float) -> Floats:
    return np.asarray((1 - delta) * series.opening.mean() / series.opening + delta)


def _lognormal(series: RunOffSeries, variations: Floats) -> tuple[float, float]:
    """Here and below: the objective at the best beta, and that beta."""
    variances = np.log1p(variations)
    shifted = np.log(series.outcome / series.opening) + variances / 2
    log_beta = (shifted / variances).sum() / (1 / variances).sum()
    return float(((shifted - log_beta) ** 2 / variances + np.log(variances)).sum()), math.exp(log_beta)


def _gamma(series: RunOffSeries, variations: Floats) -> tuple[float, float]:
    from scipy.special import gammaln

    shapes = 1 / variations
    beta = float(np.average(series.outcome / series.opening, weights=shapes))
    scaled = series.outcome / (beta * series.opening * variations)
    return float((gammaln(shapes) - shapes * np.log(scaled) + scaled + np.log(series.outcome)).sum()), beta


def _pareto(series: RunOffSeries, variations: Floats) -> tuple[float, float]:
    """Of the second kind, which starts at zero."""
    from scipy.optimize import brentq

    shapes = 2 * variations / (variations - 1)
    units, ratios = series.opening * (shapes - 1), series.outcome / series.opening

    def score(beta: float) -> float:
        return float(((shapes + 1) * series.outcome / (beta * units + series.outcome) - 1).sum())

    beta = float(brentq(score, ratios.min() / 2, ratios.max() * 3))
    scales = beta * units
    return float((np.log(scales / shapes) + (shapes + 1) * np.log1p(series.outcome / scales)).sum()), beta


_OBJECTIVES: dict[OutcomeDistribution, Callable[[RunOffSeries, Floats], tuple[float, float]]] = {
    "lognormal": _lognormal,
    "gamma": _gamma,
    "pareto": _pareto,
}
