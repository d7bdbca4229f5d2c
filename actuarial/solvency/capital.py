"""The standard formula, as far as the risk margin needs it (Articles 114 to 117, 144 to 148 and 204).

The articles are those of Delegated Regulation (EU) 2015/35. An amount is one number, or one for each future year;
an undefined amount leaves undefined all that depends on it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, quotient
from .parameters import (
    CATASTROPHE_CORRELATION,
    DEFAULT_CORRELATIONS,
    DIVERSIFIABLE_SHARE,
    OPERATIONAL_CAP,
    OPERATIONAL_GROWTH,
    OPERATIONAL_RATE,
    PREMIUM_RESERVE_CORRELATION,
    RISK_SEGMENTS,
    SIGMA_MULTIPLE,
    Module,
    RiskSegment,
    Rules,
    line_correlation,
    risk_segment,
)

Amount = float | Floats


@dataclass(frozen=True, eq=False)
class VolumeMeasure:
    """Business of one line, net of reinsurance."""

    line: int
    premium: Amount
    reserve: Amount
    usp: float | None = None
    """Replaces the standard reserve sigma."""
    non_proportional_cover: bool = False
    geographical_factor: float = 1.0
    reserve_sigma_factor: float = 1.0


@dataclass(frozen=True, eq=False)
class SegmentRisk:
    """Premium and reserve risk of one segment of the standard formula."""

    segment: RiskSegment
    premium: Floats
    reserve: Floats
    premium_sigma: Floats
    reserve_sigma: Floats
    geographical_factor: Floats

    @property
    def combined_sigma(self) -> Floats:
        return quotient(self._undiversified, self.premium + self.reserve, 0.0)

    @property
    def stand_alone(self) -> Floats:
        return SIGMA_MULTIPLE * self._undiversified * (1 - DIVERSIFIABLE_SHARE * (1 - self.geographical_factor))

    @property
    def _undiversified(self) -> Floats:
        premium, reserve = self.premium_sigma * self.premium, self.reserve_sigma * self.reserve
        return _joined(premium, reserve, PREMIUM_RESERVE_CORRELATION)


def segment_risks(volumes: Sequence[VolumeMeasure], rules: Rules) -> list[SegmentRisk]:
    """Volumes of one segment are added up; where their parameters differ, these are weighted by volume."""
    groups = {segment: [each for each in volumes if risk_segment(each.line) == segment] for segment in RISK_SEGMENTS}
    return [_segment_risk(segment, group, rules) for segment, group in groups.items() if group]


def premium_reserve_risk(risks: Sequence[SegmentRisk], module: Module) -> Floats:
    """The capital for a module's segments together.

    >>> from .parameters import RULES
    >>> float(premium_reserve_risk(segment_risks([VolumeMeasure(4, 0.0, 1000.0)], RULES["2016"]), "non_life").round(6))
    270.0
    """
    own = [risk for risk in risks if risk.segment.module == module]
    amounts = np.array([risk.stand_alone for risk in own])
    correlation = line_correlation([risk.segment.line for risk in own])
    return np.asarray(np.sqrt((amounts * (correlation @ amounts)).sum(axis=0)))


def underwriting_risk(premium_reserve: Amount, catastrophe: Amount, lapse: Amount, module: Module) -> Floats:
    """Health joins lapse risk first, in its sub-module not similar to life."""
    if module == "health":
        return _joined(np.hypot(premium_reserve, lapse), catastrophe, CATASTROPHE_CORRELATION)
    return np.asarray(np.hypot(_joined(premium_reserve, catastrophe, CATASTROPHE_CORRELATION), lapse))


def basic_requirement(non_life: Amount, health: Amount, default: Amount) -> Floats:
    with_default = 2 * default * (DEFAULT_CORRELATIONS["non_life"] * non_life + DEFAULT_CORRELATIONS["health"] * health)
    return np.asarray(np.sqrt(non_life**2 + health**2 + default**2 + with_default))


def premium_charge(earned: float, prior_earned: float | None) -> float:
    """Operational risk by gross earned premium, with the charge on growth if the year before is known."""
    growth = 0.0 if prior_earned is None else max(earned - OPERATIONAL_GROWTH * prior_earned, 0.0)
    return OPERATIONAL_RATE * (earned + growth)


def operational_risk(basic: Amount, by_premium: Amount, best_estimate: Amount) -> Floats:
    by_provisions = OPERATIONAL_RATE * np.maximum(best_estimate, 0.0)
    return np.asarray(np.minimum(OPERATIONAL_CAP * basic, np.maximum(by_premium, by_provisions)))


def _segment_risk(segment: RiskSegment, volumes: Sequence[VolumeMeasure], rules: Rules) -> SegmentRisk:
    premiums, reserves = np.array([each.premium for each in volumes]), np.array([each.reserve for each in volumes])
    relieved = [each.non_proportional_cover or not rules.relief_needs_cover for each in volumes]
    sigmas = [(segment.reserve_sigma if each.usp is None else each.usp) * each.reserve_sigma_factor for each in volumes]
    diversifies = segment.diversifies and all(each.usp is None for each in volumes)
    return SegmentRisk(
        segment,
        premiums.sum(axis=0),
        np.maximum(reserves.sum(axis=0), 0.0),
        segment.premium_sigma * _weighted(np.where(relieved, segment.cover_relief, 1.0), premiums),
        _weighted(sigmas, reserves),
        _weighted([each.geographical_factor if diversifies else 1.0 for each in volumes], premiums + reserves),
    )


def _weighted(values: ArrayLike, volumes: Floats) -> Floats:
    """The mean by positive volume; the plain mean where there is none."""
    weights = np.maximum(np.nan_to_num(volumes), 0.0)
    return quotient(np.asarray(values) @ weights, weights.sum(axis=0), float(np.mean(np.asarray(values))))


def _joined(first: Amount, second: Amount, correlation: float) -> Floats:
    return np.asarray(np.sqrt(first**2 + 2 * correlation * first * second + second**2))
