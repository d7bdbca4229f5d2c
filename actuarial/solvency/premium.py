"""The premium provision: claims, expenses and premiums of the cover yet to run (Article 36(2), Regulation 2015/35)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..cash_flows.booked import BookedFlows
from ..curves.curve import Curve, present_value, rate_sensitivity
from ..errors import NotApplicable
from ..estimate import add_flows, regrid_flows
from ..notes import Note, info, warning
from ..provisions.flows import Loads, ProvisionFlows
from ..triangles.periods import MONTHS_IN
from ..triangles.segment import SegmentData
from .options import SolvencyOptions

EXPENSES = ("ulae", "administration", "investment_expenses")
_OUTGO = ("claims", "enid", *EXPENSES)
_ANNUAL_POLICIES = np.array([[7, 5, 3, 1]]) / 16
"""By quarter: how the unearned premium of annual policies, written evenly, is earned."""
_LOSS_RATIO_MONTHS = 36


@dataclass(frozen=True, eq=False)
class PremiumProvision:
    """Amounts are in the reporting currency, and flows are by future quarter."""

    components: Mapping[str, Floats]
    """The gross flows; premiums are negative."""
    outgo: Floats
    """Claims and expenses, which drive the risk margin."""
    ceded_claims: Floats
    ceded: Floats
    """Those claims less the reinsurers' premium."""
    loads: Loads
    unearned: float
    future: float
    loss_ratio: float
    cession: float
    combined_ratio: float | None = None
    """Set where the shortcut gives the gross figure."""

    @property
    def times(self) -> Floats:
        return self.loads.times(len(self.outgo))

    def gross(self, curve: Curve) -> dict[str, float]:
        """The value of each component, or that of the shortcut (EIOPA-BoS-14/166, technical annex III)."""
        values = {name: float(present_value(flows, self.times, curve)) for name, flows in self.components.items()}
        if self.combined_ratio is None:
            return values
        covered = self.unearned - self.future - values["premiums"]
        return {"combined_ratio": self.combined_ratio * covered + values["premiums"] + values["commission"]}

    def recoverable(self, curve: Curve) -> float:
        """Before the default adjustment."""
        return float(present_value(self.ceded, self.times, curve))

    def default_adjustment(self, curve: Curve) -> float:
        return 0.0 - self.loads.default_loss * max(float(rate_sensitivity(self.ceded, self.times, curve)), 0.0)


def premium_provision(
    claims: ProvisionFlows, options: SolvencyOptions, unearned: float
) -> tuple[PremiumProvision, list[Note]]:
    """``unearned`` is in the currency of the business. The loads are those of the claims provision."""
    loads, rate = claims.loads, claims.booked.data.exchange_rate
    exposed, future = (unearned + options.bound_premium) * rate, options.future_premium * rate
    cession = _cession(claims, options) if exposed or future else 0.0
    shortcut = options.premium_method == "combined_ratio"
    is_needed = bool(exposed and (cession or not shortcut or options.combined_ratio is None))
    loss_ratio, notes = _loss_ratio(claims, options, is_needed)
    cost = loss_ratio * exposed if is_needed else 0.0
    combined = _combined_ratio(options, loads, loss_ratio if is_needed else 0.0) if shortcut else None

    earning = _earning(options, loads)
    timing = _payment_timing(claims.booked, earning, MONTHS_IN[loads.grid])
    losses = cost * (1 + loads.enid_load) * timing
    receipts = future * loads.by_quarter(np.array(options.receipt_pattern))
    components = {
        "claims": cost * timing,
        "enid": cost * loads.enid_load * timing,
        "ulae": loads.ulae_ratio * losses,
        "administration": options.admin_ratio * exposed * earning,
        "investment_expenses": loads.investment_expenses(losses),
        "commission": options.commission_ratio * receipts,
        "premiums": 0.0 - receipts,
    }
    outgo = add_flows(*(components[name] for name in _OUTGO)) if combined is None else combined * exposed * timing
    recoveries, owed = _ceded(claims, options, cession * losses, cession * receipts)
    blank = np.zeros_like(add_flows(outgo, recoveries, owed, *components.values()))

    def padded(flows: Floats) -> Floats:
        return np.asarray(add_flows(blank, flows)[0])

    provision = PremiumProvision(
        {name: padded(flows) for name, flows in components.items()},
        padded(outgo),
        padded(recoveries),
        padded(recoveries) - padded(owed),
        loads,
        exposed,
        future,
        loss_ratio,
        cession,
        combined,
    )
    return provision, notes + _doubts(claims.booked.data, options, provision)


def earned_premium(data: SegmentData, years_back: int = 0) -> float:
    """Over the 12 months that end so many years before the valuation; undefined where the data do not give it.

    A period that those months cut is taken as earned evenly.
    """
    calendar, premium = data.calendar, data.exposures.get("premium")
    months = calendar.valuation - 12 * years_back - np.arange(12)
    if premium is None or calendar.basis == "underwriting" or months.min() < calendar.first_origin:
        return np.nan
    if premium.by_period is None:
        by_origin = np.append(premium.values / calendar.origin_months, 0.0)
        return float(by_origin[np.minimum(calendar.origin_of(months), calendar.origins)].sum())
    lengths = np.bincount(calendar.period_of(np.arange(calendar.first_origin, calendar.valuation + 1)))
    return float((premium.by_period / lengths)[calendar.period_of(months)].sum())


def _loss_ratio(claims: ProvisionFlows, options: SolvencyOptions, is_needed: bool) -> tuple[float, list[Note]]:
    """As set, else ultimates with any separate expenses and salvage over premium, on the last three whole years."""
    if options.loss_ratio is not None or not is_needed:
        return np.nan if options.loss_ratio is None else options.loss_ratio, []
    data = claims.booked.data
    calendar, premium = data.calendar, data.exposures.get("premium")
    recent = np.flatnonzero(calendar.elapsed_share == 1)[-_LOSS_RATIO_MONTHS // calendar.origin_months :]
    if premium is None or not recent.size or not premium.values[recent].sum() > 0:
        raise NotApplicable(
            "There is no premium for the last three complete years to give a loss ratio. "
            "Add it under [premiums], or set loss_ratio under [solvency]."
        )
    future = sum(claims.components[name].sum(axis=1) for name in ("reserve", "alae", "salvage"))
    ratio = float((claims.paid + future)[-calendar.origins :][recent].sum() / premium.values[recent].sum())
    first, last = (calendar.origin_labels[origin] for origin in recent[[0, -1]])
    if ratio < 0:
        raise NotApplicable(
            f"The loss ratio booked for {first} to {last} is negative ({ratio:.1%}), which cover yet to run cannot "
            "be expected to repeat. Set loss_ratio under [solvency]."
        )
    message = f"The premium provision takes the loss ratio booked for {first} to {last}: {ratio:.1%}."
    if 0.1 <= ratio <= 2:
        return ratio, [info("loss_ratio_booked", message)]
    return ratio, [warning("loss_ratio_booked", f"{message} Check that premiums and claims are in the same unit.")]


def _combined_ratio(options: SolvencyOptions, loads: Loads, loss_ratio: float) -> float:
    if options.combined_ratio is not None:
        return options.combined_ratio
    return loss_ratio * (1 + loads.enid_load) * (1 + loads.ulae_ratio) + options.admin_ratio


def _ceded(claims: ProvisionFlows, options: SolvencyOptions, losses: Floats, premiums: Floats) -> tuple[Floats, Floats]:
    """What reinsurers pay and what they are paid: the quota share of both, unless the flows are supplied."""
    if claims.loads.reinsurance != "none" and options.premium_ceded_flows:
        supplied = claims.loads.by_quarter(np.array(options.premium_ceded_flows)) * claims.booked.data.exchange_rate
        losses, premiums = np.maximum(supplied, 0.0), np.maximum(-supplied, 0.0)
    return claims.loads.delayed(losses), premiums


def _cession(claims: ProvisionFlows, options: SolvencyOptions) -> float:
    if claims.loads.reinsurance == "none" or options.premium_ceded_flows:
        return 0.0
    if options.premium_cession is not None:
        return options.premium_cession
    if options.reinsurance == "quota_share" or claims.cession:
        return claims.loads.cession[claims.origins[-1]]
    raise NotApplicable(
        f'reinsurance = "{options.reinsurance}" does not say what is ceded of the cover yet to run. '
        "Set premium_cession (0 for nothing) or premium_ceded_flows under [solvency]."
    )


def _earning(options: SolvencyOptions, loads: Loads) -> Floats:
    if options.earning_pattern is None:
        return loads.by_quarter(regrid_flows(_ANNUAL_POLICIES, 3, MONTHS_IN[loads.grid]))
    return loads.by_quarter(np.array(options.earning_pattern))


def _payment_timing(booked: BookedFlows, earning: Floats, grid_months: int) -> Floats:
    """The share of the future claims paid in each quarter, worked on the grid or on longer origins."""
    calendar = booked.data.calendar
    step = max(grid_months, calendar.origin_months)
    ages = calendar.first_age + calendar.development_months * np.arange(len(booked.paid_pattern))
    # An accident period of the grid is made of origins that start one after the other.
    starts = np.arange(0, step, calendar.origin_months)
    ends = np.arange(step, ages[-1] + starts[-1] + step, step)
    paid = np.interp(ends[:, None] - starts, np.r_[0, ages], np.r_[0.0, booked.paid_pattern]).mean(axis=1)
    shares = np.diff(np.r_[0.0, paid[:-1], 1.0])
    return regrid_flows(np.convolve(regrid_flows(earning, 3, step)[0], shares)[None], step, 3)


def _doubts(data: SegmentData, options: SolvencyOptions, provision: PremiumProvision) -> list[Note]:
    notes = []
    if options.future_premium < options.bound_premium:
        message = (
            "The future premium is below the premium of contracts that are bound and have not started, so the premium "
            "provision may be too high. Include the bound premium that is not yet due."
        )
        notes.append(warning("future_premium_low", message))
    if provision.unearned and data.calendar.basis != "accident":
        message = (
            f"Future claims are timed on the pattern of {data.calendar.basis} origins, not of accident periods. Only "
            "the discount on the premium provision is affected."
        )
        notes.append(info("premium_pattern", message))
    return notes
