"""The risk margin: the cost of a reference undertaking's capital over the run-off.

Articles 37 to 39 and 58 of Delegated Regulation (EU) 2015/35, with the simplifications of EIOPA-BoS-14/166,
guideline 62 and technical annex IV.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, quotient
from ..curves.curve import Curve, present_value, rate_sensitivity
from ..estimate import add_flows
from .book import Book
from .capital import (
    SegmentRisk,
    VolumeMeasure,
    basic_requirement,
    operational_risk,
    premium_charge,
    premium_reserve_risk,
    segment_risks,
    underwriting_risk,
)
from .options import MarginMethod, RiskMarginOptions
from .parameters import Rules, risk_segment
from .premium import earned_premium

PROJECTIONS: tuple[MarginMethod, ...] = ("proportional", "by_segment", "duration")


@dataclass(frozen=True, eq=False)
class CapitalRunOff:
    """A segment as the reference undertaking takes it over, on its basic curve. Arrays are by year from 0."""

    name: str
    volume: VolumeMeasure
    """Today's volumes, then the net outgo that is left as the reserve."""
    net_outgo: Floats
    """The value at each year of the claims and expenses still to pay, less the recoveries on those claims."""
    ceded: Floats
    best_estimate: Floats
    """Gross: both provisions today, then the outgo that is left."""
    held: Floats
    """The part of the outgo's modified duration times its value that falls in each year."""
    earned: float
    prior_earned: float


def run_offs(books: Sequence[Book]) -> list[CapitalRunOff]:
    """For books that all have a line and a curve. Without a premium provision, the figures that need it are NaN."""
    quarters = max(max(len(book.claims.times), len(book.premium.times) if book.premium else 0) for book in books)
    return [_run_off(book, quarters) for book in books]


@dataclass(frozen=True, eq=False)
class CapitalSchedule:
    """The capital to hold in each year from 0, and the factor that discounts its cost."""

    capital: Floats
    discount: Floats

    def costs(self, rules: Rules) -> Floats:
        """By year; they add up to the risk margin."""
        weights = rules.capital_weights(np.arange(len(self.capital)))
        return rules.cost_of_capital * weights * self.capital * self.discount


def held_capital(capital: Floats, curve: Curve) -> CapitalSchedule:
    """The cost of each year falls due at its end."""
    return CapitalSchedule(capital, curve.discount(np.arange(1.0, len(capital) + 1)))


@dataclass(frozen=True, eq=False)
class ReferenceUndertaking:
    """Takes over the business with its reinsurance, and writes no more."""

    parts: Sequence[CapitalRunOff]
    rules: Rules
    options: RiskMarginOptions

    def with_usps(self, usps: Mapping[str, float]) -> "ReferenceUndertaking":
        parts = [replace(part, volume=replace(part.volume, usp=usps.get(part.name))) for part in self.parts]
        return replace(self, parts=parts)

    @cached_property
    def risks(self) -> list[SegmentRisk]:
        return segment_risks([part.volume for part in self.parts], self.rules)

    @cached_property
    def outgo(self) -> Floats:
        """By year: the driver of the run-off."""
        return np.maximum(add_flows(*(part.net_outgo for part in self.parts)), 0.0)

    @cached_property
    def capital(self) -> dict[str, Floats]:
        """The standard formula by year, item by item. Catastrophe and lapse risk end with the first year."""
        given, today = self.options, (np.arange(len(self.outgo)) == 0).astype(np.float64)
        ceded = np.maximum(add_flows(*(part.ceded for part in self.parts)), 0.0)
        default = given.counterparty_default * (ceded / ceded[0] if ceded[0] else today)
        reserves = segment_risks([replace(part.volume, premium=0 * today) for part in self.parts], self.rules)
        non_life_risk, health_risk = (premium_reserve_risk(self.risks, module) for module in ("non_life", "health"))
        non_life = underwriting_risk(non_life_risk, given.catastrophe * today, given.lapse * today, "non_life")
        health = underwriting_risk(health_risk, given.health_catastrophe * today, given.health_lapse * today, "health")
        basic = basic_requirement(non_life, health, default)
        best_estimate = add_flows(*(part.best_estimate for part in self.parts))
        operational = operational_risk(basic, self._premium_charge * today, best_estimate)
        items = {
            "non_life_reserve_risk": premium_reserve_risk(reserves, "non_life"),
            "health_reserve_risk": premium_reserve_risk(reserves, "health"),
            "non_life_premium_reserve": non_life_risk,
            "health_premium_reserve": health_risk,
            "non_life": non_life,
            "health": health,
            "counterparty_default": default,
            "basic": basic,
            "operational": operational,
            "scr": basic + operational,
        }
        return {name: np.broadcast_to(amounts, today.shape) for name, amounts in items.items()}

    @property
    def scr0(self) -> float:
        return float(self.capital["scr"][0]) if self.options.scr0 is None else self.options.scr0

    def schedule(self, method: MarginMethod, curve: Curve) -> CapitalSchedule:
        """``curve`` is the basic one of the reporting currency. With nothing to run off, no capital is held."""
        if not self.outgo[0]:
            return held_capital(np.zeros(1), curve)
        if method == "by_segment":
            return held_capital(np.r_[self.scr0, self.capital["scr"][1:]], curve)
        if method != "duration":
            return held_capital(self.scr0 * self.outgo / self.outgo[0], curve)
        held = np.maximum(add_flows(*(part.held for part in self.parts)), 0.0)
        discount = curve.discount(1.0) if self.rules.duration_discounted else 1.0
        return CapitalSchedule(self.scr0 * held / self.outgo[0], np.full(len(held), discount))

    def stand_alone(self, method: MarginMethod, curve: Curve) -> Floats:
        """By part: its line's margin alone, without the capital that is entered.

        The parts of one line share it in proportion to their own margins.
        """

        def margin(parts: Sequence[CapitalRunOff]) -> float:
            alone = ReferenceUndertaking(parts, self.rules, RiskMarginOptions())
            return float(alone.schedule(method, curve).costs(self.rules).sum())

        margins = np.array([margin([part]) for part in self.parts])
        lines = np.array([risk_segment(part.volume.line).line for part in self.parts])
        for line in np.unique(lines):
            if len(own := np.flatnonzero(lines == line)) > 1:
                whole = margin([self.parts[index] for index in own.tolist()])
                margins[own] = whole * quotient(margins[own], margins[own].sum(), 1 / len(own))
        return margins

    def allocated(self, margin: float, stand_alone: Floats) -> Floats:
        """By part, in proportion to the stand-alone margins, or to the outgo where these are all nil."""
        weights = stand_alone if stand_alone.any() else np.maximum([part.net_outgo[0] for part in self.parts], 0.0)
        return margin * quotient(weights, weights.sum(), 0.0)

    @property
    def _premium_charge(self) -> float:
        """Premium that is unknown bears no charge, and its absence the year before must not pass for growth."""
        known = [part for part in self.parts if not np.isnan(part.earned)]
        prior = sum(part.prior_earned for part in known)
        return premium_charge(sum(part.earned for part in known), None if np.isnan(prior) else prior)


def _run_off(book: Book, quarters: int) -> CapitalRunOff:
    claims, premium, options, curve = book.claims, book.premium, book.options, book.basic
    assert curve is not None and options.line is not None
    data, times = claims.booked.data, claims.loads.times(quarters)
    years = np.arange(np.ceil(times[-1]))[:, None]
    gross = add_flows(np.zeros(quarters), claims.gross.sum(axis=0), *([premium.outgo] if premium else []))
    ceded = add_flows(np.zeros(quarters), claims.ceded.sum(axis=0), *([premium.ceded_claims] if premium else []))

    # Once a claim is paid its recovery is a receivable, and no longer lowers the net provision (Article 41).
    claim_times = times - claims.loads.recovery_lag * claims.loads.quarters_per_period / 4

    def left(flows: Floats, until: Floats = times) -> Floats:
        return present_value(flows * (until > years), times, curve) / curve.discount(years[:, 0])

    def held(flows: Floats, until: Floats = times) -> Floats:
        return rate_sensitivity(flows * np.clip(until - years, 0, 1) / times, times, curve)

    def stated(amount: float | None, otherwise: float) -> float:
        return otherwise if amount is None else amount * data.exchange_rate

    occurred, unexpired = book.basic_values
    net, later = left(gross) - left(ceded, claim_times), np.zeros(len(years) - 1)
    exposed = stated(options.premium_volume, premium.unearned * (1 - premium.cession) if premium else np.nan)
    return CapitalRunOff(
        book.name,
        VolumeMeasure(
            options.line,
            np.r_[exposed, later],
            np.r_[occurred.net, net[1:]],
            non_proportional_cover=options.non_proportional_cover,
            geographical_factor=options.geographical_factor,
            reserve_sigma_factor=options.reserve_sigma_factor,
        ),
        net,
        left(ceded),
        np.r_[occurred.gross + unexpired.gross, left(gross)[1:]],
        held(gross) - held(ceded, claim_times),
        stated(options.earned_premium, earned_premium(data)),
        stated(options.prior_earned_premium, earned_premium(data, years_back=1)),
    )
