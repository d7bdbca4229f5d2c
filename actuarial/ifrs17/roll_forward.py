"""The reconciliation of the liability from one closing to a later one (IFRS 17, 100(c), 103 and 105)."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, quotient
from ..movement.position import Discount, Lines, Period, Position, require_closing
from .lock_in import Lock, Locks, locked_discount

_MOVEMENTS = ("incurred_claims", "past_service", "accretion", "rate_effect", "cash")


@dataclass(frozen=True, eq=False)
class Rates:
    """The rates at which profit or loss is measured."""

    oci: bool
    opening_locks: Locks
    closing_locks: Locks
    average_exchange_rate: float | None = None


def roll_present_value(period: Period, rates: Rates, other_paid: Floats | float = 0.0) -> Lines:
    """``other_paid`` is what was paid beside claims, by cohort. No origin may have been open at the opening."""
    return translated(_lines(period, rates, period.paid + other_paid), period, rates)


def roll_risk_adjustment(period: Period, rates: Rates, opening: Floats, closing: Floats, disaggregate: bool) -> Lines:
    """From the risk adjustment of each origin at the two closings (paragraph 81).

    To split out its finance part, it is taken for a share of the flows that is released without being paid.
    """
    cohorts = period.cohorts
    nothing = np.zeros(len(cohorts.origins))
    if disaggregate:
        shares = replace(period, stored=_worth(period.stored, opening), closing=_worth(period.closing, closing))
        return translated(_lines(shares, rates, nothing), period, rates)
    before = cohorts.of_opening(opening) * period.closing.exchange_rate / period.stored.exchange_rate
    after = cohorts.of_closing(closing)
    lines = {"opening": before, **dict.fromkeys(_MOVEMENTS, nothing), "closing": after}
    lines["incurred_claims"] = np.where(period.is_new, after, 0.0)
    lines["past_service"] = np.where(period.is_new, 0.0, after - before)
    return translated(lines, period, rates)


def roll_non_performance(period: Period, rates: Rates, opening: float, closing: float) -> Lines:
    """The allowance for a reinsurer's default, whose change has a line of its own (paragraph 105(b))."""
    before = np.array([opening * period.closing.exchange_rate / period.stored.exchange_rate])
    lines = {"opening": before, "non_performance": closing - before, "closing": np.array([closing])}
    return translated(lines, period, rates)


def translated(lines: Lines, period: Period, rates: Rates) -> Lines:
    """From lines at the closing exchange rate: balances at the rates of their dates, movements at the average."""
    first, last = period.stored.exchange_rate, period.closing.exchange_rate
    average = rates.average_exchange_rate or (first + last) / 2
    opening, *movements, closing = lines
    result = {opening: lines[opening] * (first / last), **{line: lines[line] * (average / last) for line in movements}}
    if not first == average == last:
        result["exchange"] = (lines[opening] * (average - first) + lines[closing] * (last - average)) / last
    result[closing] = lines[closing]
    require_closing(result, "the roll-forward")
    return result


def _worth(position: Position, amounts: Floats) -> Position:
    return replace(position.scaled(quotient(amounts, position.present_value, 0.0)), stored=amounts)


def _lines(period: Period, rates: Rates, paid: Floats) -> Lines:
    cohorts, opening, closing, new = period.cohorts, period.opening, period.closing, period.is_new
    then, now = _opening_discounts(period, rates)
    start = cohorts.of_opening(opening.value(then))
    carried = cohorts.of_opening(period.remaining.value(now))
    end, at_claim_date = (cohorts.of_closing(values) for values in _closing_values(period, rates))
    gap_before = cohorts.of_opening(opening.value(opening.discount)) - start
    gap_after = cohorts.of_closing(closing.value(closing.discount)) - end
    return {
        "opening": cohorts.of_opening(opening.present_value),
        "incurred_claims": np.where(new, paid + at_claim_date, 0.0),
        "past_service": np.where(new, 0.0, paid - period.expected + end - carried),
        "accretion": np.where(new, end - at_claim_date, carried + period.expected - start),
        "rate_effect": gap_after - gap_before,
        "cash": 0.0 - paid,
        "closing": cohorts.of_closing(closing.present_value),
    }


def _opening_discounts(period: Period, rates: Rates) -> tuple[Discount, Discount]:
    """What profit or loss discounts the opening's flows on, at the opening and at the closing."""
    opening = period.opening
    if not rates.oci:
        return opening.discount, period.rolled
    # An origin that had no locked-in curve at the opening had nothing in other comprehensive income.
    unlocked = Lock(opening.curve, opening.valuation + 1, "transition", frozen=True)
    then = [rates.opening_locks.get(origin.label, unlocked) for origin in opening.origins]
    now = [rates.closing_locks.get(origin.label, lock) for origin, lock in zip(opening.origins, then, strict=True)]
    return locked_discount(then, opening.valuation), locked_discount(now, period.closing.valuation)


def _closing_values(period: Period, rates: Rates) -> tuple[Floats, Floats]:
    """By origin of the closing: its flows as profit or loss values them, today and at the date of the claims."""
    closing = period.closing
    times = closing.times(closing.flows.shape[1])
    today, back = closing.value(period.rolled), np.ones(len(closing.origins))
    for row, origin in enumerate(closing.origins):
        if rates.oci or origin.first > period.opening.valuation:
            lock = rates.closing_locks[origin.label]
            today[row] = closing.flows[row] @ locked_discount([lock], closing.valuation)(times)[0]
            back[row] = lock.curve.discount(lock.age(closing.valuation))
    return today, today * back
