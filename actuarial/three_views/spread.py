"""The width of the range, from four terms whose weights were fitted to real run-off errors.

The errors are those of the CAS Loss Reserve Database (Meyers and Shi 2011), accident years 1988 to 1997.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, quotient
from .basis import Basis
from .evidence import Evidence
from .views import Views

TERMS = ("systemic_risk", "noise", "disagreement", "sparse_data")

_WEIGHTS = {
    # (with incurred, with premium): the weight of each term
    (True, True): (0.09, 0.65, 0.8, 0.2),
    (True, False): (0.09, 0.65, 0.8, 0.6),
    (False, True): (0.11, 1.0, 1.5, 0.35),
    (False, False): (0.11, 1.0, 1.5, 1.0),
}


@dataclass(frozen=True, eq=False)
class ViewSpread:
    """Each array has a value for every origin, then one for the total."""

    terms: Floats
    """The four ``TERMS`` in rows. Their squares add up to that of the scale."""
    dispersion: float
    """The variance of a paid increment for one unit of its mean."""
    gap: float
    """The mean distance of the views from the reserve, year by year."""
    sparse_share: float
    """The share of the paid cells, from a year old, that are not positive."""

    @property
    def scale(self) -> Floats:
        return np.asarray(np.sqrt((self.terms**2).sum(axis=0)))


def spread_of(evidence: Evidence, basis: Basis, views: Views, tail: Floats) -> ViewSpread:
    calendar, reserve = evidence.calendar, views.reserve
    per_year, with_premium = calendar.periods_per_year, basis.sizes.kind == "premium"
    others = [views.expected] if basis.case is None else list(views.estimates.values())
    departures = np.array(others) - reserve
    by_year = np.add.reduceat(departures[:, ::-1], np.arange(0, calendar.origins, per_year), axis=1)
    gaps = np.append(np.abs(departures).mean(axis=0), np.abs(by_year).sum(axis=1).mean())

    mature = evidence.paid[:, min(per_year, calendar.developments) - 1 :]
    sparse_share = float(quotient((mature <= 0).sum(), (~np.isnan(mature)).sum(), 0.0))
    yearly_size = per_year * basis.sizes.values[-3 * per_year :].mean() if with_premium else abs(reserve.sum())
    sizes = yearly_size * np.append(quotient(np.abs(reserve), np.abs(reserve).sum(), 0.0), 1.0)

    dispersion = _dispersion(evidence, basis, reserve)
    amounts = np.abs(np.append(reserve + tail, (reserve + tail).sum()))
    terms = np.array([amounts, np.sqrt(dispersion * amounts), gaps, sparse_share * sizes])
    weights = np.array(_WEIGHTS[basis.case is not None, with_premium])
    return ViewSpread(weights[:, None] * terms, dispersion, float(gaps[-1]), sparse_share)


def _dispersion(evidence: Evidence, basis: Basis, reserve: Floats) -> float:
    increments = np.diff(evidence.paid)
    known = ~np.isnan(increments)
    fitted = np.outer(np.maximum(evidence.latest(evidence.paid) + reserve, 0.0), np.diff(basis.paid.developed))[known]
    return float(quotient(((increments[known] - fitted) ** 2).sum(), np.abs(fitted).sum(), 0.0))
