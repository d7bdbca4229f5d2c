"""The simulation, in blocks small enough for the processor's cache. Simulations run along the last axis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Mask, quotient
from ..development.gross_up import delayed
from ..errors import NotApplicable
from ..range.alignment import Alignment
from ..triangles.calendar import Calendar
from .model import Bootstrap
from .pool import ResidualPool, pool_of

_BLOCK_CELLS = 2**20
_LARGEST_BLOCK = 2048
_LARGEST_COUNT = 1e15
"""NumPy draws no Poisson number much above this, where the noise is negligible anyway."""


@dataclass(frozen=True, eq=False)
class PseudoTriangles:
    """What the projection needs of a block of simulated past triangles."""

    latest: Floats
    """Origins by simulations."""
    factors: Floats
    """Steps by simulations."""
    nonpositive: Mask
    """By simulation: a factor divides by zero or less."""
    floored: Mask
    """By simulation: a negative increment was set to 0."""

    def only(self, kept: Mask) -> "PseudoTriangles":
        return PseudoTriangles(self.latest[:, kept], self.factors[:, kept], self.nonpositive[kept], self.floored[kept])


@dataclass(frozen=True, eq=False)
class BootstrapDraws:
    by_origin: Floats
    """Reserves."""
    by_period: Floats
    """The flows of each future period, all origins together."""
    latest_noise: Floats
    """By simulation: the simulated latest diagonal less the real one, in total."""
    drawn: int
    """The triangles drawn, rejected ones included."""
    nonpositive: int
    """Those of them in which a factor would divide by zero or less."""
    floored: int
    """The triangles used in which a negative increment was set to 0."""


def simulate(
    model: Bootstrap, stream: np.random.Generator, size: int, moved: Alignment | None = None
) -> BootstrapDraws:
    """Memory grows with ``size`` only by the results: one number for each origin and each future period."""
    pool = pool_of([model.fit], [model.options.centre], model.zones)
    by_origin, by_period = np.empty((model.calendar.origins, size)), np.empty((model.timing.shape[1], size))
    latest_noise = np.empty(size)
    done = drawn = nonpositive = floored = 0
    for (pseudo,), rejected in pseudo_blocks([model], pool, stream, size):
        block = slice(done, done := done + len(pseudo.floored))
        by_origin[:, block], by_period[:, block] = project(model, pseudo, pool, stream, moved)
        gaps = pseudo.latest - model.development.triangle.latest[:, None]
        latest_noise[block] = (gaps if moved is None else gaps * moved.scale[:, None]).sum(axis=0)
        drawn += len(pseudo.floored) + rejected
        nonpositive += int(pseudo.nonpositive.sum()) + rejected
        floored += int(pseudo.floored.sum())
    _require_usable(nonpositive, drawn)
    return BootstrapDraws(by_origin, by_period, latest_noise, drawn, nonpositive, floored)


def synchronous_reserves(models: Sequence[Bootstrap], stream: np.random.Generator, size: int) -> Floats:
    """Each triangle's total reserve when all draw their residuals from the same cells (Kirschner and others 2008).

    The process error is drawn from the residuals too: independent gamma noise would dilute the dependence.
    """
    if len({model.calendar for model in models}) > 1:
        raise NotApplicable("Synchronous bootstraps need the same origins, developments and basis in every segment.")
    cuts = np.any([np.diff(model.zones, prepend=0) for model in models], axis=0)
    pool = pool_of([model.fit for model in models], [model.options.centre for model in models], np.cumsum(cuts))
    models = [
        model
        if model.options.process == "none"
        else replace(model, options=model.options.model_copy(update={"process": "residual"}))
        for model in models
    ]
    totals, done = np.empty((len(models), size)), 0
    for pseudos, _ in pseudo_blocks(models, pool, stream, size):
        block, seed = slice(done, done := done + len(pseudos[0].floored)), stream.integers(2**63)
        for total, model, pseudo, residuals in zip(totals, models, pseudos, pool.residuals, strict=True):
            own = ResidualPool(residuals[None], pool.bounds)
            total[block] = project(model, pseudo, own, np.random.default_rng(seed))[0].sum(axis=0)
    return totals


def pseudo_blocks(
    models: Sequence[Bootstrap], pool: ResidualPool, stream: np.random.Generator, size: int
) -> Iterator[tuple[list[PseudoTriangles], int]]:
    """Blocks that hold ``size`` usable triangles in all, each with the number rejected to fill it."""
    calendar, observed = models[0].calendar, models[0].observed_origins
    largest = min(max(_BLOCK_CELLS // (calendar.origins * calendar.developments), 16), _LARGEST_BLOCK)
    done = rejected = 0
    while done < size:
        count = min(largest, size - done)
        positions = [pool.draw(stream, column, (observed[column], count)) for column in range(calendar.developments)]
        pseudos = [
            resample(model, map(residuals.take, positions), count)
            for model, residuals in zip(models, pool.residuals, strict=True)
        ]
        kept = np.ones(count, dtype=bool)
        for model, pseudo in zip(models, pseudos, strict=True):
            if model.options.nonpositive_base == "redraw":
                kept &= ~pseudo.nonpositive
        lost = count - int(kept.sum())
        done, rejected = done + count - lost, rejected + lost
        if rejected > size:
            _require_usable(rejected, rejected + done)
        yield ([pseudo.only(kept) for pseudo in pseudos] if lost else pseudos), lost


def _require_usable(nonpositive: int, drawn: int) -> None:
    if nonpositive > drawn / 2:
        raise NotApplicable(
            f"In {nonpositive / drawn:.0%} of the simulated triangles a factor would divide by zero or less: "
            "the noise is too large for the early amounts."
        )


def resample(model: Bootstrap, residuals: Iterator[Floats], size: int) -> PseudoTriangles:
    """Lay residuals on the fit and estimate the factors again. They come by development, as origins by simulations.

    An unknown increment is drawn too, since later cells hold it, but its link enters no factor.
    """
    calendar, development, fitted = model.calendar, model.development, model.fit.fitted
    replayed = model.options.refit == "selected" or bool(model.options.development)
    latest, floored = np.zeros((calendar.origins, size)), np.zeros(size, dtype=bool)
    known = ~np.isnan(development.triangle.incremental)
    bases, growth = np.empty((2, calendar.developments, size))
    history = np.full((*calendar.shape, size if replayed else 0), np.nan)
    for column, drawn in enumerate(residuals):
        origins = len(drawn)
        expected = fitted[:origins, column, None]
        increments = drawn * np.sqrt(np.abs(expected))
        increments += expected
        if model.options.negatives == "floor":
            floored |= (increments < 0).any(axis=0)
            np.maximum(increments, 0.0, out=increments)
        seen = slice(origins) if known[:origins, column].all() else np.flatnonzero(known[:, column])
        bases[column], growth[column] = latest[seen].sum(axis=0), increments[seen].sum(axis=0)
        latest[:origins] += increments
        if replayed:
            history[:origins, column] = latest[:origins]
    paired = known[:, 1:]
    if replayed:
        paired = development.used & development.selection.choices.estimated & (model.options.pattern is None)
        bases[1:] = np.where(paired[..., None], history[:, :-1], 0.0).sum(axis=0)
        factors = development.refit(np.moveaxis(history, -1, 0)).T
    else:
        factors = 1 + quotient(growth[1:], bases[1:], 0.0)
    fitted_bases = np.where(paired, fitted.cumsum(axis=1)[:, :-1], 0.0).sum(axis=0)
    factors = np.where(fitted_bases[:, None] == 0, development.factors[:, None], factors)
    return PseudoTriangles(latest, factors, (bases[1:][fitted_bases > 0] <= 0).any(axis=0), floored)


def project(
    model: Bootstrap,
    pseudo: PseudoTriangles,
    pool: ResidualPool,
    stream: np.random.Generator,
    moved: Alignment | None = None,
) -> tuple[Floats, Floats]:
    """The reserves by origin and the flows by period, with process error. The tail has no estimation error."""
    calendar, development = model.calendar, model.development
    scale = np.ones(calendar.origins) if moved is None else moved.scale
    weights = scale[:, None] * (1.0 if development.future_index is None else development.future_index)
    weights = np.broadcast_to(weights, development.increments.shape)
    cumulative = pseudo.latest.copy()
    by_origin = np.zeros(cumulative.shape)
    by_period = np.zeros((_periods_ahead(calendar, weights.shape[1]), cumulative.shape[1]))
    for column, factors in enumerate([*pseudo.factors, *development.tail_factors], start=1):
        first = model.observed_origins[column]
        expected = cumulative[first:] * (factors - 1)
        cumulative[first:] += expected
        outcomes = _with_process_error(model, expected, column, pool, stream)
        outcomes *= weights[first:, column, None]
        by_origin[first:] += outcomes
        _add_by_period(by_period, outcomes, calendar, first, column)
    by_origin += (scale * model.certain)[:, None]
    if not model.times_itself:
        by_period = np.einsum("op,os->ps", model.timing, by_origin)
    elif development.missing_share:
        by_period = delayed(by_period.T, (scale * development.added).sum(), development.missing_share).T
    if moved is not None:
        by_origin += moved.shift[:, None]
        by_period += (moved.shift[:, None] * model.timing).sum(axis=0)[:, None]
    return by_origin, by_period


def _with_process_error(
    model: Bootstrap, expected: Floats, column: int, pool: ResidualPool, stream: np.random.Generator
) -> Floats:
    process, scale = model.options.process, model.scales[column]
    if process == "residual":
        residuals = pool.residuals[0].take(pool.draw(stream, column, expected.shape))
        return np.asarray(expected + residuals * np.sqrt(np.abs(expected)))
    if process == "none" or scale == 0:
        return expected
    units = np.abs(expected) / scale
    if process == "gamma":
        sizes = scale * stream.standard_gamma(units)
    else:
        sizes = scale * np.where(units < _LARGEST_COUNT, stream.poisson(np.minimum(units, _LARGEST_COUNT)), units)
    if model.options.negative_mean == "mirror":
        return np.asarray(np.copysign(sizes, expected))
    return np.asarray(sizes + 2 * np.minimum(expected, 0.0))


def _periods_ahead(calendar: Calendar, columns: int) -> int:
    return max(int(calendar.periods[-1, 0]) + columns - 1 - calendar.latest_period, 1)


def _add_by_period(by_period: Floats, outcomes: Floats, calendar: Calendar, first: int, column: int) -> None:
    """One column's future cells, from origin ``first``. Those dated before the valuation fall in the first period."""
    ahead = calendar.periods[first:, 0] + column - calendar.latest_period
    overdue = int((ahead < 1).sum())
    by_period[0] += outcomes[:overdue].sum(axis=0)
    by_period[ahead[overdue:] - 1] += outcomes[overdue:]
