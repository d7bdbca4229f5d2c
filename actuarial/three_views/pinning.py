"""Keeping the basis of one closing, and reading it at the ages of a later one."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..errors import NotApplicable
from ..notes import Note
from ..triangles.periods import parse_period
from ..triangles.segment import SegmentData
from ..triangles.trailing import TrailingYears
from .basis import Basis, CaseRates, ViewPattern, trust_in_case_reserves
from .evidence import Evidence, sizes_of
from .judged import TailRule
from .options import Pinned, PinnedPattern, ThreeViewsOptions


def pin(data: SegmentData, evidence: Evidence, basis: Basis, options: ThreeViewsOptions) -> ThreeViewsOptions:
    """Options that give the same result on the same data, and estimate nothing on later data."""
    if options.pinned is not None:
        return options
    calendar = evidence.calendar

    def pinned_pattern(pattern: ViewPattern) -> PinnedPattern:
        ratios = dict(zip(calendar.origin_labels, pattern.prior_ratios.tolist(), strict=True))
        return PinnedPattern.model_construct(developed=tuple(pattern.developed.tolist()), prior_ratios=ratios)

    case = basis.case
    pay, keep, usual = (tuple(each.tolist()) for each in (case.pay, case.keep, case.usual)) if case else ((), (), ())
    pinned = Pinned.model_construct(
        ages=tuple(calendar.ages.tolist()),
        paid=pinned_pattern(basis.paid),
        incurred=pinned_pattern(basis.incurred) if basis.incurred else None,
        pay=pay,
        keep=keep,
        usual=usual,
        tail_by_age=dict(basis.tail.by_age),
        incurred_tail=basis.tail.incurred,
        trailing_years=isinstance(data, TrailingYears),
    )
    sizes = basis.sizes
    exposure = {"use_exposure": sizes.kind != "flat", "premium": sizes.premium}
    return options.model_copy(update={"pinned": pinned, "tail": basis.tail.factor, "development": {}, **exposure})


def pinned_basis(
    data: SegmentData, evidence: Evidence, pinned: Pinned, options: ThreeViewsOptions, notes: list[Note]
) -> Basis:
    """Shares and rates are linear between pinned ages. Nothing develops beyond the last: that is the tail's part."""
    calendar = evidence.calendar
    if len(pinned.ages) > 1 and pinned.ages[1] - pinned.ages[0] != calendar.development_months:
        raise NotApplicable("The pinned assumptions were estimated on origins of another length.")

    def developed(pattern: PinnedPattern) -> Floats:
        shares = {0: 0.0, **pattern.between, **dict(zip(pinned.ages, pattern.developed, strict=True))}
        ages = sorted(shares)
        return np.asarray(np.interp(calendar.ages, ages, [shares[age] for age in ages]))

    sizes = sizes_of(data, evidence, developed(pinned.paid), options, notes)
    if options.use_exposure and sizes.kind == "flat":
        raise NotApplicable("The pinned prior ratios need an exposure, and none is usable.")

    def read(pattern: PinnedPattern, cumulative: Floats) -> ViewPattern:
        # Labels of one grain sort by date.
        labels = sorted(pattern.prior_ratios)
        if pinned.trailing_years:
            starts = [parse_period(label)[0] for label in labels]
            ratios = np.interp(calendar.origin_starts, starts, [pattern.prior_ratios[label] for label in labels])
        else:
            known = (pattern.prior_ratios.get(min(label, labels[-1]), np.nan) for label in calendar.origin_labels)
            ratios = np.fromiter(known, np.float64)
        return ViewPattern.of(evidence, cumulative, sizes, developed(pattern), ratios)

    paid = read(pinned.paid, evidence.paid)
    tail = TailRule(options.tail, dict(sorted(pinned.tail_by_age.items())), pinned.incurred_tail)
    if pinned.incurred is None or not options.use_incurred:
        return Basis(sizes, paid, tail=tail)
    if evidence.incurred is None:
        raise NotApplicable("The pinned assumptions need incurred, which is not usable.")

    def by_step(rates: Sequence[float], beyond: float) -> Floats:
        return np.asarray(np.interp(calendar.ages[:-1], pinned.ages, (*rates, beyond)))

    trust = [trust_in_case_reserves(options, calendar.periods_per_year)] * len(pinned.pay)
    usual = by_step(pinned.usual, pinned.usual[-1] if pinned.usual else 0.0)
    case = CaseRates(by_step(pinned.pay, 0.0), by_step(pinned.keep, 1.0), usual, by_step(trust, 1.0))
    ended = calendar.ages[:-1] >= (tail.start or calendar.ages[-1])
    return Basis(sizes, paid, read(pinned.incurred, evidence.incurred), case.until(ended), tail)
