"""From the booked cash flows to Solvency II, IFRS 17 and the movement since the last closing."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ..actuarial.cash_flows.booked import BookedFlows
from ..actuarial.provisions.flows import ProvisionFlows
from ..actuarial.range.distributions import Distribution
from ..actuarial.range.ranges import Ranges
from ..actuarial.selection.plan import Booking
from ..actuarial.triangles.segment import SegmentData
from ..schemas.tables import curves as curve_tables
from ..schemas.tables import provisions as provision_tables
from ..schemas.tables import reserve_risk as reserve_risk_tables
from ..schemas.tables import solvency as solvency_tables
from ..schemas.tables.ifrs17 import (
    IFRS17,
    IFRS17_CURVES,
    IFRS17_DEVELOPMENT,
    IFRS17_LOCK_IN,
    IFRS17_LOCKED_CURVES,
    IFRS17_MATURITIES,
    IFRS17_ORIGINS,
    IFRS17_RECONCILIATION,
    IFRS17_RISK_ADJUSTMENT,
    IFRS17_ROLL_FORWARD,
    IFRS17_ROLL_FORWARD_ORIGINS,
)
from ..schemas.tables.movement import (
    ACTUAL_VS_EXPECTED,
    ANALYSIS_OF_CHANGE,
    CHANGE_BY_ORIGIN,
    CHANGE_BY_VIEW,
    CHANGE_OF_MARGINS,
    CHANGE_OF_ULTIMATES,
    CHANGE_SINCE_YEAR_END,
    CLAIM_MOVEMENTS,
)
from ..schemas.tables.reserve_risk import CLAIM_ASSOCIATIONS, CLAIM_DELAYS
from ..schemas.tables.solvency import SENSITIVITIES
from ..stages import provisions
from ..stages.context import Context, Outcome
from ..stages.ifrs17 import valuation as ifrs17
from ..stages.ifrs17.liability import Liability
from ..stages.movement import analysis as movement
from ..stages.movement import experience
from ..stages.quality.gate import Screened
from ..stages.range import source_change
from ..stages.reinsurance.ceded import Cessions
from ..stages.reserve_risk import claim_traits, history, one_year
from ..stages.solvency import valuation as solvency
from .graph import task


@task("Provision flows", provision_tables, curve_tables)
def build_provision(
    context: Context,
    segment: str,
    screened: Screened,
    flows: BookedFlows,
    distribution: Distribution | None,
    cessions: Cessions | None,
) -> Outcome[ProvisionFlows]:
    return provisions.build_provision(
        context, screened.used, flows, distribution, cessions[segment] if cessions else None
    )


@task("Reserve risk", reserve_risk_tables)
def measure_risk(
    context: Context, segment: str, screened: Screened, flows: ProvisionFlows, distribution: Distribution | None
) -> Outcome[float | None]:
    return one_year.measure_risk(context, screened.used, flows, distribution)


@task("Past reserve risk", reserve_risk_tables.RISK_HISTORY)
def trace_risk(context: Context, segment: str, screened: Screened, flows: ProvisionFlows) -> Outcome[None]:
    return history.trace_risk(context, screened.used, flows)


@task("Claim delays", CLAIM_DELAYS, CLAIM_ASSOCIATIONS)
def describe_claims(context: Context, segment: str, screened: Screened, data: SegmentData) -> Outcome[None]:
    return Outcome(None, claim_traits.trait_rows(screened.used, data))


@task("Solvency II", solvency_tables, curve_tables)
def value_solvency(
    context: Context, screened: Screened, flows: Sequence[ProvisionFlows], risks: Sequence[float | None]
) -> Outcome[solvency.Solvency]:
    usps = {each.segment: usp for each, usp in zip(flows, risks, strict=True) if usp is not None}
    return solvency.value_solvency(context, screened.used, flows, usps)


@task("IFRS 17 present value", IFRS17_CURVES)
def measure_liability(context: Context, segment: str, screened: Screened, flows: ProvisionFlows) -> Outcome[Liability]:
    return ifrs17.measure_liability(context, screened.used, flows)


@task("IFRS 17", IFRS17, IFRS17_RISK_ADJUSTMENT)
def value_ifrs17(context: Context, measured: Sequence[Liability], ranges: Ranges | None) -> Outcome[ifrs17.Ifrs17]:
    return ifrs17.value_ifrs17(context, measured, ranges)


@task("Source of the range")
def name_source_changes(
    context: Context, tables: Mapping[str, pd.DataFrame], measured: Sequence[Liability], ranges: Ranges | None
) -> Outcome[None]:
    return source_change.name_source_changes(context, tables, measured, ranges)


@task(
    "IFRS 17 disclosures", IFRS17_ORIGINS, IFRS17_DEVELOPMENT, IFRS17_RECONCILIATION, IFRS17_MATURITIES, SENSITIVITIES
)
def disclose_ifrs17(context: Context, segment: str, screened: Screened, valued: ifrs17.Ifrs17) -> Outcome[None]:
    return ifrs17.disclose_segment(context, screened.used, valued, segment)


@task(
    "IFRS 17 roll-forward",
    IFRS17_ROLL_FORWARD,
    IFRS17_ROLL_FORWARD_ORIGINS,
    IFRS17_LOCK_IN,
    IFRS17_LOCKED_CURVES,
)
def roll_ifrs17(context: Context, screened: Screened, valued: ifrs17.Ifrs17) -> Outcome[None]:
    return ifrs17.roll_forward(context, screened.used, valued)


@task("Movement", ANALYSIS_OF_CHANGE, CHANGE_BY_VIEW, CHANGE_BY_ORIGIN)
def explain_movement(
    context: Context, segment: str, screened: Screened, booking: Booking, flows: ProvisionFlows
) -> Outcome[None]:
    return movement.explain_movement(context, screened.used, booking, flows)


@task("Movement since the year end", CHANGE_SINCE_YEAR_END)
def explain_year(
    context: Context, segment: str, screened: Screened, booking: Booking, flows: ProvisionFlows
) -> Outcome[None]:
    return movement.explain_year(context, screened.used, booking, flows)


@task("Actual against expected", ACTUAL_VS_EXPECTED, CHANGE_OF_ULTIMATES, CLAIM_MOVEMENTS)
def compare_experience(
    context: Context, segment: str, screened: Screened, booking: Booking, flows: ProvisionFlows
) -> Outcome[None]:
    return experience.compare_experience(context, screened.used, booking, flows)


@task(
    "Movement of the margins",
    *(ANALYSIS_OF_CHANGE, CHANGE_BY_VIEW, CHANGE_BY_ORIGIN, CHANGE_SINCE_YEAR_END, CHANGE_OF_MARGINS),
)
def explain_margins(
    context: Context, screened: Screened, solvency_ii: solvency.Solvency, ifrs_17: ifrs17.Ifrs17
) -> Outcome[None]:
    return movement.explain_closing(context, screened.used, screened.used.segments, solvency_ii, ifrs_17)
