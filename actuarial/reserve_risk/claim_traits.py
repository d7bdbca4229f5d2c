"""Evidence on whether a segment's claims are of one kind: their delays, and how their traits go together."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from ..arrays import Floats, Integers
from ..options import QuantileMethod
from ..range.distributions import sample_quantile
from ..triangles.calendar import Calendar
from ..triangles.claims import Claims

_UNKNOWN = -1


@dataclass(frozen=True, eq=False)
class ClaimTraits:
    """Every array is by claim."""

    claims: Claims
    calendar: Calendar
    accident: Floats
    report: Floats
    """Like ``accident``, a month; NaN where the data do not say."""
    quantile_method: QuantileMethod = "linear"

    @cached_property
    def delays(self) -> dict[str, Floats]:
        """In months, and NaN where unknown or negative. One that no claim has is left out."""
        closed = self.claims.closed_month
        closing = np.nan if closed is None else np.where(closed <= self.calendar.valuation, closed, np.nan)
        delays = {
            "accident_to_report": self.report - self.accident,
            "report_to_closing": closing - self.report,
            "accident_to_closing": closing - self.accident,
        }
        return {name: np.where(each >= 0, each, np.nan) for name, each in delays.items() if (each >= 0).any()}

    def associations(self) -> Iterator[tuple[str, str, int, float]]:
        """Two traits, the number of claims that have both, and Cramér's V."""
        for (trait, first), (other, second) in combinations(self._classes().items(), 2):
            # A delay to closing says by itself that the claim is closed.
            if trait != "status" or not other.endswith("closing"):
                both = (first != _UNKNOWN) & (second != _UNKNOWN)
                yield trait, other, int(both.sum()), cramers_v(first[both], second[both])

    def _classes(self) -> dict[str, Integers]:
        claims, last = self.claims, self.claims.last_rows
        years = (claims.origin_month - self.calendar.year_end) // 12
        sizes = claims.paid[last] + (0.0 if claims.case_reserve is None else claims.case_reserve[last])
        classes = {"origin_year": years - years.min(), "size": self._deciles(sizes)}
        if claims.closed_month is not None:
            classes["status"] = (claims.closed_month <= self.calendar.valuation).astype(np.int64)
        ends = {name: each for name, each in self.delays.items() if name.startswith("accident")}
        return classes | {name: self._deciles(each) for name, each in ends.items()}

    def _deciles(self, values: Floats) -> Integers:
        """Equal values share a class, so ties leave fewer than ten."""
        known = ~np.isnan(values)
        bounds = sample_quantile(np.sort(values[known]), np.arange(1, 10) / 10, self.quantile_method)
        return np.where(known, np.searchsorted(bounds, values), _UNKNOWN)


def cramers_v(first: Integers, second: Integers) -> float:
    """Between two classifications numbered from 0, without a continuity correction; NaN if one has a single class.

    >>> cramers_v(np.array([0, 0, 1, 1]), np.array([5, 5, 2, 2])), cramers_v(np.array([0, 1]), np.array([3, 3]))
    (1.0, nan)
    """
    from scipy.stats.contingency import association

    rows, columns = int(first.max(initial=0)) + 1, int(second.max(initial=0)) + 1
    counts = np.bincount(first * columns + second, minlength=rows * columns).reshape(rows, columns)
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    return float(association(counts, method="cramer", correction=False)) if min(counts.shape) > 1 else np.nan
