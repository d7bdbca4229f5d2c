"""What reinsurers bear, and the allowance for their default (Articles 41, 42, 57 and 61 of Regulation 2015/35)."""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats, quotient
from ..cash_flows.booked import BookedFlows
from ..errors import InputError, listed
from ..estimate import add_flows
from ..notes import Note, warning
from ..provisions.flows import LoadedFlows, Loads, ProvisionFlows
from ..reinsurance.cession import Cession
from ..triangles.segment import PRIOR, SegmentData
from ..triangles.triangle import Triangle
from .options import ReinsurerOptions, SolvencyOptions
from .parameters import LOSS_GIVEN_DEFAULT, UNRATED_DEFAULT_PROBABILITY

TREATIES = "treaties"
"""The kind of reinsurance of a segment that has treaties. No setting names it."""

_CESSION_TOLERANCE = 0.2
"""How far the ceded payments of the data may be from the quota share, as a part of it. Recoveries come late."""


def apply_cession(options: SolvencyOptions, cession: Cession | None) -> SolvencyOptions:
    """The options of a segment with the kind of reinsurance and the reinsurers that its treaties give."""
    if cession is None:
        return options
    return options.model_copy(update={"reinsurance": TREATIES, "reinsurers": cession.merge_reinsurers(options.panel)})


def default_probability(reinsurer: ReinsurerOptions) -> float:
    given = reinsurer.default_probability
    return UNRATED_DEFAULT_PROBABILITY if given is None else given


def reinsurer_loss(reinsurer: ReinsurerOptions) -> float:
    """The yearly loss expected from one reinsurer's default, for one unit recoverable from all of them."""
    probability = default_probability(reinsurer)
    return reinsurer.share * LOSS_GIVEN_DEFAULT * probability / (1 - probability)


def default_loss(options: SolvencyOptions) -> float:
    return 0.0 if options.reinsurance == "none" else sum(map(reinsurer_loss, options.panel.values()))


def cessions(booked: BookedFlows, options: SolvencyOptions) -> dict[str, float]:
    """The share ceded of each origin; empty unless the recoveries follow from a share."""
    if options.reinsurance == "gross_to_net":
        shares = _observed_shares(booked)
    elif options.reinsurance != "quota_share":
        return {}
    elif options.cession is None:
        raise InputError('solvency.reinsurance = "quota_share" needs cession, the share ceded.')
    elif isinstance(options.cession, Mapping):
        shares = np.zeros(len(booked.origins))
        for label, share in options.cession.items():
            shares[_position(booked, label, "solvency.cession")] = share
    else:
        shares = booked.data.calendar.by_origin(options.cession, "solvency.cession")
    # The group of earlier origins takes the share of the first.
    shares = np.pad(shares, (len(booked.origins) - len(shares), 0), mode="edge")
    return dict(zip(booked.origins, shares.tolist(), strict=True))


def supplied_flows(booked: BookedFlows, options: SolvencyOptions, gross: LoadedFlows) -> Floats:
    """By origin and quarter. One list for the whole segment is shared out by the origins' outstanding claims."""
    given, size = options.ceded_flows, len(booked.origins)
    if given is None:
        raise InputError('solvency.reinsurance = "flows" needs ceded_flows, the recoveries by future period.')
    if isinstance(given, Mapping):
        parts = [
            np.outer(np.arange(size) == _position(booked, label, "solvency.ceded_flows"), flows)
            for label, flows in given.items()
        ]
    else:
        outstanding = np.maximum(gross.losses.sum(axis=1), 0.0)
        parts = [np.outer(quotient(outstanding, outstanding.sum(), 1 / size), given)]
    return gross.loads.by_quarter(add_flows(np.zeros((size, 1)), *parts)) * booked.data.exchange_rate


def recorded_cessions(data: SegmentData, reinsurance: str) -> dict[str, Triangle]:
    """The reinsurers' part of paid and of case_reserve, where the data hold it.

    A quota share is often accounted by treaty and not by claim. Ceded columns that are nil throughout its segment are
    then there for other segments, and are no record that nothing was ceded.
    """
    names = (name for name in ("paid", "case_reserve") if f"ceded_{name}" in data.triangles)
    recorded = {name: data.triangles[f"ceded_{name}"] for name in names}
    is_blank = not any(np.nan_to_num(triangle.cumulative).any() for triangle in recorded.values())
    return {} if reinsurance == "none" or (reinsurance == "quota_share" and is_blank) else recorded


def ceded_to_date(booked: BookedFlows, loads: Loads, paid: Floats) -> Floats | None:
    """By origin: the ceded paid of the data, else the quota share of what is paid."""
    if loads.reinsurance == "none":
        return np.zeros_like(paid)
    by_share = paid * np.array(list(loads.cession.values())) if loads.cession else None
    recorded = recorded_cessions(booked.data, loads.reinsurance).get("paid")
    if recorded is None or np.isnan(recorded.latest).any():
        return by_share if loads.reinsurance == "quota_share" else None
    earlier = len(paid) - len(recorded.latest)
    return np.concatenate([np.zeros(earlier) if by_share is None else by_share[:earlier], recorded.latest])


def reinsurance_notes(provision: ProvisionFlows, options: SolvencyOptions) -> list[Note]:
    if options.reinsurance == "none":
        recorded = provision.booked.data.triangles.get("ceded_case_reserve")
        message = (
            "The data hold ceded case reserves, but no reinsurance is set, so nothing is recoverable and the net "
            "provisions are too high. Say how the segment is reinsured."
        )
        return [warning("cession_unused", message)] if recorded and np.nansum(recorded.latest) else []
    notes = []
    if any(reinsurer.default_probability is None for reinsurer in options.panel.values()):
        message = (
            f"A reinsurer has no probability of default, and is taken at {UNRATED_DEFAULT_PROBABILITY:.1%}, which may "
            "understate the recoverables. Enter its own."
        )
        notes.append(warning("reinsurer_unrated", message, {"solvency": {"reinsurer_pd": 0.0005}}))
    claims = np.maximum(provision.losses.sum(axis=1), 0.0)
    if (beyond := provision.ceded.sum(axis=1) > claims * (1 + 1e-9)).any():
        message = (
            f"More is ceded than is outstanding on {listed(np.array(provision.origins)[beyond])}, so the net provision "
            "is negative there. Check the ceded case reserves."
        )
        notes.append(warning("ceded_above_gross", message))
    if provision.ceded.sum() < 0:
        notes.append(
            warning(
                "negative_recoverable",
                "The ceded flows are negative in total: reinsurers would be owed. "
                "Check the signs of the ceded amounts.",
            )
        )
    newest = provision.origins[-1]
    if options.reinsurance == "quota_share" and isinstance(options.cession, Mapping) and newest not in options.cession:
        message = (
            f"The quota share does not list origin {newest}, so it cedes nothing and its recoverables are nil. Add its "
            "share, with 0 if that is so."
        )
        notes.append(warning("cession_incomplete", message))
    return notes + _against_the_data(provision) if options.reinsurance == "quota_share" else notes


def _against_the_data(provision: ProvisionFlows) -> list[Note]:
    """The recoverables follow the quota share, and the recoveries to date the data, so the two should agree."""
    data, shares = provision.booked.data, np.array(list(provision.loads.cession.values()))
    if "ceded_paid" not in data.triangles or provision.ceded_paid is None:
        return []
    if not recorded_cessions(data, "quota_share"):
        message = (
            "The ceded columns are nil throughout, so the amounts ceded to date are taken as the quota share. Fill "
            "them in, or leave them out of the extract."
        )
        return [warning("ceded_data_nil", message)] if shares.any() else []
    due, recorded = float(shares @ provision.paid), float(provision.ceded_paid[shares > 0].sum())
    message = (
        f"The data hold {recorded:,.0f} of ceded payments, where the quota share gives {due:,.0f}. The recoverables "
        "follow the share and the cash follows the data, so the gap passes for a result. Check the share and the data."
    )
    return [warning("cession_differs", message)] if abs(recorded - due) > _CESSION_TOLERANCE * abs(due) else []


def _observed_shares(booked: BookedFlows) -> Floats:
    """Ceded over gross case reserves; where an origin has none, ceded over gross paid."""
    triangles = booked.data.triangles
    ratios = [
        quotient(triangles[f"ceded_{name}"].latest, triangles[name].latest)
        for name in ("paid", "case_reserve")
        if {name, f"ceded_{name}"} <= triangles.keys()
    ]
    if not ratios:
        raise InputError(
            'solvency.reinsurance = "gross_to_net" needs the column ceded_case_reserve or ceded_paid beside the '
            "gross amounts. Add one, or choose another kind of reinsurance."
        )
    shares = np.where(np.isnan(ratios[-1]), ratios[0], ratios[-1])
    return np.asarray(np.clip(np.nan_to_num(shares), 0.0, 1.0))


def _position(booked: BookedFlows, label: str, setting: str) -> int:
    if label == PRIOR == booked.origins[0]:
        return 0
    calendar = booked.data.calendar
    if (origin := calendar.find_origin(label, setting)) is None:
        raise InputError(f'{setting}: origin "{label}" starts after the valuation.')
    return origin + len(booked.origins) - calendar.origins
