"""Every regulatory parameter, with the date from which it holds and its legal reference.

A bare article or annex is that of Delegated Regulation (EU) 2015/35.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError

Regime = Literal["2016", "2027"]
Module = Literal["non_life", "health"]


@dataclass(frozen=True)
class Rules:
    """What differs between the regimes. The other parameters of this module hold in both."""

    regime: Regime
    first_day: date
    reference: str
    cost_of_capital: float
    """Article 39."""
    capital_decay: float
    """Article 37: the yearly factor on the weight of future capital."""
    lowest_weight: float
    """Article 37: the floor on that weight."""
    relief_needs_cover: bool
    """Article 117(3): the factor on the premium sigma is only for business with non-proportional cover."""
    extrapolation: Literal["smith_wilson", "smoothing_point"]
    """Article 46."""
    duration_discounted: bool
    """EIOPA's guidelines on technical provisions: the margin by the duration method is discounted for one year."""
    ceded_triangles: bool
    """EIOPA's reporting model, 2.8.2 and then 2.10.0: S.19.01 has a block for reinsurance."""

    def capital_weights(self, years: ArrayLike) -> Floats:
        """The weight of the capital of each future year in the risk margin.

        >>> RULES["2027"].capital_weights([0, 1, 17]).tolist()
        [1.0, 0.96, 0.5]
        """
        return np.maximum(self.capital_decay ** np.asarray(years, dtype=np.float64), self.lowest_weight)


RULES: dict[Regime, Rules] = {
    "2016": Rules(
        regime="2016",
        first_day=date(2016, 1, 1),
        reference="Delegated Regulation (EU) 2015/35",
        cost_of_capital=0.06,
        capital_decay=1.0,
        lowest_weight=1.0,
        relief_needs_cover=False,
        extrapolation="smith_wilson",
        duration_discounted=True,
        ceded_triangles=True,
    ),
    "2027": Rules(
        regime="2027",
        first_day=date(2027, 1, 30),
        reference="Delegated Regulation (EU) 2015/35, as amended by Regulation (EU) 2026/269",
        cost_of_capital=0.0475,
        capital_decay=0.96,
        lowest_weight=0.5,
        relief_needs_cover=True,
        extrapolation="smoothing_point",
        duration_discounted=False,
        ceded_triangles=False,
    ),
}


def rules_at(valuation: date, forced: Regime | None = None) -> Rules:
    """The rules in force on a day; the first ones also serve for a valuation before Solvency II.

    >>> rules_at(date(2026, 12, 31)).regime, rules_at(date(2027, 3, 31)).regime
    ('2016', '2027')
    """
    begun = [rules for rules in RULES.values() if rules.first_day <= valuation]
    return RULES[forced] if forced else begun[-1] if begun else RULES["2016"]


SHORTEST_HISTORY = 5
"""Annex XVII: the years of data below which there is no undertaking-specific parameter."""
_SLOW_CREDIBILITY = (0.34, 0.43, 0.51, 0.59, 0.67, 0.74, 0.81, 0.87, 0.92, 0.96, 1.0)
_FAST_CREDIBILITY = (0.34, 0.51, 0.67, 0.81, 0.92, 1.0)


@dataclass(frozen=True)
class RiskSegment:
    """A segment of premium and reserve risk: Annex II, or Annex XIV for health not similar to life."""

    code: str
    name: str
    line: int
    """Its line of direct or non-proportional business in Annex I."""
    premium_sigma: float
    """Gross of non-proportional reinsurance."""
    reserve_sigma: float
    column: str
    """Its column in template S.17.01."""
    credibility_by_years: tuple[float, ...]
    """Annex XVII, section G, from the shortest history on."""
    cover_relief: float = 1.0
    """Article 117(3): the factor on the premium sigma for non-proportional reinsurance."""
    diversifies: bool = True
    """Annex III: whether it may take credit for geographical diversification."""

    @property
    def module(self) -> Module:
        return "health" if self.code.startswith("H") else "non_life"

    def credibility(self, years: int) -> float | None:
        """The weight of an undertaking's own sigma on so many years of data; ``None`` on too few.

        >>> [risk_segment(4).credibility(years) for years in (4, 5, 10, 40)]
        [None, 0.34, 0.74, 1.0]
        """
        if years < SHORTEST_HISTORY:
            return None
        return self.credibility_by_years[: years - SHORTEST_HISTORY + 1][-1]


RISK_SEGMENTS = (
    RiskSegment("1", "Motor vehicle liability", 4, 0.10, 0.09, "C0050", _SLOW_CREDIBILITY, 0.8),
    RiskSegment("2", "Other motor", 5, 0.08, 0.08, "C0060", _FAST_CREDIBILITY),
    RiskSegment("3", "Marine, aviation and transport", 6, 0.15, 0.11, "C0070", _FAST_CREDIBILITY),
    RiskSegment("4", "Fire and other damage to property", 7, 0.08, 0.10, "C0080", _FAST_CREDIBILITY, 0.8),
    RiskSegment("5", "General liability", 8, 0.14, 0.11, "C0090", _SLOW_CREDIBILITY, 0.8),
    RiskSegment("6", "Credit and suretyship", 9, 0.19, 0.172, "C0100", _SLOW_CREDIBILITY, diversifies=False),
    RiskSegment("7", "Legal expenses", 10, 0.083, 0.055, "C0110", _FAST_CREDIBILITY),
    RiskSegment("8", "Assistance", 11, 0.064, 0.22, "C0120", _FAST_CREDIBILITY),
    RiskSegment("9", "Miscellaneous financial loss", 12, 0.13, 0.20, "C0130", _FAST_CREDIBILITY),
    RiskSegment("10", "Non-proportional casualty", 26, 0.17, 0.20, "C0150", _FAST_CREDIBILITY, diversifies=False),
    RiskSegment(
        "11",
        "Non-proportional marine, aviation and transport",
        27,
        0.17,
        0.20,
        "C0160",
        _FAST_CREDIBILITY,
        diversifies=False,
    ),
    RiskSegment("12", "Non-proportional property", 28, 0.17, 0.20, "C0170", _FAST_CREDIBILITY, diversifies=False),
    RiskSegment("H1", "Medical expense", 1, 0.05, 0.057, "C0020", _FAST_CREDIBILITY),
    RiskSegment("H2", "Income protection", 2, 0.085, 0.14, "C0030", _FAST_CREDIBILITY),
    RiskSegment("H3", "Workers' compensation", 3, 0.096, 0.11, "C0040", _FAST_CREDIBILITY),
    RiskSegment("H4", "Non-proportional health", 25, 0.17, 0.17, "C0140", _FAST_CREDIBILITY, diversifies=False),
)

PROPORTIONAL_LINES = range(13, 25)
"""Annex I: proportional reinsurance accepted, on lines 1 to 12 in that order."""
NON_PROPORTIONAL_LINES = range(25, 29)


def risk_segment(line: int) -> RiskSegment:
    """The segment of a line of business of Annex I.

    >>> risk_segment(4).name, risk_segment(16).code
    ('Motor vehicle liability', '1')
    """
    direct = line - 12 if line in PROPORTIONAL_LINES else line
    for segment in RISK_SEGMENTS:
        if segment.line == direct:
            return segment
    raise InputError(f"solvency.line = {line}: the non-life lines of business are 1 to 28.")


_NON_LIFE_CORRELATIONS = (
    (1.0,),
    (0.50, 1.0),
    (0.50, 0.25, 1.0),
    (0.25, 0.25, 0.25, 1.0),
    (0.50, 0.25, 0.25, 0.25, 1.0),
    (0.25, 0.25, 0.25, 0.25, 0.50, 1.0),
    (0.50, 0.50, 0.25, 0.25, 0.50, 0.50, 1.0),
    (0.25, 0.50, 0.50, 0.50, 0.25, 0.25, 0.25, 1.0),
    (0.50, 0.50, 0.50, 0.50, 0.50, 0.50, 0.50, 0.50, 1.0),
    (0.25, 0.25, 0.25, 0.25, 0.50, 0.50, 0.50, 0.25, 0.25, 1.0),
    (0.25, 0.25, 0.50, 0.50, 0.25, 0.25, 0.25, 0.25, 0.50, 0.25, 1.0),
    (0.25, 0.25, 0.25, 0.50, 0.25, 0.25, 0.25, 0.50, 0.25, 0.25, 0.25, 1.0),
)
"""Annex IV, up to the diagonal."""
_HEALTH_CORRELATION = 0.5
"""Annex XV."""


def line_correlation(lines: Sequence[int]) -> Floats:
    """Correlations between lines of business: 1 within a segment, and 0 between health and non-life.

    >>> line_correlation([4, 16, 7, 2])[0].tolist()
    [1.0, 1.0, 0.25, 0.0]
    """
    segments = [risk_segment(line) for line in lines]
    matrix = [[_correlation(first, second) for second in segments] for first in segments]
    return np.array(matrix, dtype=np.float64).reshape(len(lines), len(lines))


def _correlation(first: RiskSegment, second: RiskSegment) -> float:
    if first.module != second.module:
        return 0.0
    if first.module == "health":
        return 1.0 if first == second else _HEALTH_CORRELATION
    column, row = sorted((int(first.code), int(second.code)))
    return _NON_LIFE_CORRELATIONS[row - 1][column - 1]


CAPITAL_LEVEL = 0.995
"""Directive 2009/138/EC, Article 101(3): capital is the value at risk over one year at this level."""
SIGMA_MULTIPLE = 3.0
"""Articles 115 and 146: premium and reserve risk, in standard deviations."""
PREMIUM_RESERVE_CORRELATION = 0.5
"""Articles 117(2) and 148(2)."""
DIVERSIFIABLE_SHARE = 0.25
"""Articles 116(2) and 147(2): the part of a volume that the geographical factor reduces."""
CATASTROPHE_CORRELATION = 0.25
"""Articles 114 and 144: between catastrophe risk and the rest of a module. Lapse risk is uncorrelated."""
DEFAULT_CORRELATIONS: dict[Module, float] = {"non_life": 0.5, "health": 0.25}
"""Directive 2009/138/EC, Annex IV: between counterparty default and each underwriting module."""

OPERATIONAL_RATE = 0.03
"""Article 204: of earned premium and its growth, or of the provisions."""
OPERATIONAL_GROWTH = 1.2
"""Article 204: the multiple of last year's premium above which growth is charged."""
OPERATIONAL_CAP = 0.3
"""Article 204: of the basic capital requirement."""

DEFAULT_PROBABILITIES = (0.00002, 0.0001, 0.0005, 0.0024, 0.012, 0.042, 0.042)
"""Article 199: over one year, by credit quality step from 0 to 6."""
UNRATED_DEFAULT_PROBABILITY = 0.042
"""Article 199."""
LOSS_GIVEN_DEFAULT = 0.5
"""Articles 42 and 61."""

LOWEST_ALPHA = 0.05
"""EIOPA's technical documentation of the risk-free rates: the floor on Smith-Wilson's speed of convergence."""
CONVERGENCE_TOLERANCE = 0.0001
"""The same: how near the forward intensity must be to the ultimate one at the convergence point."""
EURO_LAST_LIQUID_POINT = 20
"""The same, in years; also the euro's first smoothing point from 2027."""


def default_convergence(last_liquid_point: int) -> int:
    """The same: the years from the last liquid point to the convergence point."""
    return max(40, 60 - last_liquid_point)


_PHASED_ALPHA = {2027: 0.2, 2028: 0.182, 2029: 0.164, 2030: 0.146, 2031: 0.128, 2032: 0.11}
_PHASED_KRONA_ALPHA = {2027: 0.7, 2028: 0.64, 2029: 0.58, 2030: 0.52, 2031: 0.46, 2032: 0.4}


def smoothing_alpha(currency: str, year: int, *, phase_in: bool = False) -> float:
    """The speed of convergence from 2027 (Regulation (EU) 2026/269), with its phasing-in if that is approved.

    >>> smoothing_alpha("EUR", 2027), smoothing_alpha("SEK", 2028, phase_in=True)
    (0.11, 0.64)
    """
    by_year = _PHASED_KRONA_ALPHA if currency.upper() == "SEK" else _PHASED_ALPHA
    return by_year[min(max(year, min(by_year)), max(by_year)) if phase_in else max(by_year)]
