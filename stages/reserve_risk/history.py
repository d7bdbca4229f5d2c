"""A segment's one-year risk and parameter at each past year end. No other figure rests on them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from ...actuarial.errors import NotApplicable
from ...actuarial.provisions.flows import ProvisionFlows
from ...actuarial.reserve_risk.history import (
    YearEndOutlook,
    look_by_eclrm,
    look_by_ladder,
    trace_method_1,
    trace_year_ends,
)
from ...actuarial.reserve_risk.options import ReserveRiskOptions
from ...actuarial.reserve_risk.usp import with_credibility
from ...actuarial.triangles.segment import SegmentData
from ...actuarial.triangles.triangle import Triangle
from ...schemas.inputs import Inputs
from ...schemas.tables.reserve_risk import RISK_HISTORY
from ..context import Context, Outcome
from .one_year import sum_losses_paid
from .usp_series import find_series


def trace_risk(context: Context, inputs: Inputs, provision: ProvisionFlows) -> Outcome[None]:
    """Where a method does not apply today, ``measure_risk`` gives the reason."""
    settings = context.settings.segment(provision.segment)
    years: SegmentData | None = None
    losses: Triangle | None = None
    try:
        years = replace(provision.booked.data, peers=(), claims=None).whole_years()
        losses = sum_losses_paid(years, settings.solvency)
    except NotApplicable:
        records = []
    else:
        records = list(_trace_triangles(years, losses, settings.reserve_risk))
    records += [
        {"method": "method_1", "financial_year": year, "years": count, "sigma": sigma}
        for year, count, sigma in trace_method_1(find_series(context, inputs, provision, years, losses)[1])
    ]
    line = settings.solvency.line
    for each in records:
        if line and each["sigma"] is not None:
            each["usp"] = with_credibility(each["sigma"], each["years"], line).value
    return Outcome(None, [RISK_HISTORY.records({"segment": provision.segment, **each} for each in records)])


def _trace_triangles(years: SegmentData, losses: Triangle, options: ReserveRiskOptions) -> Iterator[dict[str, Any]]:
    methods: dict[str, tuple[SegmentData, Callable[[SegmentData], YearEndOutlook]]] = {
        "merz_wuthrich": (
            replace(years, triangles={"paid": losses}),
            partial(look_by_ladder, last_sigma=options.last_sigma),
        ),
        "eclrm": (years, partial(look_by_eclrm, basis=options.basis)),
    }
    for method, (data, look) in methods.items():
        for each in trace_year_ends(data, look):
            sigma = each.one_year_error / each.reserve if each.reserve > 0 else None
            yield {"method": method, **vars(each), "sigma": sigma}
