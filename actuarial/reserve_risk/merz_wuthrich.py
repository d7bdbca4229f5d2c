"""The error of the claims development result in Mack's model (Merz and Wüthrich 2008)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers, Mask, quotient
from ..development.pattern import factors_to_ultimate
from ..errors import NotApplicable
from ..range.mack_model import prediction_error, project
from ..triangles.triangle import Triangle


def require_one_year_data(triangle: Triangle) -> None:
    """The one-year formulas ask more of a triangle than Mack's error does."""
    calendar = triangle.calendar
    if (calendar.origin_months, calendar.development_months) != (12, 12) or calendar.missing_share:
        raise NotApplicable("The horizon is one year, so origins and developments must be whole years.")
    if calendar.developments < 2:
        raise NotApplicable("There is only one year of development.")
    for fault, cells in (("unknown", triangle.unknown), ("negative", triangle.cumulative < 0)):
        if cells.any():
            raise NotApplicable(f"The cumulative amount is {fault} at {calendar.describe_cells(cells)}.")
    based = (calendar.observed[:, 1:] & (triangle.cumulative[:, :-1] > 0)).any(axis=0)
    begun = np.cumsum((triangle.cumulative[:, :-1] > 0).any(axis=0)) > 0
    if (empty := ~based & (begun | ~based.any())).any():
        raise NotApplicable(
            f"The step from {calendar.describe_steps(empty)} starts from zero in every origin that has "
            "taken it. If the first origins hold no business, set a later first_origin under [calendar]."
        )


@dataclass(frozen=True, eq=False)
class MerzWuthrich:
    """The one-year errors of a yearly triangle under any factors and variances, one of each for every step.

    No formula here divides by a factor, and an origin whose latest value is zero adds nothing.

    >>> paid = Triangle.from_rows([[100, 150], [100]])
    >>> risk = MerzWuthrich(paid, factors=np.array([1.5]), sigma2=np.array([2.0]))
    >>> risk.reserve.tolist(), round(risk.total_standard_error, 6)
    ([0.0, 50.0], 20.0)
    """

    triangle: Triangle
    factors: Floats
    sigma2: Floats

    def __post_init__(self) -> None:
        require_one_year_data(self.triangle)

    @cached_property
    def projected(self) -> Floats:
        """Origins by developments: the values from the latest diagonal on, and 0 before it."""
        return project(self.triangle.latest, self.triangle.calendar.latest_development, self.factors)

    @property
    def reserve(self) -> Floats:
        """By origin."""
        return self.projected[:, -1] - self.triangle.latest

    @cached_property
    def bases(self) -> Floats:
        """By step: the amounts behind its factor today."""
        return np.asarray(self._starts.sum(axis=0, where=self._years_ahead < 0))

    @cached_property
    def moves_next(self) -> Mask:
        """Origins by steps: those taken in the next year."""
        return np.equal(self._years_ahead, 0)

    @cached_property
    def leverages(self) -> Floats:
        """Origins, then their total, by steps: the change in the ultimate for one unit more in the step's next cell."""
        return self._year(0)[0]

    @cached_property
    def errors(self) -> Floats:
        """The standard error of next year's result for each origin, then for the total."""
        leverages, variances = self._year(0)
        return np.asarray(np.sqrt(leverages**2 @ variances))

    @property
    def total_standard_error(self) -> float:
        return float(self.errors[-1])

    @cached_property
    def by_year(self) -> Floats:
        """The total standard error of the result of each future year. The squares add up to Mack's."""
        years = map(self._year, range(int(self._years_ahead.max()) + 1))
        return np.sqrt([leverages[-1] ** 2 @ variances for leverages, variances in years])

    @cached_property
    def run_off_errors(self) -> Floats:
        """Mack's standard error for each origin, then for the total."""
        error = prediction_error(self.projected, self.factors, self.sigma2, quotient(self.sigma2, self.bases, 0.0))
        return np.append(error.standard_error, error.total_standard_error)

    @property
    def approximation(self) -> float:
        """The largest squared relative noise of a next cell. The formula is of the first order in it."""
        diagonal = self._starts.sum(axis=0, where=self.moves_next)
        return float(quotient(self.sigma2, self.factors**2 * diagonal, 0.0).max())

    @cached_property
    def _years_ahead(self) -> Integers:
        """Origins by steps: the whole years until the step begins; negative for one already taken."""
        return np.asarray(np.arange(len(self.factors)) - self.triangle.calendar.latest_development[:, None])

    @cached_property
    def _starts(self) -> Floats:
        """Origins by steps: the value that the step starts from, observed or projected."""
        return np.where(self._years_ahead < 0, self.triangle.cumulative[:, :-1], self.projected[:, :-1])

    def _year(self, ahead: int) -> tuple[Floats, Floats]:
        """The leverages of the cells of a future year and, by step, the variance of their prediction."""
        starts, waits = self._starts, self._years_ahead - ahead
        bases, diagonal = starts.sum(axis=0, where=waits < 0), starts.sum(axis=0, where=waits == 0)
        # A new cell carries its own origin with it, and moves the younger ones through the factor.
        shares = (waits == 0) + quotient((waits > 0) * starts, bases + diagonal, 0.0)
        leverages = shares * factors_to_ultimate(self.factors, np.zeros(0))[1:]
        return np.vstack([leverages, leverages.sum(axis=0)]), self.sigma2 * diagonal * (
            1 + quotient(diagonal, bases, 0.0)
        )
