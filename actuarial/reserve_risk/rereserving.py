"""The one-year bootstrap: simulate the next diagonal, then reserve again (Diers 2009).

Simulations run along the last axis.
"""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, quotient, with_total
from ..bootstrap.model import Bootstrap
from ..bootstrap.options import BootstrapOptions
from ..bootstrap.pool import pool_of
from ..bootstrap.simulation import pseudo_blocks
from ..development.pattern import factors_to_ultimate
from ..notes import Note, info, warning
from .merz_wuthrich import MerzWuthrich
from .one_year import OneYearRisk, PaidLadder
from .options import BootstrapModel, OneYearBootstrapOptions, Process

_BLOCK = 8192
_RARE = 0.01
"""The share of simulations up to which a special case is a remark, not a warning."""
_LARGEST_SHARE = 0.3
"""Of the variance, from that share of the simulations. Under the normal distribution it is 8%."""

_Diagonals = Iterator[tuple[Floats, int]]
"""Blocks of next cumulative values, as moving origins by simulations, each with its count of special cases."""


def by_bootstrap(ladder: PaidLadder, model: BootstrapModel, options: OneYearBootstrapOptions) -> OneYearRisk:
    size, stream = ladder.data.conventions.simulations, ladder.data.stream(f"one_year_{model}")
    if model == "mack":
        diagonals, notes = _mack_diagonals(ladder, options.process, stream, size), []
        special = "a next cell has a mean of zero or less, and is drawn from the normal distribution"
    else:
        odp = Bootstrap.of(ladder.data, BootstrapOptions(**options.model_dump(exclude={"model", "process"})))
        diagonals, notes = _odp_diagonals(ladder.formula, odp, options.process, stream, size), list(odp.fit.notes)
        fate = "drawn again, which shifts the mean" if options.nonpositive_base == "redraw" else "kept"
        special = f"a factor divides by zero or less, and the triangle is {fate}"
    losses, done, cases = np.empty((len(ladder.reserve), size)), 0, 0
    for cells, count in diagonals:
        losses[:, done : (done := done + cells.shape[1])] = with_total(rereserve(ladder.formula, cells))
        cases += count
    errors = np.array([outcomes.std(ddof=1) for outcomes in losses])
    notes += [*_counted(cases, size, special), *_dominated(losses[-1])]
    return OneYearRisk(ladder.reserve, errors, losses=losses, notes=tuple(notes))


def rereserve(formula: MerzWuthrich, cells: Floats) -> Floats:
    """Each origin's rise in the ultimate once the origins that move have reached ``cells``.

    The past links stay as observed: resampling them here too would count the estimation error twice.
    """
    origins, steps = np.nonzero(formula.moves_next)
    bases = formula.bases[steps, None]
    factors = np.repeat(formula.factors[:, None], cells.shape[1], axis=1)
    factors[steps] = quotient(factors[steps] * bases + cells, bases + formula.triangle.latest[origins, None], 1.0)
    later = factors_to_ultimate(factors.T, np.zeros((cells.shape[1], 0))).T
    losses = np.zeros((len(formula.reserve), cells.shape[1]))
    losses[origins] = cells * later[steps + 1] - formula.projected[origins, -1:]
    return losses


def _mack_diagonals(ladder: PaidLadder, process: Process, stream: np.random.Generator, size: int) -> _Diagonals:
    mack, formula = ladder.mack, ladder.formula
    links = mack.rated.sum(axis=0)
    residuals = mack.residuals * np.sqrt(quotient(links, np.maximum(links - 1, 0)))
    pool = residuals[~np.isnan(residuals)]
    pool = pool - pool.mean() if pool.size else np.zeros(1)
    origins, steps = np.nonzero(formula.moves_next)
    latest = formula.triangle.latest[origins, None]
    weights = [quotient(np.sqrt(mack.bases[:, step] * mack.sigma2[step]), formula.bases[step], 0.0) for step in steps]
    weights = [each[each > 0] for each in weights]
    for done in range(0, size, _BLOCK):
        count = min(_BLOCK, size - done)
        noise = [(each[:, None] * stream.choice(pool, (len(each), count))).sum(axis=0) for each in weights]
        means, variances = latest * (formula.factors[steps, None] + noise), latest * mack.sigma2[steps, None]
        yield _draw(means, variances, process, stream), int(((means <= 0) & (variances > 0)).any(axis=0).sum())


def _odp_diagonals(
    formula: MerzWuthrich, odp: Bootstrap, process: Process, stream: np.random.Generator, size: int
) -> _Diagonals:
    origins, steps = np.nonzero(formula.moves_next)
    pool = pool_of([odp.fit], [odp.options.centre], odp.zones)
    for (pseudo,), rejected in pseudo_blocks([odp], pool, stream, size):
        means = pseudo.latest[origins] * (pseudo.factors[steps] - 1)
        sizes = _draw(np.abs(means), odp.scales[steps + 1, None] * np.abs(means), process, stream)
        mirrored = odp.options.negative_mean == "mirror"
        payments = np.sign(means) * sizes if mirrored else sizes + 2 * np.minimum(means, 0.0)
        yield formula.triangle.latest[origins, None] + payments, rejected + int(pseudo.nonpositive.sum())


def _draw(means: Floats, variances: Floats, process: Process, stream: np.random.Generator) -> Floats:
    """Without variance the mean itself; from the normal distribution where the mean is not positive."""
    variances = np.broadcast_to(variances, means.shape)
    skewed = (variances > 0) & (means > 0) & (process != "normal")
    drawn, mean, squared_cv = means.copy(), means[skewed], variances[skewed] / means[skewed] ** 2
    if process == "gamma":
        drawn[skewed] = stream.gamma(1 / squared_cv, mean * squared_cv)
    elif process == "lognormal":
        drawn[skewed] = stream.lognormal(np.log(mean) - np.log1p(squared_cv) / 2, np.sqrt(np.log1p(squared_cv)))
    drawn[~skewed] = stream.normal(means[~skewed], np.sqrt(variances[~skewed]))
    return drawn


def _dominated(losses: Floats) -> list[Note]:
    """Factors on a base near zero give a few huge losses, and a standard deviation that changes with the seed."""
    squares = np.sort((losses - losses.mean()) ** 2)
    share = float(quotient(squares[len(squares) - int(_RARE * len(squares)) :].sum(), squares.sum(), 0.0))
    message = f"{_RARE:.0%} of the simulations make {share:.0%} of the variance: do not rely on the standard error."
    return [warning("extreme_simulations", message)] if share > _LARGEST_SHARE else []


def _counted(cases: int, size: int, what: str) -> list[Note]:
    message = f"In {cases:,} draws for {size:,} simulations, {what}."
    return [(warning if cases > _RARE * size else info)("nonpositive_draws", message)] if cases else []
