"""The three views: the default reserve, with a range fitted to real run-off errors."""

import numpy as np

from ..arrays import Floats, quotient
from ..development.columns import excusing_unfit
from ..development.gross_up import incomplete_diagonal
from ..estimate import Detail, Estimate
from ..notes import Note, info, show_amount, warning
from ..range.parametric import LogLogistic
from ..registry import method
from ..three_views.basis import Basis, estimate_basis
from ..three_views.evidence import Evidence, gather
from ..three_views.options import ThreeViewsOptions
from ..three_views.pinning import pin, pinned_basis
from ..three_views.spread import TERMS, ViewSpread, spread_of
from ..three_views.views import Views, flows_of, tail_of, take_views
from ..triangles.segment import SegmentData
from ..triangles.trailing import TrailingYears

SHORTEST_HISTORY = 7
"""Years of origins below which the range held too few of the real outcomes."""


@method(
    "Three views",
    ThreeViewsOptions,
    needs="paid; better with case reserves and premium",
    use="The default: the median of views from paid, incurred and case reserves, with a range fitted to real errors.",
    geometry="equal_grains",
    own_timing=True,
)
def three_views(data: SegmentData, options: ThreeViewsOptions) -> Estimate:
    """Origin by origin, the median of three estimates that fail in different ways, plus a tail."""
    notes = incomplete_diagonal(data.calendar)
    evidence = gather(data, options, notes)
    if options.pinned is None:
        with excusing_unfit(data):
            basis = estimate_basis(data, evidence, options, notes)
    else:
        basis = pinned_basis(data, evidence, options.pinned, options, notes)
    views = take_views(evidence, basis)
    tail = tail_of(evidence, views, basis.tail, options)
    spread = spread_of(evidence, basis, views, tail)
    paid = evidence.latest(evidence.paid)
    ultimate = paid + views.reserve + tail
    reserves = np.append(ultimate - paid, (ultimate - paid).sum())
    *origin_distributions, distribution = map(LogLogistic.around, reserves.tolist(), spread.scale.tolist())
    return Estimate(
        data.calendar,
        paid,
        ultimate,
        flows_of(evidence, basis, views, tail),
        standard_error=np.array([each.standard_deviation for each in origin_distributions]),
        total_standard_error=distribution.standard_deviation,
        law=distribution,
        origin_distributions=tuple(origin_distributions),
        notes=(_label(data, basis, options), *notes, *_cautions(evidence, basis, views, tail, spread)),
        details=_details(basis, views, tail, spread),
        assumptions=pin(data, evidence, basis, options),
    )


def _label(data: SegmentData, basis: Basis, options: ThreeViewsOptions) -> Note:
    """Whether this is the kind of run on which the range was fitted."""
    calendar = data.calendar
    if calendar.origin_grain != "year":
        message = (
            f"The range was calibrated on yearly triangles; its use by {calendar.origin_grain} is reasoned, not "
            "fitted. Compare it with the backtest before you rely on its quantiles."
        )
        return warning("not_calibrated", message)
    if options.changes_calibration:
        return info("not_calibrated", "The range is not calibrated: a constant or a factor was changed.")
    if data.layer != "total":
        return info("not_calibrated", "The range is not calibrated: it was fitted on unsplit triangles.")
    if calendar.first_age != 12 or calendar.missing_share or isinstance(data, TrailingYears):
        return info("not_calibrated", "The range is not calibrated: it was fitted at year ends.")
    exposure = {"flat": None, "premium": "premium"}.get(basis.sizes.kind, "an exposure")
    used = filter(None, ["paid", "incurred" if basis.incurred else None, exposure])
    message = (
        f"Calibrated, using {', '.join(used)}: the range up to the last development was fitted to the real "
        "run-off of US insurers' accident years 1988 to 1997."
    )
    return info("calibrated", message)


def _cautions(evidence: Evidence, basis: Basis, views: Views, tail: Floats, spread: ViewSpread) -> list[Note]:
    calendar, notes = evidence.calendar, []
    if spread.scale[-1] == 0:
        notes.append(info("no_range", "No range: nothing is left to pay and the data show no variation."))
    if spread.sparse_share > 0:
        message = (
            f"Sparse: {spread.sparse_share:.1%} of the paid cells are not positive, so the range, and a risk "
            "adjustment taken from it, is indicative. Choose longer origins, merge the segment with a like one, or "
            "enter its range."
        )
        notes.append(warning("sparse", message))
    if calendar.origins < SHORTEST_HISTORY * calendar.periods_per_year:
        message = (
            f"Short history: with under {SHORTEST_HISTORY} years of origins the range is too narrow, and so is a risk "
            "adjustment taken from it. Supply more history, or enter the standard deviation as a share of the reserve."
        )
        notes.append(warning("short_history", message))
    last_year = quotient(basis.paid.developed[-1], basis.paid.developed[-2], 1.0) ** calendar.periods_per_year
    if abs(tail.sum()) > 0.1 * abs(views.reserve.sum()):
        message = (
            f"Claims have not run off by {calendar.ages[-1]} months, where the triangle ends: "
            f"{show_amount(tail.sum())} of the reserve lies beyond, and no development in the data checks it. Review "
            "the case reserves of the oldest origins, or enter a tail from a longer history."
        )
        notes.append(warning("not_run_off", message))
    elif basis.case is None and last_year > 1.01:
        message = (
            f"Claims have not run off by {calendar.ages[-1]} months, where the triangle ends: paid still grows by "
            f"{last_year - 1:.1%} a year, so the reserve may be too low. Check the tail against a longer history."
        )
        notes.append(warning("not_run_off", message))
    return notes


def _details(basis: Basis, views: Views, tail: Floats, spread: ViewSpread) -> dict[str, Detail]:
    details = {f"{name}_view": Detail("origin", reserve) for name, reserve in views.estimates.items()}
    details |= {"reserve_before_tail": Detail("origin", views.reserve), "tail_reserve": Detail("origin", tail)}
    for name, pattern in (("paid", basis.paid), ("incurred", basis.incurred)):
        if pattern is not None:
            details[f"{name}_developed"] = Detail("development", pattern.developed)
            details[f"{name}_prior"] = Detail("origin", pattern.priors)
    if basis.case is not None:
        details["pay_rate"] = Detail("development", basis.case.pay)
        details["keep_rate"] = Detail("development", basis.case.keep)
        details["case_reserve_left_open"] = Detail("origin", views.left_open)
    scalars = {
        "scale": spread.scale[-1],
        **dict(zip(TERMS, spread.terms[:, -1], strict=True)),
        "dispersion": spread.dispersion,
        "gap_between_views": spread.gap,
        "sparse_share": spread.sparse_share,
    }
    return details | {name: Detail("scalar", value) for name, value in scalars.items()}
