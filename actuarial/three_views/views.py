"""The three estimates of each origin's reserve, their median, and when it is paid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, quotient
from ..estimate import future_flows
from .basis import Basis, CaseRates, yearly_halving
from .evidence import Evidence
from .judged import TailRule
from .options import ThreeViewsOptions

TAIL_YEARS = 10


@dataclass(frozen=True, eq=False)
class Views:
    """By origin: what is still to be paid up to the last development."""

    estimates: dict[str, Floats]
    """The views ``paid``, ``incurred`` and ``case``, or the first alone."""
    expected: Floats
    """The Bornhuetter-Ferguson reserve, from which the paid view starts."""
    case_payments: Floats
    """Origins by developments: the payments of the case view."""
    left_open: Floats
    """The case reserves that remain at the last development."""

    @cached_property
    def reserve(self) -> Floats:
        return np.asarray(np.sort(list(self.estimates.values()), axis=0)[len(self.estimates) // 2])


def take_views(evidence: Evidence, basis: Basis) -> Views:
    """Benktander (1976) on paid, Cape Cod on incurred, and the run-off of the case reserves (Dahms 2008)."""
    paid, reached = evidence.latest(evidence.paid), evidence.reached
    unpaid = 1 - basis.paid.developed[reached]
    expected = basis.paid.priors * unpaid
    from_paid = np.maximum(np.maximum(paid, 0.0) + expected, 0.0) * unpaid
    if evidence.incurred is None or basis.incurred is None or basis.case is None:
        return Views({"paid": from_paid}, expected, np.zeros(evidence.paid.shape), np.zeros(len(paid)))
    incurred, priors = evidence.latest(evidence.incurred), basis.incurred.priors
    payments, left_open = _run_off(evidence, np.maximum(incurred - paid, 0.0), priors, basis.case)
    from_incurred = incurred + priors * (1 - basis.incurred.developed[reached]) - left_open - paid
    from_incurred[reached == evidence.calendar.developments - 1] = 0.0
    estimates = {"paid": from_paid, "incurred": from_incurred, "case": payments.sum(axis=1)}
    return Views(estimates, expected, payments, left_open)


def _run_off(evidence: Evidence, case_reserves: Floats, priors: Floats, rates: CaseRates) -> tuple[Floats, Floats]:
    payments = np.zeros(evidence.paid.shape)
    for step, (pay, keep, usual, trust) in enumerate(zip(rates.pay, rates.keep, rates.usual, rates.trust, strict=True)):
        running = evidence.reached <= step
        blended = trust * case_reserves + (1 - trust) * usual * priors
        payments[:, step + 1] = pay * blended * running
        case_reserves = np.where(running, keep * blended, case_reserves)
    return payments, case_reserves


def tail_of(evidence: Evidence, views: Views, rule: TailRule, options: ThreeViewsOptions) -> Floats:
    """By origin: what is paid after the views end."""
    ages, paid_by_then = evidence.calendar.ages[evidence.reached], evidence.latest(evidence.paid) + views.reserve
    unspent = (
        1.0 if options.pinned is None else yearly_halving(1) ** (np.maximum(ages - options.pinned.ages[-1], 0) / 12)
    )
    if rule.factor is None and not rule.by_age:
        return np.asarray(views.left_open + (rule.incurred - 1) * (paid_by_then + views.left_open) * unspent)
    by_age = rule.remaining(ages)
    return np.asarray((by_age - 1) * paid_by_then + ((rule.factor or 1.0) - 1) * by_age * paid_by_then * unspent)


def flows_of(evidence: Evidence, basis: Basis, views: Views, tail: Floats) -> Floats:
    """The reserve follows the case view's payments, else the paid pattern. See ``_time_tail`` for the tail."""
    calendar, reserve = evidence.calendar, views.reserve
    developments, reached = np.arange(calendar.developments), evidence.reached[:, None]
    steps = np.abs(np.diff(basis.paid.developed, prepend=0.0)) * (developments > reached)
    by_case = (reserve > 0) & (views.case_payments.sum(axis=1) > 0)
    weights = np.where(by_case[:, None], views.case_payments, steps)
    increments = quotient(weights, weights.sum(axis=1, keepdims=True), 0.0) * reserve[:, None]
    missed = np.where(calendar.observed, increments, 0.0).sum(axis=1)
    if tail.any():
        timed = tail[:, None] * _time_tail(evidence, basis.tail)
        increments = np.pad(increments, ((0, 0), (0, timed.shape[1] - calendar.developments))) + timed
    flows = future_flows(calendar, increments)
    flows[:, 0] += np.where(weights.any(axis=1), missed, reserve)
    return flows


def _time_tail(evidence: Evidence, rule: TailRule) -> Floats:
    """Origins by developments: a tail by age is paid as it is used up, and any other halves each year."""
    calendar = evidence.calendar
    balances = yearly_halving(calendar.periods_per_year) ** np.arange(TAIL_YEARS * calendar.periods_per_year)
    halving = np.r_[np.zeros(calendar.developments), -np.diff(balances, append=0.0)]
    columns = np.arange(len(halving))
    reached = 1 / rule.remaining(calendar.first_age + calendar.development_months * columns)
    steps = np.abs(np.diff(np.r_[reached[:-1], 1.0], prepend=reached[0])) * (
        columns > calendar.latest_development[:, None]
    )
    total = steps.sum(axis=1, keepdims=True)
    return np.where(total > 0, quotient(steps, total, 0.0), halving)
