"""From a segment's booked flows, data and options to the flows of its claims provision."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Floats, quotient
from ..cash_flows.booked import BookedFlows
from ..errors import InputError, listed
from ..estimate import regrid_flows
from ..notes import Note, in_segment, strip_lines, warning
from ..provisions.flows import BaseFlows, Loads, ProvisionFlows, apply_loadings, truncation_load
from ..range.distributions import Distribution
from ..reinsurance.cession import Cession
from ..selection.runs import MethodRun
from ..triangles.segment import SegmentData
from .options import SolvencyOptions
from .reinsurance import apply_cession, ceded_to_date, cessions, default_loss, reinsurance_notes, supplied_flows

_POLICY_MONTHS = 12


def claims_provision(
    booked: BookedFlows,
    options: SolvencyOptions,
    ulae_ratio: float,
    distribution: Distribution | None = None,
    runs: Mapping[str, MethodRun] | None = None,
    cession: Cession | None = None,
) -> tuple[ProvisionFlows, list[Note]]:
    """``distribution`` is that of the booked reserve. ``runs`` may hold one for the triangle alae or recoveries."""
    data, options = booked.data, apply_cession(options, cession)
    shares = (
        cessions(booked, options) if cession is None else dict(zip(booked.origins, cession.share.tolist(), strict=True))
    )
    loads = Loads(
        excess_inflation=options.excess_inflation,
        enid_load=_enid_load(options, distribution),
        ulae_ratio=ulae_ratio,
        ulae_method=options.ulae_method,
        investment_expense_rate=options.investment_expense_rate,
        reinsurance=options.reinsurance,
        cession=shares,
        recovery_lag=options.recovery_lag,
        default_loss=default_loss(options),
        grid=options.grid,
        timing=data.conventions.timing,
    )
    earned, notes = _earned_share(booked, options)
    base = BaseFlows(booked.origins, booked.flows, booked.paid, booked.case_reserve, earned_share=earned)
    paid = booked.paid
    if options.alae == "separate":
        to_date, flows, remarks = _own_triangle(booked, "alae", runs or {})
        base, paid, notes = replace(base, alae=flows), paid + to_date, notes + remarks
    if options.recoveries == "separate":
        to_date, flows, remarks = _own_triangle(booked, "recoveries", runs or {})
        base, paid, notes = replace(base, salvage=flows), paid - to_date, notes + remarks
    if cession is not None:
        base = replace(base, by_treaties=(cession.flows - cession.premium_flows).sum(axis=0))
    loaded = apply_loadings(base, loads)
    if options.reinsurance == "flows":
        base = replace(base, ceded=supplied_flows(booked, options, loaded))
        loaded = apply_loadings(base, loads)
    if cession is None:
        ceded_paid = ceded_to_date(booked, loads, paid)
    else:
        ceded_paid = cession.cash[:, -1] + cession.share * (paid - booked.paid)
    provision = ProvisionFlows(loaded.origins, loaded.components, loads, base, booked, paid, ceded_paid, cession)
    return provision, notes + reinsurance_notes(provision, options)


def _enid_load(options: SolvencyOptions, distribution: Distribution | None) -> float:
    if options.enid_load or options.enid_percentile is None:
        return options.enid_load
    if distribution is None or not distribution.mean > 0:
        raise InputError(
            "solvency.enid_percentile needs a range around a positive reserve, and there is none. Give enid_load."
        )
    return truncation_load(options.enid_percentile, distribution.standard_deviation / distribution.mean)


def _own_triangle(booked: BookedFlows, name: str, runs: Mapping[str, MethodRun]) -> tuple[Floats, Floats, list[Note]]:
    """The amounts to date and the future flows of a side triangle, by the first run on it or else chain ladder."""
    data = booked.data
    if name not in data.triangles:
        raise InputError(
            f'solvency.{name} = "separate" needs a triangle named {name}. Add it to other_measures under [triangles].'
        )
    if data.triangles[name].latest.sum() < 0:
        raise InputError(f"The triangle {name} is negative in total. Give its amounts as positive numbers.")
    own = (run for run in runs.values() if getattr(run.options, "triangle", None) == name)
    run = next(own, None) or MethodRun.model_validate({"method": "chain_ladder", "triangle": name})
    estimate = run(data).to_date(data.elapsed_share)
    if estimate.calendar != data.calendar or np.isnan(estimate.ultimate).any():
        raise InputError(
            f"The triangle {name} cannot be projected by {run.method}. "
            f"{' '.join(note.message for note in estimate.notes)} Choose its options under [methods]."
        )
    earlier = len(booked.origins) - data.calendar.origins
    flows = np.pad(regrid_flows(estimate.flows, data.calendar.development_months, 3), ((earlier, 0), (0, 0)))
    notes = [
        replace(note, message=f"{name}: {strip_lines(note.message)}")
        for note in estimate.notes
        if note.severity == "warning"
    ]
    return np.pad(estimate.latest, (earlier, 0)), flows, notes


def _earned_share(booked: BookedFlows, options: SolvencyOptions) -> tuple[Floats | None, list[Note]]:
    data = booked.data
    if data.calendar.basis != "underwriting":
        if options.earned_share:
            raise InputError(
                "solvency.earned_share is for underwriting origins. For an open origin of another kind, "
                "set elapsed_share under [calendar]."
            )
        message = (
            "Origins are reporting periods, so the claims provision holds no claim that is yet to be reported, and is "
            "too low by their cost. Add them as an adjustment, or use accident periods."
        )
        return None, [warning("unreported_claims", message)] if data.calendar.basis == "reporting" else []
    given = data.calendar.by_origin(options.earned_share, "solvency.earned_share")
    shares = np.where(np.isnan(given), _evenly_written(data), given)
    notes = []
    if (assumed := np.isnan(given) & (shares < 1)).any():
        message = (
            f"The cover yet to run on {listed(data.calendar.labels_of(assumed))} is left out of the claims provision "
            "as if policies were annual and written evenly. If they are not, the split with the premium provision is "
            "off: enter the share that is earned."
        )
        notes.append(
            warning(
                "earned_share_assumed",
                message,
                in_segment(
                    solvency={
                        "earned_share": dict(
                            zip(data.calendar.labels_of(assumed), shares[assumed].round(2).tolist(), strict=True)
                        )
                    }
                ),
            )
        )
    shares = np.pad(shares, (len(booked.origins) - len(shares), 0), constant_values=1.0)
    # A named claim or event has occurred, so none of it is unearned.
    shares = shares + (1 - shares) * quotient(np.asarray(booked.named_ultimate), booked.ultimate, 0.0)
    if (overpaid := (shares < 1) & (shares * booked.ultimate < booked.paid)).any():
        labels = listed(np.array(booked.origins)[overpaid])
        message = (
            f"More is paid on {labels} than the earned part of the ultimate, so the claims provision is negative "
            "there. Check the share that is earned."
        )
        notes.append(warning("negative_reserve", message))
    return shares, notes


def _evenly_written(data: SegmentData) -> Floats:
    """By underwriting origin: the earned part of the annual policies that were written by the valuation."""
    calendar = data.calendar
    run = calendar.valuation + 0.5 - calendar.origin_starts[:, None] - np.arange(calendar.origin_months)
    shares = quotient(np.clip(run / _POLICY_MONTHS, 0, 1).sum(axis=1), (run > 0).sum(axis=1))
    # An earned share under [calendar] has already cut the open origin's ultimate.
    return shares if data.earned_share is None else np.where(calendar.elapsed_share < 1, 1.0, shares)
