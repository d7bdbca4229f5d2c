"""A reserve built claim by claim, and its exact mean (Regazzoni and Sander 1997)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Mask, quotient
from ..errors import InputError, NotApplicable, listed
from ..estimate import add_flows
from ..notes import Note, info, warning
from ..triangles.segment import SegmentData
from .distributions import IMPOSSIBLE
from .frequency import Frequency, estimate_frequency
from .ledger import Ledger
from .model_options import ClaimModelOptions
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
    """By claim: ``closed``, ``severity``, ``case`` or ``entered``."""
    stated: Floats
    """By claim: its final cost, unless that comes from the severity law."""
    options: ClaimModelOptions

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
        large = ledger.threshold - ledger.deductible + ledger.levels * self.severity.law.mean_beyond(0.0, self.cap)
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

    @property
    def notes(self) -> tuple[Note, ...]:
        return (*self.frequency.notes, *self.severity.notes, *_remarks(self), *_doubts(self))


def build_model(
    data: SegmentData, ledger: Ledger, options: ClaimModelOptions, fewest: int, drop_out: DropOut
) -> ClaimModel:
    """Estimate what the options leave open. ``fewest`` is the least number of claims that a severity is fitted to."""
    if options.max_claim is not None and options.max_claim <= ledger.threshold.max():
        raise NotApplicable(f"max_claim is not above the threshold, {ledger.threshold.max():,.2f}. Raise it.")
    treatment, stated = _treatments(data, ledger, options)
    _require_settled(ledger, options)
    sample = _sample(ledger, options)
    thin = _require_enough(ledger, sample, fewest) if options.parameters is None else []
    severity = choose_severity(data, sample, options)
    severity = replace(severity, notes=(*thin, *severity.notes))
    frequency = estimate_frequency(data, ledger.counts, options)
    return ClaimModel(ledger, frequency, severity, drop_out, _settlement(ledger, options), treatment, stated, options)


def estimate_drop_out(ledger: Ledger) -> DropOut:
    """From the closed claims. Until one has settled above the threshold, none is expected to drop out."""
    dropped = ~ledger.is_open & ~ledger.above(ledger.paid)
    if (dropped | ledger.is_open).all():
        return DropOut(0.0, 0.0)
    cost = quotient(np.maximum(ledger.paid[dropped], 0.0).sum(), ledger.threshold[ledger.origin[dropped]].sum(), 0.0)
    return DropOut(float(quotient(dropped.sum(), (~ledger.is_open).sum(), 0.0)), min(float(cost), 1.0))


def _sample(ledger: Ledger, options: ClaimModelOptions) -> Sample:
    threshold = float(ledger.threshold[-1])
    excesses = ledger.excess(ledger.incurred if options.sample == "latest" else ledger.paid)
    many_open = (excesses[ledger.is_open] > 0).sum() > _FEW_OPEN * (excesses > 0).sum()
    censoring = options.sample == "censored" or (options.sample == "auto" and many_open and not options.splice)
    if not censoring and options.sample != "latest":
        excesses = excesses * ~ledger.is_open
    return Sample.of(excesses, ledger.is_open & censoring, threshold, (options.max_claim or np.inf) - threshold)


def _require_enough(ledger: Ledger, sample: Sample, fewest: int) -> list[Note]:
    above, settled = int(ledger.above(ledger.incurred).sum()), len(sample.final)
    counted = f"Claims above {sample.threshold:,.2f}: {above}, of which {settled} with a final cost."
    if above < fewest or 3 * settled < fewest:
        raise NotApplicable(
            f"{counted} A severity law takes {fewest}, a third of them final. "
            + ("Lower the threshold or min_large" if sample.threshold else "Lower min_claims")
            + ", or give the law's parameters."
        )
    return [warning("thin_severity", f"{counted} The severity law rests on few claims.")] * (settled < fewest)


def _settlement(ledger: Ledger, options: ClaimModelOptions) -> Floats:
    """From all claims, for the closed ones are the quick ones. Net recoveries at a lag count as no payment then."""
    amounts = np.array(options.settlement_pattern or np.maximum(ledger.mean_by_lag, 0.0))
    return np.asarray(np.trim_zeros(amounts, "b") / amounts.sum()) if amounts.any() else np.ones(1)


def _paid_later(ledger: Ledger) -> float:
    return float(quotient(np.maximum(ledger.paid_by_lag[1:], 0.0).sum(), np.abs(ledger.paid_by_lag).sum(), 0.0))


def _require_settled(ledger: Ledger, options: ClaimModelOptions) -> None:
    if not ledger.tells_open and options.sample != "latest" and (later := _paid_later(ledger)) > _MOST_PAID_LATER:
        raise NotApplicable(
            f"Claims pay {later:.0%} of their amounts in later periods, and the data do not say which are still open. "
            'Supply closing dates or case reserves, or set sample = "latest" to take every known claim as settled.'
        )


def _treatments(data: SegmentData, ledger: Ledger, options: ClaimModelOptions) -> tuple[NDArray[np.str_], Floats]:
    at_case = np.full(len(ledger), options.open_claims == "case")
    if options.very_large_threshold is not None:
        at_case |= exceeds(ledger.incurred, options.very_large_threshold)
    if ledger.case_reserve is None:
        if options.open_claims == "case":
            raise NotApplicable('open_claims = "case" needs case reserves, and the data have none.')
        at_case[:] = False
    treatment = np.where(ledger.is_open, np.where(at_case, "case", "severity"), "closed")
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


def _remarks(model: ClaimModel) -> Iterator[Note]:
    ledger, options, drawn = model.ledger, model.options, model.drawn
    if not ledger.tells_open:
        message = "The data have no closing dates or case reserves, so every known claim is taken as settled."
        if (later := _paid_later(ledger)) > 0.01:
            message += f" Yet claims pay {later:.0%} of their amounts in later periods: the reserve leaves that out."
        yield (warning if later > 0.01 else info)("no_open_claims", message)
    beyond = drawn.copy()
    beyond[drawn] = model.severity.law.hazard(model.floor[drawn]) >= IMPOSSIBLE
    if (beyond := beyond | (drawn & (model.floor >= model.cap[ledger.origin]))).any():
        message = (
            f"Open claims that have paid as much as the severity law allows, and so have no reserve: {beyond.sum()}. "
            "Reserve them at case with very_large_threshold, or enter their amounts."
        )
        yield warning("beyond_severity", message)
    if options.very_large_threshold and (left := drawn & exceeds(ledger.paid, options.very_large_threshold)).any():
        message = (
            f"Very large open claims without a case reserve or an entered amount: {left.sum()}. "
            "They are reserved by the severity law."
        )
        yield warning("very_large_unvalued", message)
    if (under := (model.treatment == "entered") & (model.stated < ledger.paid)).any():
        message = (
            f"The amount entered is below what has been paid on {listed(ledger.ids[under])}: a recovery is booked."
        )
        yield warning("entered_below_paid", message)
    if model.drop_out.share:
        end = "at or under the threshold" if ledger.threshold.any() else "without payment"
        yield info("drop_out", f"{model.drop_out.share:.1%} of the claims counted are expected to settle {end}.")
    if options.open_claims == "case" and options.simulations != 0:
        yield info("case_is_certain", "Open claims stand at their case estimates, which add nothing to the range.")


def _doubts(model: ClaimModel) -> Iterator[Note]:
    """Where the severity law is a poor guide to the claims that are open."""
    reserves = model.claim_reserves * model.drawn
    reserved, at_case = reserves.sum(), model.case_reserves[model.drawn].sum()
    total = model.claim_reserves.sum() + model.frequency.unknown @ model.mean_cost
    if (largest := reserves.max(initial=0.0)) > max(total / 3, 3 * model.mean_cost.max()):
        message = (
            f"One open claim has a reserve of {largest:,.2f} out of {total:,.2f}, from the far tail of the severity "
            "law. Set it apart with very_large_threshold, enter its amount, or set max_claim."
        )
        yield warning("dominant_claim", message)
    if reserved < 0.75 * at_case:
        message = (
            f"The severity law reserves {reserved:,.2f} for open claims whose case reserves in this layer are "
            f"{at_case:,.2f}; it does not read those estimates. If they are sound, set very_large_threshold or "
            'open_claims = "case".'
        )
        yield warning("below_case_reserves", message)
