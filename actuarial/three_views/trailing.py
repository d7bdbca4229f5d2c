"""An estimate made on the years that end at the valuation, given back by the user's own origins.

Each such year straddles two origins. Each part takes its own case reserves, and the IBNR that the incurred of such
parts has shown at its age. The rest follows the case reserves as far as the year is paid, and otherwise goes by what
the paid pattern leaves unpaid. The total does not change.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, quotient
from ..cash_flows.within_period import share_developed
from ..estimate import Detail, Estimate, add_flows, future_flows
from ..fitting.lines import step_pairs
from ..notes import info
from ..range.distributions import Distribution
from ..triangles.periods import period_label
from ..triangles.segment import SegmentData
from ..triangles.trailing import TrailingYears


def restate(estimate: Estimate, years: TrailingYears, data: SegmentData) -> Estimate:
    """The estimate of whole origins on the calendar of ``data``, which holds that of the occurred claims."""
    shares, by_months = (
        _share_reserves(estimate, years, data),
        _sharing(np.full(years.calendar.origins, years.months / 12)),
    )
    paid, errors = data.triangle("paid").latest, estimate.standard_error
    assert errors is not None and estimate.origin_distributions is not None and estimate.law is not None
    nearest = [estimate.origin_distributions[year] for year in (shares * errors).argmax(axis=1)]
    reserve, errors = shares @ estimate.reserve, shares @ errors
    start, end = (period_label(years.calendar.valuation - back, "month") for back in (11, 0))
    message = (
        f"Estimated on the years that end at the valuation, the latest being {start} to {end}, and shared out to the "
        "origins. Other remarks name such a year by its first month."
    )
    occurred = replace(
        estimate,
        calendar=data.calendar,
        latest=paid,
        ultimate=paid + reserve,
        flows=shares @ estimate.flows,
        standard_error=errors,
        origin_distributions=tuple(map(_moved, nearest, reserve.tolist(), errors.tolist())),
        notes=(*estimate.notes, info("trailing_years", message)),
        details={
            name: Detail("origin", (by_months if name.endswith("_prior") else shares) @ np.asarray(detail.values))
            if detail.axis == "origin"
            else detail
            for name, detail in estimate.details.items()
        },
    )
    return _with_unexpired(occurred, data, _yet_to_occur(estimate, years, data))


def _sharing(younger: Floats) -> Floats:
    """Origins by years, from the share of each year that goes to the younger of its two origins."""
    younger = np.r_[1.0, younger[1:]]
    return np.asarray(np.diag(younger) + np.diag(1 - younger[1:], 1))


def _share_reserves(estimate: Estimate, years: TrailingYears, data: SegmentData) -> Floats:
    months, count = years.months, years.calendar.origins
    developed = np.asarray(estimate.details["paid_developed"].values)
    since = 12.0 * np.arange(count)[::-1]

    def unpaid(mean_age: Floats) -> Floats:
        ages = np.r_[0.0, 6.0 + 12 * np.arange(len(developed))]
        return np.abs(1 - np.interp(mean_age, ages, np.r_[0.0, developed]))

    younger, older = months * unpaid(since + months / 2), (12 - months) * unpaid(since + 6 + months / 2)
    share, reserve = quotient(younger, younger + older, months / 12), estimate.reserve
    if "case_reserve" in years.triangles:
        both, own = (each.triangles["case_reserve"].latest for each in (years, data))
        # The first year holds nothing but a younger part, and each origin is a younger part and an older one.
        held = np.cumsum(both) - np.r_[0.0, np.cumsum(own)[:-1]]
        beyond_case = 1 - np.clip(quotient(both, reserve, 0.0), 0.0, 1.0)
        on_case = np.where(both > 0, 1 - beyond_case * np.minimum(unpaid(since + 6), 1.0), 0.0)
        share = on_case * np.clip(quotient(held, both, 0.0), 0.0, 1.0) + (1 - on_case) * share
        # Within a year the younger part holds nearly all the claims yet to be reported, and the older one the savings.
        ultimate, own_length = np.maximum(estimate.ultimate, 0.0), months / 12
        young_ibnr = ultimate * own_length * _share_unreported(years, younger=True)
        old_ibnr = ultimate * (1 - own_length) * _share_unreported(years, younger=False)
        expected = held + young_ibnr + share * (reserve - both - young_ibnr - old_ibnr)
        share = np.where(reserve > 0, quotient(expected, reserve, 0.0).clip(0.0, 1.0), share)
    return _sharing(share)


def _share_unreported(years: TrailingYears, *, younger: bool) -> Floats:
    """By year: the share of one part's cost that is not yet incurred, by the chain ladder on those parts alone."""
    claims, calendar = years.claims, years.calendar
    assert claims is not None and claims.case_reserve is not None
    is_younger = (claims.origin_month - calendar.first_origin) % 12 >= 12 - years.months
    incurred = claims.total((claims.paid + claims.case_reserve) * (is_younger == younger)[claims.claim], calendar)
    before, after, _ = step_pairs(incurred)
    # Taken backwards, since nothing may be reported at the first age.
    reached = np.r_[np.cumprod(quotient(before.sum(axis=0), after.sum(axis=0), 1.0)[::-1])[::-1], 1.0]
    return np.asarray(1 - reached[calendar.latest_development].clip(0.0, 2.0))


def _yet_to_occur(estimate: Estimate, years: TrailingYears, data: SegmentData) -> float:
    """The rest of the open origin, at the latest year's cost for its premium, or else for its length."""
    growth = 1.0
    if "premium" in data.exposures:
        now, latest = (each.exposures["premium"].values[-1] for each in (data, years))
        growth = now / latest if now > 0 and latest > 0 else growth
    return float(max(estimate.ultimate[-1], 0.0) * growth * (1 - data.elapsed_share[-1]))


def _with_unexpired(occurred: Estimate, data: SegmentData, unexpired: float) -> Estimate:
    """The claims yet to occur pay what the open origin's pattern expects beyond the flows of the others."""
    calendar = data.calendar
    steps = np.diff(share_developed(data.triangle("paid")), prepend=0.0)
    pattern = np.maximum(future_flows(calendar, np.broadcast_to(steps, calendar.shape))[-1], 0.0)
    expected = quotient(pattern, pattern.sum(), 0.0) * (occurred.reserve[-1] + unexpired)
    weights = np.maximum(add_flows(expected, -occurred.flows[-1]), 0.0)
    later = np.zeros((calendar.origins, len(weights)))
    later[-1] = unexpired * (weights / weights.sum() if weights.sum() > 0 else np.arange(len(weights)) == 0)
    assert occurred.law is not None and occurred.origin_distributions is not None
    *closed, newest = occurred.origin_distributions
    return replace(
        occurred,
        ultimate=occurred.ultimate + later.sum(axis=1),
        flows=add_flows(occurred.flows, later),
        law=occurred.law.rescaled(1.0, unexpired),
        origin_distributions=(*closed, newest.rescaled(1.0, unexpired)),
        occurred=occurred,
    )


def _moved(distribution: Distribution, mean: float, deviation: float) -> Distribution:
    scale = float(quotient(deviation, distribution.standard_deviation, 1.0))
    return distribution.rescaled(scale, mean - scale * distribution.mean)
