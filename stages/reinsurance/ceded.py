"""From the booked reserve to what each treaty takes of it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...actuarial.amounts.book import strip_amounts
from ...actuarial.amounts.options import LossEvent
from ...actuarial.arrays import Floats, quotient
from ...actuarial.cash_flows.booked import BookedFlows
from ...actuarial.errors import InputError
from ...actuarial.large_claims.layers import LargeLayer, Layers
from ...actuarial.large_claims.projection import ClaimEstimate
from ...actuarial.large_claims.split import split
from ...actuarial.notes import Note, info, strip_lines, warning
from ...actuarial.provisions.flows import ProvisionFlows
from ...actuarial.range.aggregation import correlation_matrix
from ...actuarial.range.distributions import Distribution
from ...actuarial.reinsurance.cession import Cession
from ...actuarial.reinsurance.cover import review_covers
from ...actuarial.reinsurance.history import CededHistory
from ...actuarial.reinsurance.indexation import find_lowest_retention, list_indices
from ...actuarial.reinsurance.outlook import Outlook, model_outlook, stand_at_incurred
from ...actuarial.reinsurance.projection import CededSegment, project_cessions, scale_model
from ...actuarial.reinsurance.treaty import Treaty
from ...actuarial.selection.cross_check import book_other_way
from ...actuarial.selection.estimates import estimate_run
from ...actuarial.selection.plan import Booking
from ...actuarial.selection.runs import MethodRun
from ...actuarial.solvency.reinsurance import recorded_cessions
from ...schemas.tables.reinsurance import CEDED, NET, TREATIES
from ...schemas.tables.table import Rows
from ..context import Context, Outcome, note_rows
from ..range.booked import find_booked_range

STAGE = "reinsurance"

Cessions = Mapping[str, Cession]
"""By segment of one programme."""

_MOST_SCALED = 2.0


def model_claims(
    context: Context, layers: Layers, treaties: Sequence[Treaty], run: MethodRun | None
) -> Outcome[Outlook | None]:
    """``run`` is the segment's own of frequency_severity, if it has one. A segment that is not split is split here."""
    data = layers.total
    if data.claims is None:
        return Outcome(None)
    indices, lowest = list_indices(treaties, data), find_lowest_retention(treaties, data)
    if layers.large is None:
        layers = split(data, context.settings.segment(data.name).large_claims.with_changes(enabled=True))
    reason = "No claim has a positive amount."
    if isinstance(layers.large, LargeLayer):
        run = run or MethodRun.model_validate({"method": "frequency_severity", "simulations": 0})
        estimate = estimate_run(layers, "large", run)
        if isinstance(estimate, ClaimEstimate) and estimate.model is not None:
            return Outcome(model_outlook(estimate.model, layers.large.capping, data, indices, lowest))
        reason = " ".join(strip_lines(note.message) for note in estimate.notes if note.severity == "warning")
    return Outcome(stand_at_incurred(data, indices, lowest, reason))


def cede_reserves(
    context: Context,
    history: CededHistory,
    bookings: Sequence[Booking],
    flows: Sequence[BookedFlows],
    distributions: Sequence[Distribution | None],
    outlooks: Mapping[str, Outlook | None],
) -> Outcome[Cessions]:
    treaties = [cover.treaty for cover in history.covers]
    segments = [
        _prepare_segment(context, treaties, booking, booked, distribution, outlooks.get(booked.data.name))
        for booking, booked, distribution in zip(bookings, flows, distributions, strict=True)
    ]
    names = [booked.data.name for booked in flows]
    cessions = dict(zip(names, project_cessions(history, segments, _correlate(context, names)), strict=True))
    rows = []
    for segment, (name, cession) in zip(segments, cessions.items(), strict=True):
        notes = [*review_covers(cession.treaties, segment.booked.data), *_review(segment, cession, bookings)]
        rows += [*_ceded_rows(segment, cession), *_net_rows(segment.booked, cession), note_rows(STAGE, name, notes)]
    return Outcome(cessions, rows)


def stated_rows(provision: ProvisionFlows) -> Rows:
    """The reinsurance that is set under [solvency], on the booked reserve and so without the provision's loads."""
    booked, loads = provision.booked, provision.loads
    shares = np.array(list(loads.cession.values()) or np.nan)
    supplied = provision.base.ceded
    reserve = shares * (booked.ultimate - booked.paid) if supplied is None else supplied.sum(axis=1)
    case = None if booked.case_reserve is None else shares * booked.case_reserve
    if case is not None and supplied is not None:
        recorded = recorded_cessions(booked.data, loads.reinsurance).get("case_reserve")
        case = 0 * reserve if recorded is None else np.pad(recorded.latest, (len(reserve) - len(recorded.latest), 0))
    return CEDED.rows(
        segment=provision.segment,
        origin=booked.origins,
        treaty="solvency.reinsurance",
        ceded_paid=provision.ceded_paid,
        ceded_case_reserve=case,
        ceded_ibnr=None if case is None else reserve - case,
        ceded_reserve=reserve,
    )


def _prepare_segment(
    context: Context,
    treaties: Sequence[Treaty],
    booking: Booking,
    booked: BookedFlows,
    distribution: Distribution | None,
    outlook: Outlook | None,
) -> CededSegment:
    name, in_layers = booked.data.name, None
    if outlook and not outlook.reason and "large" not in booking.parts and booking.layers.large is not None:
        in_layers = book_other_way(*strip_amounts(booking, context.settings.segment(name).plan))
    annual = [each for each in treaties if each.has_annual_terms and each.covers(name)]
    if distribution is None and (blind := [each for each in annual if each.kind == "stop_loss"]):
        raise InputError(
            f'Segment "{name}": the {blind[0].title} is valued on the range of the reserve, and there is none. '
            f'Enter cv under [segments."{name}".range].'
        )
    # Above the threshold a layer sees the claim-level model alone.
    sees_rest = any(each.kind == "stop_loss" for each in annual) or (annual and outlook and outlook.late)
    by_origin = find_booked_range(context, booking) if sees_rest and distribution else None
    return CededSegment(booking, booked, outlook, scale_model(outlook, booking, in_layers), distribution, by_origin)


def _correlate(context: Context, names: Sequence[str]) -> Floats:
    """The part of the closing's matrix that joins these segments."""
    if len(names) == 1:
        return np.ones((1, 1))
    options = context.settings.range
    if isinstance(given := options.correlation, dict):
        pairs = {one: {two: value for two, value in row.items() if two in names} for one, row in given.items()}
        options = options.model_copy(update={"correlation": {one: pairs[one] for one in names if one in pairs}})
    return correlation_matrix(options, {name: context.settings.segment(name).solvency.line for name in names})


def _ceded_rows(segment: CededSegment, cession: Cession) -> Iterator[Rows]:
    name, labels = segment.booked.data.name, np.array(segment.booked.origins)
    for number, (treaty, covered) in enumerate(zip(cession.treaties, cession.covered, strict=True)):
        at = (number, covered)
        reserve, case = cession.reserve[at], cession.case_reserve[at][:, -1]
        yield CEDED.rows(
            segment=name,
            origin=labels[covered],
            treaty=treaty.name,
            ceded_paid=cession.paid[at][:, -1],
            ceded_case_reserve=case,
            ceded_ibnr=np.where(np.isclose(reserve, case, rtol=1e-12, atol=1e-6), 0.0, reserve - case),
            ceded_reserve=reserve,
            reinstatement_paid=cession.premium_paid[at][:, -1],
            reinstatement_reserve=cession.premium_flows[at].sum(axis=1),
        )
        yield TREATIES.rows(
            segment=name,
            treaty=treaty.name,
            kind=treaty.kind,
            first_origin=labels[covered][0] if covered.any() else None,
            last_origin=labels[covered][-1] if covered.any() else None,
            terms=treaty.describe(),
            placed=treaty.placed,
            basis=_describe_basis(treaty, segment.outlook),
        )


def _describe_basis(treaty: Treaty, outlook: Outlook | None) -> str:
    if treaty.is_per_claim:
        return "claim-level model" if outlook and not outlook.reason else "known claims at their incurred"
    return {"event": "events as entered", "stop_loss": "booked range"}.get(treaty.kind, "booked reserve")


def _net_rows(booked: BookedFlows, cession: Cession) -> Iterator[Rows]:
    case = np.full_like(booked.paid, np.nan) if booked.case_reserve is None else booked.case_reserve
    gross = np.array([booked.paid, case, booked.ultimate - booked.paid])
    ceded = np.array([cession.paid[..., -1], cession.case_reserve[..., -1], cession.reserve]).sum(axis=1)
    for basis, (paid, case, reserve) in {"gross": gross, "ceded": ceded, "net": gross - ceded}.items():
        yield NET.rows(
            segment=booked.data.name,
            origin=booked.origins,
            basis=basis,
            paid=paid,
            case_reserve=case,
            ibnr=reserve - case,
            reserve=reserve,
            ultimate=paid + reserve,
        )


def _review(segment: CededSegment, cession: Cession, bookings: Sequence[Booking]) -> Iterator[Note]:
    outlook, named = segment.outlook, segment.booking.amounts.named if segment.booking.amounts else ()
    events = {
        booking.layers.total.name
        for booking in bookings
        if booking.amounts and any(isinstance(each.entry, LossEvent) for each in booking.amounts.named)
    }
    for treaty, covered in zip(cession.treaties, cession.covered, strict=True):
        if not covered.any():
            continue
        if treaty.is_per_claim and outlook and outlook.reason:
            message = f"The {treaty.title} takes the known claims at their incurred, and no IBNR is ceded to it."
            yield warning("no_ibnr_ceded", f"{message} {outlook.reason}")
        if treaty.kind == "event" and not any(map(treaty.covers, events)):
            message = f"The {treaty.title} cedes nothing, as no event is entered. If one has occurred, enter it."
            yield warning("treaty_covers_nothing", message)
        for each in named if treaty.kind == "surplus" else ():
            if each.claims is None:
                message = f"The {each.entry.title} is not in the extract, so it has no sum insured to cede by"
                yield warning("no_sum_insured", f"{message}: the {treaty.title} takes none of it.")
    if outlook and outlook.reserve is not None and (modelled := outlook.reserve.sum()) > 0:
        booked = float(segment.scale @ outlook.reserve)
        is_far = not 1 / _MOST_SCALED <= quotient(booked, modelled) <= _MOST_SCALED
        message = (
            f"The claim-level model reserves {modelled:,.0f} for the large claims, and is scaled to the {booked:,.0f} "
            "that is booked for them."
        )
        remedy = " The recoveries are uncertain: compare the booking with the sum of its two layers."
        yield warning("model_scaled", message + remedy) if is_far else info("model_scaled", message)
