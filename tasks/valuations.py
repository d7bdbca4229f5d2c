"""From the booked cash flows to Solvency II, IFRS 17 and the movement since the last closing."""

from collections.abc import Sequence

from ..actuarial.booking.plan import Booking
from ..actuarial.cash_flows.booked import BookedFlows
from ..actuarial.uncertainty.laws import Law
from ..actuarial.uncertainty.ranges import Ranges
from ..actuarial.valuation.provision import ProvisionFlows
from ..schemas.tables.catalogue import assemble
from ..stages.context import Outcome, rows_of, values_of
from ..stages.data.gate import Screened
from ..stages.runs.opening import Run
from ..stages.valuations import ifrs17, movement, provisions, reserve_risk, solvency
from .base import stage


@stage("Provision flows", by_segment=True)
def load_flows(
    run: Run, segment: str, screened: Outcome[Screened], flows: Outcome[BookedFlows], law: Outcome[Law | None]
) -> Outcome[ProvisionFlows]:
    return provisions.provision_flows(run.context, screened.value.used, flows.value, law.value)


@stage("Reserve risk", by_segment=True)
def measure_risk(
    run: Run, segment: str, screened: Outcome[Screened], flows: Outcome[ProvisionFlows], law: Outcome[Law | None]
) -> Outcome[float | None]:
    return reserve_risk.measure_risk(run.context, screened.value.used, flows.value, law.value)


@stage("Solvency II")
def value_solvency(
    run: Run,
    screened: Outcome[Screened],
    flows: Sequence[Outcome[ProvisionFlows]],
    risks: Sequence[Outcome[float | None]],
) -> Outcome[solvency.Solvency]:
    claims = values_of(flows)
    usps = {each.segment: usp for each, usp in zip(claims, values_of(risks), strict=True) if usp is not None}
    return solvency.value_solvency(run.context, screened.value.used, claims, usps)


@stage("IFRS 17")
def value_ifrs17(
    run: Run, screened: Outcome[Screened], flows: Sequence[Outcome[ProvisionFlows]], ranges: Outcome[Ranges | None]
) -> Outcome[None]:
    return ifrs17.value_ifrs17(run.context, screened.value.used, values_of(flows), ranges.value)


@stage("Movement", by_segment=True)
def explain_movement(
    run: Run, segment: str, screened: Outcome[Screened], booking: Outcome[Booking], flows: Outcome[ProvisionFlows]
) -> Outcome[None]:
    return movement.explain_movement(run.context, screened.value.used, booking.value, flows.value)


@stage("Movement of the margins")
def explain_margins(run: Run, screened: Outcome[Screened], valued: Sequence[Outcome[object]]) -> Outcome[None]:
    """``valued`` holds the triangles and both valuations."""
    return movement.explain_closing(run.context, screened.value.used, assemble(rows_of(valued)))
