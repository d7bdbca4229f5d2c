"""The flows of a segment's claims provision, which Solvency II and IFRS 17 both discount."""

from dataclasses import fields

import numpy as np

from ..actuarial.cash_flows.booked import BookedFlows
from ..actuarial.errors import InputError
from ..actuarial.notes import Note, warning
from ..actuarial.provisions.flows import COMPONENTS, LoadedFlows, Loads, ProvisionFlows
from ..actuarial.range.distributions import Distribution
from ..actuarial.reinsurance.cession import Cession
from ..actuarial.solvency.claims import claims_provision
from ..actuarial.solvency.options import SolvencyOptions
from ..actuarial.triangles.periods import month_of
from ..schemas.inputs import Inputs
from ..schemas.manifest import Closing
from ..schemas.tables.provisions import PROVISION_FLOWS, PROVISION_LOADS, PROVISION_ORIGINS
from ..schemas.tables.table import Rows
from .context import Context, Outcome, note_rows
from .curves import curve_notes, curve_rows

_LOADS = [each.name for each in fields(Loads) if each.name != "cession"]
_ULAE_MONTHS = 36
_READ_WITH_TREATIES = ("premium_cession", "premium_ceded_flows")


def build_provision(
    context: Context,
    inputs: Inputs,
    booked: BookedFlows,
    distribution: Distribution | None,
    cession: Cession | None = None,
) -> Outcome[ProvisionFlows]:
    """``distribution`` is that of the booked reserve. The flows need no curve; a segment with one stores it here."""
    segment = booked.data.name
    settings = context.settings.segment(segment)
    options = settings.solvency
    try:
        ulae_ratio = _find_ulae_ratio(context, inputs, segment, options)
        provision, notes = claims_provision(booked, options, ulae_ratio, distribution, settings.methods, cession)
        curves = curve_rows(context, inputs, segment)
    except InputError as error:
        raise InputError(f'Segment "{segment}": {error}') from None
    notes += [*_unset(options, has_treaties=cession is not None), *curve_notes(context, inputs, segment)]
    return Outcome(provision, [*_flow_rows(provision), *curves, note_rows("provisions", segment, notes)])


def stored_flows(closing: Closing, segment: str) -> LoadedFlows | None:
    """The flows and loads of a stored closing, in its reporting currency; ``None`` if it had no such segment."""
    loads, origins, flows = (
        (stored := closing.tables[table.name])[stored["segment"] == segment]
        for table in (PROVISION_LOADS, PROVISION_ORIGINS, PROVISION_FLOWS)
    )
    if loads.empty:
        return None
    labels = tuple(origins["origin"])
    ceding = origins.dropna(subset="cession")
    cession = dict(zip(ceding["origin"], ceding["cession"], strict=True))
    periods = flows["period"].to_numpy(np.int64)
    amounts = np.zeros((len(COMPONENTS), len(labels), periods.max(initial=1)))
    component, origin = (
        flows[column].map({name: index for index, name in enumerate(names)}).to_numpy(np.int64)
        for column, names in (("component", COMPONENTS), ("origin", labels))
    )
    amounts[component, origin, periods - 1] = flows["amount"].to_numpy()
    frozen = Loads(cession=cession, **{str(name): value for name, value in loads[_LOADS].to_dict("records")[0].items()})
    return LoadedFlows(labels, dict(zip(COMPONENTS, amounts, strict=True)), frozen)


def _flow_rows(provision: ProvisionFlows) -> list[Rows]:
    segment, loads = provision.segment, provision.loads
    amounts = np.stack([provision.components[name] for name in COMPONENTS], axis=1)
    origin, component, period = np.nonzero(amounts)
    return [
        PROVISION_FLOWS.rows(
            segment=segment,
            origin=np.array(provision.origins)[origin],
            component=np.array(COMPONENTS)[component],
            period=period + 1,
            amount=amounts[origin, component, period],
        ),
        PROVISION_LOADS.rows(segment=segment, **{name: getattr(loads, name) for name in _LOADS}),
        PROVISION_ORIGINS.rows(
            segment=segment,
            origin=provision.origins,
            paid=provision.paid,
            ceded_paid=provision.ceded_paid,
            cession=list(loads.cession.values()) or None,
            earned_share=provision.base.earned_share,
        ),
    ]


def _find_ulae_ratio(context: Context, inputs: Inputs, segment: str, options: SolvencyOptions) -> float:
    """From the ledger, it covers the periods of the last three years for which every amount is there."""
    if not isinstance(basis := options.ulae_ratio, str):
        return basis or 0.0
    if basis == "kittel" and options.ulae_method != "half_case":
        raise InputError(
            'solvency.ulae_ratio = "kittel" counts half of the work at opening: set ulae_method = "half_case".'
        )
    expenses = claims = 0.0
    if (ledger := inputs.ledger) is not None and len(own := ledger[ledger["segment"] == segment]):
        amounts = own.groupby(["first_month", "months", "measure"], observed=True)["amount"].sum().unstack()
        periods = amounts.reindex(columns=["ulae_paid", "paid", "case_reserve"]).reset_index()
        if basis == "kittel":
            balances = periods["case_reserve"].groupby(periods["first_month"] + periods["months"]).last()
            periods["paid"] += (periods["case_reserve"] - periods["first_month"].map(balances)) / 2
        recent = (month_of(context.valuation) - periods["first_month"]).between(0, _ULAE_MONTHS - 1)
        expenses, claims = periods.loc[recent, ["ulae_paid", "paid"]].dropna().sum()
    if not 0 <= expenses < claims:
        measures = "ulae_paid and paid" if basis == "ledger" else "ulae_paid, paid and case_reserve (opening too)"
        raise InputError(
            f'solvency.ulae_ratio = "{basis}" needs the measures {measures} of the last three years under '
            f"[ledger], and finds {expenses:,.2f} and {claims:,.2f}. Complete the ledger, or give the ratio."
        )
    return expenses / claims


def _unset(options: SolvencyOptions, *, has_treaties: bool) -> list[Note]:
    notes = []
    if options.ulae_ratio is None:
        message = (
            "The provisions hold no unallocated claims expenses, which Solvency II and IFRS 17 both require, so they "
            "are too low by the cost of handling the claims. Enter that cost as a share of claims, or 0 if there is "
            "none."
        )
        notes.append(warning("ulae_unset", message, {"solvency": {"ulae_ratio": 0.03}}))
    if idle := [key for key in options.idle_keys if not (has_treaties and key in _READ_WITH_TREATIES)]:
        message = (
            "These settings for Solvency II move no figure beside the others that are given. Remove them, or change "
            "the choice that they belong to."
        )
        notes.append(
            warning("setting_unused", message, {"solvency": options.model_dump(mode="json", include=set(idle))})
        )
    return notes
