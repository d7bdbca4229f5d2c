"""The booked range as treaties see it, by origin, and the net range that comes of it."""

import numpy as np

from ..arrays import Floats, quotient
from ..range.booked import LENDERS, BookedRange
from ..range.dependence import outcomes_of
from ..range.distributions import Distribution, Empirical
from ..range.parametric import parametric_distribution
from ..selection.plan import Booking


def spread_origins(booking: Booking, found: BookedRange, runs: int) -> Floats:
    """Origins by rising, equally likely outcomes of the reserve, as multiples of what is booked.

    They are the range's own where it has them. Otherwise they are lognormal, with the standard errors by origin of the
    run behind the range, or of a lender, in the proportion of the booked range to that run's.
    """
    if len(found.parts) == 1 and (own := found.parts[0].origin_distributions):
        return np.array([relate_outcomes(each, runs) for each in own])
    data, whole = booking.layers.total, float(quotient(found.law.standard_deviation, abs(found.law.mean), 0.0))
    variations = np.full(data.calendar.origins, whole)
    for name in (found.source.removeprefix("borrowed from "), *LENDERS):
        run = booking.estimates.get(("total", name))
        if run is None or run.measure != "claims" or run.calendar != data.calendar:
            continue
        run = run.to_date(data.elapsed_share)
        if run.standard_error is not None and run.total_standard_error and run.total_reserve > 0:
            relative = quotient(run.standard_error, run.reserve) * run.total_reserve / run.total_standard_error
            variations = np.where(np.isfinite(relative) & (relative >= 0), whole * relative, whole)
            break
    return np.array([relate_outcomes(parametric_distribution("lognormal", 1.0, cv)[0], runs) for cv in variations])


def relate_outcomes(distribution: Distribution | None, runs: int) -> Floats:
    """Rising outcomes over their mean. A reserve that is not positive is taken as certain."""
    if distribution is None or not distribution.mean > 0:
        return np.ones(runs)
    return outcomes_of(distribution, runs) / distribution.mean


def correlate_origins(deviations: Floats, total: float) -> float:
    """The one correlation between origins with these standard deviations that gives that of their total."""
    alone = deviations @ deviations
    return float(np.clip(quotient(total**2 - alone, deviations.sum() ** 2 - alone, 1.0), 0.0, 1.0))


def narrow_range(booked: Distribution, gross: Floats, net: Floats, mean: float, size: int) -> Distribution:
    """The booked range about a net ``mean``, narrowed at each quantile as the treaties narrow the simulated runs."""
    levels = (np.arange(len(gross)) + 0.5) / len(gross)
    gross, net = (np.sort(each) - np.median(each) for each in (gross, net))
    if not (varies := np.abs(gross) > 1e-9 * np.abs(gross).max()).any():
        return booked.rescaled(0.0, mean)
    ratios = np.clip(net[varies] / gross[varies], 0.0, 1.0)
    if np.ptp(ratios) < 1e-6:
        return booked.rescaled(float(ratios.mean()), mean - float(ratios.mean()) * booked.mean)
    outcomes = outcomes_of(booked, size)
    narrowed = (outcomes - np.median(outcomes)) * np.interp((np.arange(size) + 0.5) / size, levels[varies], ratios)
    return Empirical(narrowed + mean - narrowed.mean())
