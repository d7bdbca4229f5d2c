"""From an undertaking's own sigma to its parameter (Annex XVII of Delegated Regulation (EU) 2015/35)."""

from dataclasses import dataclass

from ..errors import NotApplicable
from ..solvency.parameters import SHORTEST_HISTORY, risk_segment


@dataclass(frozen=True)
class Usp:
    """An undertaking-specific reserve sigma, and what it is blended from."""

    sigma: float
    years: int
    credibility: float
    standard_sigma: float

    @property
    def value(self) -> float:
        return self.credibility * self.sigma + (1 - self.credibility) * self.standard_sigma


def with_credibility(sigma: float, years: int, line: int | None) -> Usp:
    """Blend a sigma that rests on so many years with the standard one of a line of business (section G).

    >>> round(with_credibility(0.05, years=9, line=4).value, 4)
    0.0632
    """
    if years < SHORTEST_HISTORY:
        raise NotApplicable(f"A parameter needs {SHORTEST_HISTORY} years of data, and there are {years}.")
    if line is None:
        raise NotApplicable("There is no line of business to take the standard sigma from. Set line under [solvency].")
    segment = risk_segment(line)
    credibility = segment.credibility(years)
    assert credibility is not None
    return Usp(sigma, years, credibility, segment.reserve_sigma)


def method_2_sigma(standard_error: float, reserve: float) -> float:
    """The sigma of method 2: the one-year standard error for one unit of reserve."""
    if not reserve > 0:
        raise NotApplicable(f"The reserve is {reserve:,.2f}, and a sigma needs a positive one.")
    return standard_error / reserve
