"""The risk adjustment for non-financial risk, and its confidence level (IFRS 17, 37, 64, 119 and B86 to B92)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import get_args

import numpy as np

from ..arrays import Floats, Mask, quotient
from ..curves.curve import Curve
from ..errors import InputError, listed
from ..notes import Note, warning
from ..options import QuantileMethod
from ..range.booked import onto
from ..range.dependence import in_order_of, outcomes_of
from ..range.distributions import Distribution, Empirical
from ..range.parametric import parametric_distribution
from .options import Ifrs17Options, RiskMethod


@dataclass(frozen=True, eq=False)
class Risk:
    """The future flows of one segment, all origins together."""

    name: str
    flows: Floats
    times: Floats
    curve: Curve
    reserve_distribution: Distribution | None = None
    """The range of its undiscounted reserve over the whole run-off."""
    cv: float | None = None
    """In place of the coefficient of variation of that range."""
    ratio: float | None = None
    """For the method percentage."""

    @cached_property
    def present_value(self) -> float:
        return float(self.flows @ self.curve.discount(self.times))

    @cached_property
    def law(self) -> Distribution | None:
        """The range moved onto the present value, so the timing of the flows adds no risk."""
        if self.reserve_distribution is None:
            return None
        mean = self.present_value
        distribution, _ = onto(self.reserve_distribution, mean)
        if self.cv is None:
            return distribution
        scale = float(quotient(self.cv * abs(mean), distribution.standard_deviation, 0.0))
        return distribution.rescaled(scale, mean * (1 - scale))

    @cached_property
    def capital_years(self) -> float:
        """The value of what is left at the start of each year, discounted from its end, over all years."""
        years = np.arange(np.ceil(self.times[-1]))
        left = (self.times > years[:, None]) @ (self.flows * self.curve.discount(self.times))
        return float((np.maximum(left, 0.0) / self.curve.discount(years)) @ self.curve.discount(years + 1))


@dataclass(frozen=True, eq=False)
class Dependence:
    """How segments move together, in the order of the risks."""

    correlation: Floats
    scores: Floats
    """Segments by simulations: numbers whose ranks have that dependence."""
    quantile_method: QuantileMethod = "linear"


@dataclass(frozen=True, eq=False)
class RiskPool:
    """The segments that share one risk adjustment. One without a positive present value takes no part."""

    risks: Sequence[Risk]
    options: Ifrs17Options
    dependence: Dependence | None = None
    """``None`` if a segment has no range."""
    capital_share: float | None = None
    """Capital that is given, as a share of the present value."""

    @cached_property
    def values(self) -> Floats:
        return np.array([max(risk.present_value, 0.0) for risk in self.risks])

    @property
    def live(self) -> Mask:
        return self.values > 0

    @cached_property
    def laws(self) -> list[Distribution | None]:
        """By segment, in the form that the options ask for."""
        return [self._formed(risk.law) if risk.law and risk.present_value > 0 else None for risk in self.risks]

    @cached_property
    def deviations(self) -> Floats:
        return np.array([distribution.standard_deviation if distribution else 0.0 for distribution in self.laws])

    @cached_property
    def law(self) -> Distribution | None:
        """Of the total."""
        members = [distribution for distribution in self.laws if distribution]
        if self.dependence is None or not members:
            return None
        if len(members) == 1:
            return members[0]
        if self.options.law == "lognormal" or self.options.law == "normal":
            variance = float(self.deviations @ self.dependence.correlation @ self.deviations)
            return parametric_distribution(self.options.law, self.values.sum(), math.sqrt(max(variance, 0.0)))[0]
        scores = self.dependence.scores[self.live]
        outcomes = in_order_of(
            np.array([outcomes_of(distribution, scores.shape[1]) for distribution in members]), scores
        )
        return Empirical(outcomes.sum(axis=0), self.dependence.quantile_method)

    @property
    def methods(self) -> list[RiskMethod]:
        """Those whose inputs are there."""
        ranged, rated = self.dependence is not None, all(risk.ratio is not None for risk in self.risks)
        possible = {"cost_of_capital": ranged or self.capital_share is not None, "percentage": rated}
        return [method for method in get_args(RiskMethod) if possible.get(method, ranged)]

    @property
    def capital(self) -> float:
        return self._capital(self.law, self.values.sum())

    def total(self, method: RiskMethod) -> float:
        """The diversified risk adjustment. A skewed distribution can put a quantile below the mean, which gives 0."""
        return max(self._amount(method, self.law, self.live), 0.0)

    def stand_alone(self, method: RiskMethod) -> Floats:
        own = np.diag(self.live)
        return np.maximum(
            [self._amount(method, distribution, own[row]) for row, distribution in enumerate(self.laws)], 0.0
        )

    def confidence_level(self, amount: float) -> float:
        """The probability that the present value plus ``amount`` suffices; undefined if nothing varies."""
        if self.law is None or not self.law.standard_deviation > 1e-12 * self.law.mean:
            return math.nan
        return self.law.cdf(self.law.mean + amount)

    @cached_property
    def allocated(self) -> Floats:
        """By segment: its share of the total by the chosen method."""
        method = self.options.method
        if math.isnan(total := self.total(method)):
            raise InputError(f"ifrs17.level = {self.options.level} leaves no simulation beyond it. Raise simulations.")
        if self.options.allocation == "covariance" and self.dependence is not None:
            weights = self.deviations * (self.dependence.correlation @ self.deviations)
        else:
            weights = self.stand_alone(method)
        return shared(total, weights if weights.sum() > 0 else self.values)

    def doubts(self) -> list[Note]:
        notes = []
        if negative := [risk.name for risk in self.risks if risk.present_value < 0]:
            message = (
                f"The present value of {listed(negative)} is negative, so it bears no risk adjustment. Confirm that "
                "recoveries are expected."
            )
            notes.append(warning("no_risk_adjustment", message))
        if self._amount(self.options.method, self.law, self.live) < -1e-9 * self.values.sum():
            message = (
                "The distribution is so skewed that its quantile lies below its mean, so the risk adjustment is 0. "
                "Raise the confidence level, or take the mean of the tail beyond it."
            )
            notes.append(warning("risk_adjustment_floored", message, {"ifrs17": {"method": "tvar"}}))
        if offsetting := [risk.name for risk, share in zip(self.risks, self.allocated, strict=True) if share < 0]:
            message = (
                f"The covariance with the total gives {listed(offsetting)} a negative risk adjustment; the total is "
                "not affected. Check the correlations, or choose another allocation."
            )
            notes.append(warning("negative_risk_adjustment", message))
        return notes

    def _formed(self, distribution: Distribution) -> Distribution:
        if self.options.law == "lognormal" or self.options.law == "normal":
            return parametric_distribution(self.options.law, distribution.mean, distribution.standard_deviation)[0]
        if self.options.law == "empirical" and self.dependence is not None:
            return Empirical(
                outcomes_of(distribution, self.dependence.scores.shape[1]), self.dependence.quantile_method
            )
        return distribution

    def _capital(self, distribution: Distribution | None, value: float) -> float:
        if self.capital_share is not None:
            return self.capital_share * value
        return float(distribution.quantile(self.options.capital_level)) - distribution.mean if distribution else 0.0

    def _amount(self, method: RiskMethod, distribution: Distribution | None, members: Mask) -> float:
        """Before the floor at 0, for some of the segments, whose sum follows ``distribution``."""
        risks, options = list(compress(self.risks, members)), self.options
        value = float(self.values[members].sum())
        if method == "percentage":
            return sum((risk.ratio or 0.0) * risk.present_value for risk in risks)
        if method == "cost_of_capital" and risks:
            return options.rate * self._capital(distribution, value) * sum(risk.capital_years for risk in risks) / value
        if distribution is None:
            return 0.0
        return (
            distribution.tail_mean(options.level) if method == "tvar" else float(distribution.quantile(options.level))
        ) - distribution.mean


def transferred(gross: RiskPool, net: RiskPool) -> Floats:
    """By segment: the risk adjustment of reinsurance held, which is the gross one less the net (paragraph 64).

    It goes to the segments that cede, in proportion to what each would transfer alone.
    """
    method, ceding = gross.options.method, net.values < gross.values
    relief = np.where(ceding, np.maximum(gross.stand_alone(method) - net.stand_alone(method), 0.0), 0.0)
    weights = relief if relief.any() else np.where(ceding, gross.values - net.values, 0.0)
    return shared(max(gross.total(method) - net.total(method), 0.0), weights)


def risk_added(gross: RiskPool, net: RiskPool) -> list[Note]:
    """A segment that is riskier net than gross takes from the risk that the others transfer."""
    method = gross.options.method
    added = net.stand_alone(method) > gross.stand_alone(method) * (1 + 1e-9)
    names = [risk.name for risk in compress(net.risks, added)]
    message = (
        f"The risk adjustment of {listed(names)} is higher net of reinsurance than gross. That lowers the risk "
        "transferred of all segments together, at most to 0. Check the net coefficient of variation and the ceded "
        "flows."
    )
    return [warning("net_risk_above_gross", message)] if names else []


def shared(amount: float, weights: Floats) -> Floats:
    """An amount in proportion to weights; nothing if they add up to zero."""
    return amount * quotient(weights, weights.sum(), 0.0)
