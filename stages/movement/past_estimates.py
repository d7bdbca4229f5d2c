"""The claims provisions that were booked at earlier year ends, from stored closings and from an import.

``rates`` holds today's exchange rate of each segment wanted: amounts come at these, like the payments beside them.
"""

from collections.abc import Collection, Mapping

from ...actuarial.provisions.flows import COMPONENTS
from ...actuarial.solvency.claims_template import PastEstimate
from ...actuarial.triangles.periods import Month, month_of
from ...schemas.inputs import Inputs
from ...schemas.manifest import Closing
from ...schemas.tables.provisions import PROVISION_FLOWS, PROVISION_ORIGINS
from ...schemas.tables.triangles import SEGMENTS
from ..context import Context
from .stored import present_names, segment_rows

PastEstimates = dict[str, dict[Month, PastEstimate]]


def past_estimates(context: Context, inputs: Inputs, rates: Mapping[str, float]) -> PastEstimates:
    """Undiscounted best estimates. A stored closing prevails over an import."""
    stored, past = stored_estimates(context, rates), {}
    for name, rate in rates.items():
        imported = imported_amounts(inputs, name, "best_estimate", rate)
        past[name] = {month: PastEstimate(amounts) for month, amounts in imported.items()} | stored[name]
    return past


def imported_amounts(inputs: Inputs, segment: str, column: str, rate: float) -> dict[Month, dict[str, float]]:
    """One column of the estimates under [history], by year end and origin."""
    if (imported := inputs.past_estimates) is None or column not in imported:
        return {}
    own = imported[imported["segment"] == segment]
    by_month = {month: own[own["valuation"] == month] for month in own["valuation"].unique().tolist()}
    return {month: dict(zip(rows["origin"], rows[column] * rate, strict=True)) for month, rows in by_month.items()}


def stored_estimates(
    context: Context, rates: Mapping[str, float], components: Collection[str] = COMPONENTS
) -> PastEstimates:
    """The total of some components. Under today's names, so segments that have since been merged are added up."""
    past: PastEstimates = {name: {} for name in rates}
    for closing in context.year_ends:
        for name, estimate in _of_closing(context, closing, rates, components).items():
            past[name][month_of(closing.manifest.valuation)] = estimate
    return past


def _of_closing(
    context: Context, closing: Closing, rates: Mapping[str, float], components: Collection[str]
) -> dict[str, PastEstimate]:
    names = {former: name for former, name in present_names(context, closing).items() if name in rates}
    flows, origins, segments = (
        segment_rows(closing, table, *names) for table in (PROVISION_FLOWS, PROVISION_ORIGINS, SEGMENTS)
    )
    flows = flows[flows["component"].isin(components)]
    totals = flows.groupby(["segment", "origin", flows["component"] == "ceded"])["amount"].sum().to_dict()
    then = dict(zip(segments["segment"], segments["exchange_rate"], strict=True))
    found: dict[str, tuple[dict[str, float], dict[str, float]]] = {}
    for former, label in zip(origins["segment"], origins["origin"], strict=True):
        for is_ceded, amounts in zip((False, True), found.setdefault(names[former], ({}, {})), strict=True):
            amount = totals.get((former, label, is_ceded), 0.0) * rates[names[former]] / then[former]
            amounts[label] = amounts.get(label, 0.0) + amount
    return {name: PastEstimate(*amounts) for name, amounts in found.items()}
