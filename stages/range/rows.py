"""Distributions as rows of the result tables."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...actuarial.arrays import Floats, quotient
from ...actuarial.notes import Note, warning
from ...actuarial.options import Conventions
from ...actuarial.range.booked import PartRange
from ...actuarial.range.dependence import correlation_surface, correlations, rank_correlations
from ...actuarial.range.distributions import Distribution, Empirical
from ...actuarial.range.options import RangeOptions
from ...schemas.tables.range import RANGE_CORRELATIONS, RANGE_CURVES, RANGE_LEVELS, RANGE_PARTS, RANGE_SURFACE, RANGES
from ...schemas.tables.table import Rows

_CURVE_POINTS = 60
_CURVE_ENDS = (0.001, 0.997)
_FEWEST_BEYOND = 20


def distribution_rows(
    segment: str | None,
    basis: str,
    source: str,
    paid: float,
    distribution: Distribution,
    conventions: Conventions,
    members: Sequence[Distribution] = (),
) -> list[Rows]:
    """``members`` are the distributions of the segments, if ``distribution`` is that of their total."""
    place, levels = {"segment": segment, "basis": basis}, _levels(conventions)
    size = len(distribution.outcomes) if isinstance(distribution, Empirical) else None
    at_risk = distribution.quantile(levels)
    return [
        RANGES.rows(
            **place,
            **distribution_statistics(distribution, conventions),
            source=source,
            paid=paid,
            interval_level=conventions.interval_level,
            simulations=size,
            monte_carlo_error=size and distribution.standard_deviation / math.sqrt(size),
        ),
        RANGE_LEVELS.rows(
            **place,
            level=levels,
            value_at_risk=at_risk,
            tail_value_at_risk=[distribution.tail_mean(level) for level in levels],
            diversification=sum(each.quantile(levels) for each in members) - at_risk if members else None,
        ),
        RANGE_CURVES.rows(**place, **curve_points(distribution)),
    ]


def thin_tails(distribution: Distribution, conventions: Conventions) -> list[Note]:
    """A warning if too few simulations lie beyond a level for their mean to be steady."""
    if not isinstance(distribution, Empirical) or not conventions.levels:
        return []
    level = max(conventions.levels)
    if (beyond := math.floor(round((1 - level) * len(distribution.outcomes), 9))) >= _FEWEST_BEYOND:
        return []
    message = f"Only {beyond} simulations lie beyond the level {level}, so its figures are rough. Run more simulations."
    return [warning("few_simulations", message)]


def part_rows(segment: str, origins: Sequence[str], parts: Sequence[PartRange], conventions: Conventions) -> Rows:
    def laws(part: PartRange) -> Iterator[tuple[Mapping[str, object], Distribution]]:
        yield {}, part.law
        yield from (({"origin": origin}, law) for origin, law in zip(origins, part.origin_distributions, strict=False))
        yield from (({"period": period}, law) for period, law in enumerate(part.period_distributions, start=1))

    levels, records = _levels(conventions), []
    for part in parts:
        for place, law in laws(part):
            common = {"segment": segment, "layer": part.layer, **place, **distribution_statistics(law, conventions)}
            records += [
                {**common, "level": level, "value_at_risk": at_risk, "tail_value_at_risk": law.tail_mean(level)}
                for level, at_risk in zip(levels, law.quantile(levels), strict=True)
            ]
    return RANGE_PARTS.records(records)


def dependence_rows(names: Sequence[str], assumed: Floats, ultimates: Floats, options: RangeOptions) -> list[Rows]:
    """``ultimates`` are the joint outcomes, as segments by simulations."""
    simulated = correlations(ultimates).ravel()
    surface = correlation_surface(ultimates, options.bins)
    return [
        RANGE_CORRELATIONS.rows(
            segment=np.repeat(names, len(names)),
            other=np.tile(names, len(names)),
            assumed=assumed.ravel(),
            correlation=simulated,
            rank_correlation=rank_correlations(ultimates).ravel(),
            above_threshold=[None if math.isnan(each) else each > options.correlation_threshold for each in simulated],
        ),
        RANGE_SURFACE.rows(
            segment=np.repeat(names, surface.shape[1]),
            bin=np.tile(np.arange(surface.shape[1]), len(names)),
            ultimate=surface.ravel(),
        ),
    ]


def _levels(conventions: Conventions) -> list[float]:
    return sorted(set(conventions.levels))


def distribution_statistics(distribution: Distribution, conventions: Conventions) -> dict[str, float]:
    low, median, high = distribution.quantile(0.5 + conventions.interval_level * np.array([-0.5, 0.0, 0.5])).tolist()
    mean, deviation = distribution.mean, distribution.standard_deviation
    cv = float(quotient(deviation, abs(mean)))
    return {"mean": mean, "standard_deviation": deviation, "cv": cv, "median": median, "low": low, "high": high}


def curve_points(distribution: Distribution) -> dict[str, Floats]:
    low, high = distribution.quantile(_CURVE_ENDS)
    varies = high - low > 1e-9 * max(abs(low), abs(high))
    halves = np.linspace(low, high, 2 * _CURVE_POINTS + 1 if varies else 0)
    reached = np.array([distribution.cdf(amount) for amount in halves.tolist()])
    density = np.diff(reached[::2]) / np.diff(halves[::2])
    return {"amount": halves[1::2], "probability": reached[1::2], "density": density}
