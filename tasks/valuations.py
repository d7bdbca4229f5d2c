"""From the booked cash flows to Solvency II, IFRS 17 and the movement since the last closing."""

from collections.abc import Sequence

from ..actuarial.cash_flows.booked import BookedFlows
from ..actuarial.provisions.flows import ProvisionFlows
from ..actuarial.range.distributions import Distribution
from ..actuarial.range.ranges import Ranges
from ..actuarial.selection.plan import Booking
from ..runs.opening import ClosingRun
from ..schemas.tables.catalogue import assemble
from ..stages import provisions
from ..stages.context import Outcome, rows_of, values_of
from ..stages.ifrs17 import valuation as ifrs17
from ..stages.movement import analysis as movement
from ..stages.quality.gate import Screened
from ..stages.reserve_risk import one_year as reserve_risk
from ..stages.solvency import valuation as solvency
from .base import stage


@stage("Provision flows", by_segment=True)
def apply_loadings(
    run: ClosingRun,
    segment: str,
    screened: Outcome[Screened],
    flows: Outcome[BookedFlows],
    law: Outcome[Distribution | None],
) -> Outcome[ProvisionFlows]:
    return provisions.build_provision(run.context, screened.value.used, flows.value, law.value)


@stage("Reserve risk", by_segment=True)
def measure_risk(
    run: ClosingRun,
    segment: str,
    screened: Outcome[Screened],
    flows: Outcome[ProvisionFlows],
    law: Outcome[Distribution | None],
) -> Outcome[float | None]:
    return reserve_risk.measure_risk(run.context, screened.value.used, flows.value, law.value)


@stage("Solvency II")
def value_solvency(
    run: ClosingRun,
    screened: Outcome[Screened],
    flows: Sequence[Outcome[ProvisionFlows]],
    risks: Sequence[Outcome[float | None]],
) -> Outcome[solvency.Solvency]:
    claims = values_of(flows)
    usps = {each.segment: usp for each, usp in zip(claims, values_of(risks), strict=True) if usp is not None}
    return solvency.value_solvency(run.context, screened.value.used, claims, usps)


@stage("IFRS 17")
def value_ifrs17(
    run: ClosingRun,
    screened: Outcome[Screened],
    flows: Sequence[Outcome[ProvisionFlows]],
    ranges: Outcome[Ranges | None],
) -> Outcome[None]:
    return ifrs17.value_ifrs17(run.context, screened.value.used, values_of(flows), ranges.value)


@stage("Movement", by_segment=True)
def explain_movement(
    run: ClosingRun,
    segment: str,
    screened: Outcome[Screened],
    booking: Outcome[Booking],
    flows: Outcome[ProvisionFlows],
) -> Outcome[None]:
    return movement.explain_movement(run.context, screened.value.used, booking.value, flows.value)


@stage("Movement of the margins")
def explain_margins(run: ClosingRun, screened: Outcome[Screened], valued: Sequence[Outcome[object]]) -> Outcome[None]:
    """``valued`` holds the triangles and both valuations."""
    return movement.explain_closing(run.context, screened.value.used, assemble(rows_of(valued)))
