"""From the treaties and the booked reserve to the ceded and net figures."""

from collections.abc import Sequence

from ..actuarial.cash_flows.booked import BookedFlows
from ..actuarial.large_claims.layers import Layers
from ..actuarial.provisions.flows import ProvisionFlows
from ..actuarial.range.distributions import Distribution
from ..actuarial.range.ranges import Ranges
from ..actuarial.reinsurance import history
from ..actuarial.reinsurance.outlook import Outlook
from ..actuarial.reinsurance.treaty import Treaty
from ..actuarial.selection.plan import Booking
from ..actuarial.selection.runs import MethodRun
from ..schemas.tables.reinsurance import CEDED, NET, NET_CHANGE, NET_RANGES, TREATIES
from ..stages.context import Context, Outcome
from ..stages.quality.gate import Screened
from ..stages.reinsurance import ceded, net
from .graph import task


@task("Claims for the treaties")
def model_claims(
    context: Context, segment: str, layers: Layers, treaties: Sequence[Treaty], run: MethodRun | None
) -> Outcome[Outlook | None]:
    return ceded.model_claims(context, layers, treaties, run)


@task("Ceded to date")
def cede_history(
    context: Context, treaties: Sequence[Treaty], layers: Sequence[Layers]
) -> Outcome[history.CededHistory]:
    return Outcome(history.cede_history(treaties, layers))


@task("Ceded reserve", CEDED, NET, TREATIES)
def cede_reserves(
    context: Context,
    to_date: history.CededHistory,
    bookings: Sequence[Booking],
    flows: Sequence[BookedFlows],
    distributions: Sequence[Distribution | None],
    modelled: Sequence[str],
    outlooks: Sequence[Outlook | None],
) -> Outcome[ceded.Cessions]:
    by_segment = dict(zip(modelled, outlooks, strict=True))
    return ceded.cede_reserves(context, to_date, bookings, flows, distributions, by_segment)


@task("Ceded as stated", CEDED)
def cede_as_stated(context: Context, segment: str, provision: ProvisionFlows) -> Outcome[None]:
    return Outcome(None, [ceded.stated_rows(provision)])


@task("Net range", NET_RANGES)
def join_net_ranges(
    context: Context, segments: Sequence[str], ranges: Ranges | None, cessions: Sequence[ceded.Cessions]
) -> Outcome[None]:
    return net.join_net_ranges(context, segments, ranges, cessions)


@task("Net movement", NET_CHANGE)
def explain_net(context: Context, segment: str, screened: Screened, provision: ProvisionFlows) -> Outcome[None]:
    return net.explain_net(context, screened.used, provision)
