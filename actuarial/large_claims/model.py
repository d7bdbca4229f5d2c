"""A reserve built claim by claim, and its exact mean (Regazzoni and Sander 1997)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Mask, quotient
from ..errors import InputError, NotApplicable
from ..estimate import add_flows
from ..notes import Note, show_amount, warning
from ..triangles.segment import SegmentData
from .experience import CHANCES
from .frequency import Frequency, estimate_frequency
from .ledger import Ledger
from .model_options import ClaimModelOptions
from .outcomes import Outcomes, relate_late_claims
from .severity import Sample, Severity, choose_severity
from .threshold import exceeds

_FEW_OPEN = 0.05
"""The largest claims close last, so the closed ones alone stand for all only while few are still open."""

_MOST_PAID_LATER = 0.2
"""Where claims pay a greater share after their period of entry, they cannot all be taken for settled."""


@dataclass(frozen=True)
class DropOut:
    """Claims that are counted yet end at or under the threshold: released case reserves, recoveries, nil claims."""

    share: float
    cost: float
    """Their mean final cost, as a share of the threshold."""


@dataclass(frozen=True, eq=False)
class ClaimModel:
    ledger: Ledger
    frequency: Frequency
    severity: Severity
    drop_out: DropOut
    settlement: Floats
    """The shares of a cost paid in the period of entry and in each one after."""
    treatment: NDArray[np.str_]
    """By claim: ``closed``, ``similar``, ``severity``, ``case`` or ``entered``."""
    stated: Floats
    """By claim: its final cost, unless that comes from similar claims or the severity distribution."""
    options: ClaimModelOptions
    outcomes: Outcomes | None
    """Under ``open_claims = "similar"``, those of every open claim, set apart or not."""
    cost_factors: Floats
    """By origin: a factor on the excess of a claim still to come."""

    @cached_property
    def compared(self) -> Mask:
        return np.asarray(self.treatment == "similar")

    @cached_property
    def compared_costs(self) -> Floats:
        """The ``compared`` claims by outcomes: whole final costs, with the probabilities ``CHANCES``."""
        if self.outcomes is None:
            return np.zeros((0, len(CHANCES)))
        return self.outcomes.costs[self.compared[self.outcomes.claims]]

    @cached_property
    def drawn(self) -> Mask:
        return np.asarray(self.treatment == "severity")

    @cached_property
    def cap(self) -> Floats:
        """By origin: the greatest excess, in the money of the newest origin."""
        return ((self.options.max_claim or np.inf) - self.ledger.threshold) / self.ledger.levels

    @cached_property
    def floor(self) -> Floats:
        """By claim: the excess that it has already paid."""
        return self.ledger.excess(self.ledger.paid)

    @cached_property
    def drop_chance(self) -> Floats:
        """By claim: the chance that it ends at or under the threshold, which a claim paid beyond it cannot."""
        return np.where(self.floor > 0, 0.0, self.drop_out.share)

    @cached_property
    def dropped_cost(self) -> Floats:
        return np.maximum(self.ledger.paid, self.drop_out.cost * self.ledger.threshold[self.ledger.origin])

    @cached_property
    def claim_reserves(self) -> Floats:
        """By claim: the mean of what it has yet to pay into the layer."""
        ledger, drawn = self.ledger, self.drawn
        origin = ledger.origin[drawn]
        deductible = ledger.deductible[ledger.origin]
        beyond = ledger.levels[origin] * self.severity.law.mean_beyond(self.floor[drawn], self.cap[origin])
        large = np.maximum(ledger.paid[drawn], ledger.threshold[origin]) + beyond - deductible[drawn]
        dropped = np.maximum(self.dropped_cost - deductible, 0.0)[drawn]
        final = np.maximum(self.stated - deductible, 0.0)
        final[drawn] = large + self.drop_chance[drawn] * (dropped - large)
        final[self.compared] = np.maximum(self.compared_costs - deductible[self.compared, None], 0.0) @ CHANCES
        return final - np.maximum(ledger.paid - deductible, 0.0)

    @property
    def case_reserves(self) -> Floats:
        """By claim: the part of its case reserve that is in the layer."""
        deductible = self.ledger.deductible[self.ledger.origin]
        return np.maximum(self.ledger.incurred, deductible) - np.maximum(self.ledger.paid, deductible)

    @cached_property
    def mean_cost(self) -> Floats:
        """By origin: what a claim still to come costs the layer."""
        ledger, drop_out = self.ledger, self.drop_out
        excess = self.cost_factors * self.severity.law.mean_beyond(0.0, quotient(self.cap, self.cost_factors, 0.0))
        large = ledger.threshold - ledger.deductible + ledger.levels * excess
        dropped = np.maximum(drop_out.cost * ledger.threshold - ledger.deductible, 0.0)
        return large + drop_out.share * (dropped - large)

    @cached_property
    def horizon(self) -> int:
        return len(self.frequency.arrival.T) + len(self.settlement) - 1

    @cached_property
    def paid_after_entry(self) -> Floats:
        """Future periods of entry by future periods of payment."""
        entries = self.frequency.arrival.shape[1]
        return np.array([np.pad(self.settlement, (lag, entries - 1 - lag)) for lag in range(entries)])

    @cached_property
    def paid_from_now(self) -> Floats:
        """Periods of entry by future periods: the lags still ahead of a known claim.

        One that has outlived them all is the slowest of claims, and not due at once: it goes through them again.
        """
        latest = self.ledger.calendar.latest_period
        ahead = (latest - np.arange(latest + 1))[:, None] + np.arange(1, self.horizon + 1)
        shares = np.append(self.settlement, 0.0)[np.minimum(ahead, len(self.settlement))]
        shares[shares.sum(axis=1) == 0] = shares[-1] if shares[-1].any() else np.arange(self.horizon) == 0
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))

    @cached_property
    def known_flows(self) -> Floats:
        by_entry = np.zeros((self.ledger.calendar.origins, len(self.paid_from_now)))
        np.add.at(by_entry, (self.ledger.origin, self.ledger.entry), self.claim_reserves)
        return by_entry @ self.paid_from_now

    def flows(self, *, whole: bool) -> Floats:
        """Mean payments by origin and future period; with ``whole``, those of claims yet to occur too."""
        counts = self.frequency.unknown + whole * self.frequency.unexpired
        arriving = (counts * self.mean_cost)[:, None] * self.frequency.arrival
        return add_flows(self.known_flows, arriving @ self.paid_after_entry)


def build_model(
    data: SegmentData,
    ledger: Ledger,
    options: ClaimModelOptions,
    fewest: int,
    drop_out: DropOut,
    outcomes: Outcomes | None = None,
) -> ClaimModel:
    """Estimate what the options leave open. ``fewest`` is the least number of claims that a severity is fitted to."""
    if options.max_claim is not None and options.max_claim <= ledger.threshold.max():
        raise NotApplicable(f"max_claim is not above the threshold, {ledger.threshold.max():,.2f}. Raise it.")
    treatment, stated = _treatments(data, ledger, options, outcomes)
    _require_settled(ledger, options)
    sample = _sample(ledger, options, outcomes)
    thin = _require_enough(ledger, sample, fewest) if options.parameters is None else []
    severity = choose_severity(data, sample, options)
    severity = replace(severity, notes=(*thin, *severity.notes))
    frequency = estimate_frequency(data, ledger.counts, options)
    settlement, factors = _settlement(ledger, options), _cost_factors(ledger, options, outcomes, severity, drop_out)
    return ClaimModel(ledger, frequency, severity, drop_out, settlement, treatment, stated, options, outcomes, factors)


def estimate_drop_out(ledger: Ledger, outcomes: Outcomes | None) -> DropOut:
    """From the closed claims, and any outcomes of the open ones. Until one ends above the threshold, none drops out."""
    if outcomes is not None:
        chance, threshold = 1 - outcomes.expect_excess(ledger)[0], ledger.threshold[ledger.origin]
        if (chance > 1 - 1e-9).all() or (chance < 1e-9).all():
            return DropOut(0.0, 0.0)
        costs = np.maximum(ledger.paid, 0.0) * ~ledger.above(ledger.paid)
        under = ~exceeds(outcomes.costs, threshold[outcomes.claims, None])
        costs[outcomes.claims] = (under * np.maximum(outcomes.costs, 0.0)) @ CHANCES
        return DropOut(float(chance.mean()), min(float(costs.sum() / (chance @ threshold)), 1.0))
    dropped = ~ledger.is_open & ~ledger.above(ledger.paid)
    if (dropped | ledger.is_open).all():
        return DropOut(0.0, 0.0)
    cost = quotient(np.maximum(ledger.paid[dropped], 0.0).sum(), ledger.threshold[ledger.origin[dropped]].sum(), 0.0)
    return DropOut(float(quotient(dropped.sum(), (~ledger.is_open).sum(), 0.0)), min(float(cost), 1.0))


def _cost_factors(
    ledger: Ledger, options: ClaimModelOptions, outcomes: Outcomes | None, severity: Severity, drop_out: DropOut
) -> Floats:
    """A family that nobody chose gives the shape alone: the mean of a heavy tail fitted to few claims runs high."""
    calendar = ledger.calendar
    if options.cost_by_age is not None:
        ages, factors = zip(*sorted(options.cost_by_age.items()), strict=True)
        return np.asarray(np.interp(calendar.ages[calendar.latest_development], ages, factors))
    if outcomes is None or options.parameters is not None:
        return np.ones(calendar.origins)
    chance, excess = outcomes.expect_excess(ledger)
    excess = np.minimum(excess, severity.fit.sample.cap)
    late = relate_late_claims(ledger, excess)
    if options.severity != "auto" or options.splice or options.sample != "auto":
        return late
    costing = chance.sum() if drop_out.share or ledger.threshold.any() else len(ledger)
    return late * quotient(excess.sum(), costing * severity.fit.mean, 1.0)


def _sample(ledger: Ledger, options: ClaimModelOptions, outcomes: Outcomes | None) -> Sample:
    threshold = float(ledger.threshold[-1])
    cap = (options.max_claim or np.inf) - threshold
    if outcomes is not None and options.sample == "auto":
        chance, excess = outcomes.expect_excess(ledger)
        expected = quotient(excess, chance, 0.0) * (chance >= 0.5)
        return Sample.of(expected, np.zeros(len(ledger), dtype=np.bool_), threshold, cap)
    excesses = ledger.excess(ledger.incurred if options.sample == "latest" else ledger.paid)
    many_open = (excesses[ledger.is_open] > 0).sum() > _FEW_OPEN * (excesses > 0).sum()
    censoring = options.sample == "censored" or (options.sample == "auto" and many_open and not options.splice)
    if not censoring and options.sample != "latest":
        excesses = excesses * ~ledger.is_open
    return Sample.of(excesses, ledger.is_open & censoring, threshold, cap)


def _require_enough(ledger: Ledger, sample: Sample, fewest: int) -> list[Note]:
    above, settled = int(ledger.above(ledger.incurred).sum()), len(sample.final)
    counted = f"Claims above {show_amount(sample.threshold)}: {above}. Those with a final cost: {settled}."
    if above < fewest or 3 * settled < fewest:
        raise NotApplicable(
            f"{counted} Fitting a distribution to their sizes takes {fewest}, a third of them final. "
            + ("Lower the threshold or the number required" if sample.threshold else "Lower the number required")
            + ", or give the distribution's parameters."
        )
    message = (
        f"{counted} The distribution of their sizes rests on few claims, so one more can move the reserve markedly. A "
        "lower threshold gives more."
    )
    return [warning("thin_severity", message)] * (settled < fewest)


def _settlement(ledger: Ledger, options: ClaimModelOptions) -> Floats:
    """From all claims, for the closed ones are the quick ones. Net recoveries at a lag count as no payment then."""
    amounts = np.array(options.settlement_pattern or np.maximum(ledger.mean_by_lag, 0.0))
    return np.asarray(np.trim_zeros(amounts, "b") / amounts.sum()) if amounts.any() else np.ones(1)


def _require_settled(ledger: Ledger, options: ClaimModelOptions) -> None:
    if not ledger.tells_open and options.sample != "latest" and (later := ledger.share_paid_later) > _MOST_PAID_LATER:
        raise NotApplicable(
            f"Claims pay {later:.0%} of their amounts in later periods, and the data do not say which are still open. "
            'Supply closing dates or case reserves, or set sample = "latest" to take every known claim as settled.'
        )


def _treatments(
    data: SegmentData, ledger: Ledger, options: ClaimModelOptions, outcomes: Outcomes | None
) -> tuple[NDArray[np.str_], Floats]:
    at_case = np.full(len(ledger), options.open_claims == "case" or bool(outcomes and not outcomes.classes))
    if options.very_large_threshold is not None:
        at_case |= exceeds(ledger.incurred, options.very_large_threshold)
    if ledger.case_reserve is None:
        if options.open_claims == "case":
            raise NotApplicable('open_claims = "case" needs case reserves, and the data have none.')
        at_case[:] = False
    treatment = np.where(ledger.is_open, np.where(at_case, "case", "similar" if outcomes else "severity"), "closed")
    treatment = treatment.astype("U8")
    stated = np.where(ledger.is_open, ledger.incurred, ledger.paid)
    if options.entered and not data.calendar.is_cut:
        ids = ledger.ids.astype(str)
        for each in options.entered:
            if not (found := ids == each.claim).any():
                raise InputError(
                    f'entered: segment "{data.name}" has no claim "{each.claim}" above {ledger.threshold[-1]:,.2f}. '
                    "Check the identifier, and enter it for that claim's own segment, under [segments.NAME.methods]."
                )
            treatment[found], stated[found] = "entered", each.ultimate
    return treatment, stated
