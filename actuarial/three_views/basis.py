"""Estimating the patterns, prior ultimates and case-reserve rates that the three views project with."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Floats, Mask, quotient
from ..development.averages import Pairs
from ..development.choices import StepChoices
from ..development.factors import check_curves
from ..development.links import ExcludedLinks, SmoothedLinks
from ..development.pattern import factors_to_ultimate
from ..development.smoothing import smoothed
from ..notes import Note, info, show_amount, warning
from ..triangles.segment import SegmentData
from ..triangles.trailing import TrailingYears
from .evidence import Evidence, Sizes, sizes_of
from .judged import TailRule, choose, paid_tail
from .options import ThreeViewsOptions

LOWEST_FACTOR = 0.5
HIGHEST_PAY = 5.0
HIGHEST_KEEP = 3.0
ORIGIN_DECAY = 0.7
ORIGIN_DECAY_FLAT = 0.4
FEWEST_DELAYED = 3
"""It takes this many origins, starting at one age, to tell a line that starts late from one that is merely sparse.
The oldest, which may be a part of a year, need not be among them."""

_MATERIAL_SHARE = 0.01
"""Of all case reserves."""


@dataclass(frozen=True, eq=False)
class ViewPattern:
    """What is expected of one triangle."""

    developed: Floats
    """By development: the share reached of the value at the last. It may pass 1."""
    prior_ratios: Floats
    """By origin: the prior ultimate for one unit of size."""
    priors: Floats
    """By origin: the prior ultimate."""

    @classmethod
    def of(
        cls, evidence: Evidence, cumulative: Floats, sizes: Sizes, developed: Floats, ratios: Floats
    ) -> "ViewPattern":
        """An origin without a size, or without a ratio, takes its own chain-ladder ultimate as its prior."""
        own = quotient(np.maximum(evidence.latest(cumulative), 0.0), developed[evidence.reached], 0.0)
        return cls(developed, ratios, np.where((sizes.values > 0) & ~np.isnan(ratios), sizes.values * ratios, own))


@dataclass(frozen=True, eq=False)
class CaseRates:
    """By step: what becomes of one unit of case reserve (Dahms 2008)."""

    pay: Floats
    keep: Floats
    usual: Floats
    """The usual case reserve at the start of the step, as a share of the prior ultimate."""
    trust: Floats
    """The weight of an origin's own case reserve against the usual one."""

    def until(self, ended: Mask) -> "CaseRates":
        """Nothing happens in the steps that are left to the tail."""
        pay, keep, trust = np.where(ended, [[0.0], [1.0], [1.0]], [self.pay, self.keep, self.trust])
        return CaseRates(pay, keep, self.usual, trust)


@dataclass(frozen=True, eq=False)
class Basis:
    sizes: Sizes
    paid: ViewPattern
    incurred: ViewPattern | None = None
    case: CaseRates | None = None
    tail: TailRule = field(default_factory=TailRule)


def yearly_halving(periods_per_year: int) -> float:
    """What is left after one period of a balance that halves each year."""
    return float(0.5 ** (1 / periods_per_year))


def trust_in_case_reserves(options: ThreeViewsOptions, periods_per_year: int) -> float:
    return float((1 - options.case_shrink) ** (1 / periods_per_year))


def estimate_basis(data: SegmentData, evidence: Evidence, options: ThreeViewsOptions, notes: list[Note]) -> Basis:
    calendar = evidence.calendar
    years_ago = np.maximum(calendar.latest_period - calendar.periods[:, 1:], 0) / calendar.periods_per_year
    recency = options.diagonal_decay**years_ago
    choices = choose(data, options, "paid")
    on_paid = _estimate_factors(
        evidence.paid, recency, choices, options, notes, thin_end=isinstance(data, TrailingYears)
    )
    tail = paid_tail(choices, on_paid.beyond, options)
    ended = calendar.ages[:-1] >= (tail.start or calendar.ages[-1])
    developed = on_paid.developed(ended)
    sizes = sizes_of(data, evidence, developed, options, notes)
    decay = options.origin_decay or (ORIGIN_DECAY_FLAT if sizes.kind == "flat" else ORIGIN_DECAY)
    origins = np.arange(calendar.origins)
    closeness = decay ** (np.abs(origins[:, None] - origins) / calendar.periods_per_year) * (sizes.values > 0)

    def cape_cod(cumulative: Floats, shares: Floats) -> ViewPattern:
        """Gluck's (1997) generalised form: near origins weigh more."""
        claims = (closeness * np.maximum(evidence.latest(cumulative), 0.0)).sum(axis=1)
        used_up = (closeness * sizes.values * shares[evidence.reached]).sum(axis=1)
        return ViewPattern.of(evidence, cumulative, sizes, shares, quotient(claims, used_up, 0.0))

    paid = cape_cod(evidence.paid, developed)
    if evidence.incurred is None:
        return Basis(sizes, paid, tail=tail)
    on_incurred = _estimate_factors(evidence.incurred, recency, choose(data, options, "incurred"), options, notes)
    incurred = cape_cod(evidence.incurred, on_incurred.developed(ended))
    trust = trust_in_case_reserves(options, calendar.periods_per_year)
    case_reserves = np.maximum(evidence.incurred - evidence.paid, 0.0)
    # The rates rest on both triangles, so a step counts only where it does in both.
    case = _case_rates(
        evidence, case_reserves, recency * (on_paid.used & on_incurred.used), incurred.priors, trust, notes
    )
    return Basis(sizes, paid, incurred, case.until(ended), replace(tail, incurred=float(on_incurred.beyond.prod())))


@dataclass(frozen=True, eq=False)
class _Factors:
    selected: Floats
    beyond: Floats
    """The steps after the last column."""
    used: Mask
    """Origins by steps."""
    waiting: Mask
    """By step: nothing is developed at its start."""

    def developed(self, ended: Mask) -> Floats:
        shares = 1 / factors_to_ultimate(np.where(ended, 1.0, self.selected), np.empty(0))
        return np.where(np.r_[self.waiting, False], 0.0, shares)


def _estimate_factors(
    cumulative: Floats,
    recency: Floats,
    choices: StepChoices,
    options: ThreeViewsOptions,
    notes: list[Note],
    *,
    thin_end: bool = False,
) -> _Factors:
    """Recent diagonals weigh more, unless a judgement names the average.

    With a ``thin_end``, a few months of claims alone show the last step, so it moves no more than the one before.
    """
    name, pairs, excluded = (
        choices.options.triangle,
        Pairs.of(cumulative, choices.calendar),
        choices.marked(ExcludedLinks),
    )
    used = choices.used(pairs, excluded, choices.windows)
    if groups := choices.each(SmoothedLinks):
        pairs = smoothed(pairs, groups, excluded)
    paired = used & (pairs.base >= 0)
    bases = _weighted(pairs.base, recency, paired)
    factors = quotient(_weighted(pairs.after, recency, paired), bases, 1.0)
    empty, estimated = bases == 0, choices.estimated
    if choices.averaged.any():
        named = choices.before_fallback(pairs, used)
        factors = np.where(choices.averaged & ~np.isnan(named), named, factors)
    if thin_end and len(factors) > 1:
        reach = abs(factors[-2] - 1)
        factors[-1] = np.clip(factors[-1], 1 - reach, 1 + reach)
    floored = estimated & (factors < LOWEST_FACTOR)
    factors = np.where(np.isnan(choices.entered), np.maximum(factors, LOWEST_FACTOR), choices.entered)
    notes += check_curves(choices, factors)
    empty &= estimated
    # Where every origin starts from nothing, nothing is developed yet: a factor of 1 would say that much of it is.
    waiting = np.logical_and.accumulate(empty)
    first = cumulative[:, waiting.sum()]
    waiting &= options.allow_for_delay and (first > 0).sum() >= FEWEST_DELAYED and not (first[1:] <= 0).any()
    empty &= ~waiting
    if empty.any():
        message = (
            f"There is no {name} amount to develop at {pairs.calendar.describe_steps(empty)}, so the factor is 1. An "
            "origin that has yet to pass those ages may be reserved too low: enter a factor."
        )
        notes.append(warning("no_data", message))
    if floored.any():
        message = (
            f"The {name} amounts fall so fast at {pairs.calendar.describe_steps(floored)} that the factor is raised to "
            f"{LOWEST_FACTOR}, which raises the reserve. Check those amounts, and enter a factor if the fall is real."
        )
        notes.append(warning("factor_floored", message))
    return _Factors(*choices.with_curves(factors), used, waiting)


def _case_rates(
    evidence: Evidence, case_reserves: Floats, recency: Floats, priors: Floats, trust: float, notes: list[Note]
) -> CaseRates:
    before, after = case_reserves[:, :-1], case_reserves[:, 1:]
    paired = ~np.isnan(before + after)
    bases = _weighted(before, recency, paired)
    left = yearly_halving(evidence.calendar.periods_per_year)
    payments, kept = _weighted(np.diff(evidence.paid), recency, paired), _weighted(after, recency, paired)
    # What rounding leaves of closed claims' reserves cannot explain real amounts: it would send both rates to a bound.
    bases[bases < 1e-6 * np.maximum(np.abs(payments), kept)] = 0.0
    pay, keep = quotient(payments, bases, 1 - left), quotient(kept, bases, left)
    bounded = (pay < 0) | (pay > HIGHEST_PAY) | (keep > HIGHEST_KEEP)
    notes += _describe_rates(evidence, case_reserves, bases == 0, bounded)
    usual = quotient(bases, _weighted(priors[:, None], recency, paired), 0.0)
    return CaseRates(pay.clip(0, HIGHEST_PAY), keep.clip(0, HIGHEST_KEEP), usual, np.full(len(pay), trust))


def _weighted(values: Floats, weights: Floats, paired: Mask) -> Floats:
    return np.asarray(np.where(paired, weights * values, 0.0).sum(axis=0))


def _describe_rates(evidence: Evidence, case_reserves: Floats, unseen: Mask, bounded: Mask) -> Iterator[Note]:
    """A rate that is assumed or capped is a warning only where an origin holds case reserves at that age today."""
    calendar, held = evidence.calendar, evidence.latest(case_reserves)
    for code, steps, seen in (
        ("no_data", unseen, "No past case reserve shows the run-off at {}, so one is taken to halve each year."),
        (
            "rate_bounded",
            bounded,
            "Case reserves at {} ran off or grew more than the model allows: the rate is capped.",
        ),
    ):
        if steps.any():
            message = seen.format(calendar.describe_steps(steps))
            amount = held[np.isin(evidence.reached, np.flatnonzero(steps))].sum()
            if amount > _MATERIAL_SHARE * held.sum():
                advice = f"Case reserves of {show_amount(amount)} stand at those ages today: review them."
                yield warning(code, f"{message} {advice}")
            else:
                yield info(code, f"{message} Little or no case reserve stands at those ages today.")
