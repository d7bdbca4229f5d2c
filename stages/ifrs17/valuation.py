"""The IFRS 17 liability for incurred claims of a closing: measured by segment, and adjusted for risk as a whole."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...actuarial.arrays import quotient
from ...actuarial.errors import InputError, listed
from ...actuarial.ifrs17.lock_in import lock_in
from ...actuarial.ifrs17.options import Ifrs17Options
from ...actuarial.ifrs17.risk_adjustment import Dependence, Risk, RiskPool, risk_added, transferred
from ...actuarial.notes import Note, add_lines, in_segment, warning
from ...actuarial.provisions.flows import ProvisionFlows
from ...actuarial.range.aggregation import joint_scores
from ...actuarial.range.ranges import Ranges
from ...actuarial.triangles.periods import month_of
from ...schemas.inputs import Inputs
from ...schemas.tables.ifrs17 import IFRS17, IFRS17_RISK_ADJUSTMENT
from ...schemas.tables.table import Rows
from ..context import Context, Outcome, not_run, note_rows
from ..movement.snapshots import Snapshot
from .curves import current_curve_rows, earlier_locks, known_curves, lock_rows
from .disclosures import disclosure_rows
from .liability import Liability
from .roll_forward import opening_month, roll_forward_rows

STAGE = "ifrs17"

_NO_RANGE = 'The booked reserve has no range. Give each segment one under [range], or use method = "percentage".'
_MOSTLY = 0.9
"""A segment is taken to pay within a year if that share of its flows falls in the next twelve months."""


@dataclass(frozen=True)
class Ifrs17:
    """What the disclosures, the roll-forward and the movement of the margins need."""

    liabilities: Mapping[str, Liability]
    risk_adjustment: Mapping[str, float]
    """By segment, for those that have one."""


def value_ifrs17(context: Context, measured: Sequence[Liability], ranges: Ranges | None) -> Outcome[Ifrs17]:
    """The balances: each segment's present value, with its share of the risk adjustment."""
    adjusted = _adjust_for_risk(context, [each for each in measured if each.positions], ranges)
    liabilities = {each.name: adjusted.value.get(each.name, each) for each in measured}
    balances = [liability.summary() for liability in liabilities.values()]
    adjustments = {
        each["segment"]: each["risk_adjustment"] for each in balances if each.get("risk_adjustment") is not None
    }
    return Outcome(Ifrs17(liabilities, adjustments), [IFRS17.records(balances), *adjusted.rows])


def disclose_segment(context: Context, inputs: Inputs, valued: Ifrs17, segment: str) -> Outcome[None]:
    """A segment's balance by origin, its sensitivities and its disclosures."""
    liability, reinsured = valued.liabilities[segment], any(each.snapshot.cedes for each in valued.liabilities.values())
    disclosures = disclosure_rows(context, inputs, liability, net=reinsured)
    return Outcome(None, [*liability.origin_rows(), *liability.sensitivities(), *disclosures])


def roll_forward(context: Context, inputs: Inputs, valued: Ifrs17) -> Outcome[None]:
    """From the opening balances to today's, with the locked-in curves that the next closing opens on."""
    liabilities = list(valued.liabilities.values())
    locks = {each.name: each.locks for each in liabilities if each.options.discount}
    rows = [*lock_rows(locks, month_of(context.valuation)), *roll_forward_rows(context, inputs, liabilities)]
    return Outcome(None, rows)


def measure_liability(context: Context, inputs: Inputs, provision: ProvisionFlows) -> Outcome[Liability]:
    """The present value and the locked-in curves, before any risk adjustment."""
    name, data = provision.segment, provision.booked.data
    options = context.settings.segment(name).ifrs17
    try:
        _refuse_misfits(provision, options)
        liability = Liability(provision, Snapshot.today(context, inputs, provision), options)
        if not (position := liability.positions.get("gross")):
            reason = add_lines(
                "There is no curve to discount on. Supply the risk-free rates.", {"curve": {"file": "curve.csv"}}
            )
            return Outcome(liability, [not_run(STAGE, name, reason)])
        opened = opening_month(context, data.calendar.year_end)
        if options.discount:
            known, notes = known_curves(context, inputs, data)
            locks, remarks = lock_in(position, known, earlier_locks(context, name), options, opened)
        else:
            notes, (locks, remarks) = [], lock_in(position, {}, {}, Ifrs17Options(), opened)
    except InputError as error:
        raise InputError(f'Segment "{name}": {error}') from None
    rows = [
        current_curve_rows(context, inputs, name, position.curve),
        note_rows(STAGE, name, [*notes, *remarks, *_doubts(liability)]),
    ]
    return Outcome(replace(liability, locks=locks), rows)


def _refuse_misfits(provision: ProvisionFlows, options: Ifrs17Options) -> None:
    calendar = provision.booked.data.calendar
    if options.oci and calendar.basis != "accident":
        raise InputError(
            f"ifrs17.oci locks rates in at the date of each claim, which {calendar.basis} origins do not show. "
            "Use accident origins, or set oci = false."
        )
    if options.interim == "period_to_period" and (calendar.origin_months > 3 or calendar.basis != "accident"):
        raise InputError(
            f'ifrs17.interim = "period_to_period" needs accident quarters: origins by {calendar.basis} '
            f'{calendar.origin_grain} mix a period\'s new claims with old ones. Use those, or "year_to_date".'
        )
    if options.method == "percentage" and options.ratio is None:
        raise InputError('ifrs17.method = "percentage" needs ratio, such as 0.06. Add it under [ifrs17].')


def _doubts(liability: Liability) -> Iterator[Note]:
    options, flows = liability.options, np.abs(liability.snapshot.total("ifrs17"))
    if options.discount and options.illiquidity_premium_bp is None:
        message = (
            "The IFRS 17 curve holds no illiquidity premium, so the liability is higher than it would be with one. "
            "Enter yours in basis points, if only as 0."
        )
        yield warning("illiquidity_premium_unset", message, {"ifrs17": {"illiquidity_premium_bp": 0}})
    if not options.discount and (soon := float(quotient(flows[:, :4].sum(), flows.sum(), 1.0))) < _MOSTLY:
        message = (
            f"The flows are not discounted, yet {1 - soon:.0%} of them fall due after a year, so the liability is too "
            "high. Paragraph 59(b) of IFRS 17 allows this only for claims that are paid within a year of their date. "
            "Discount them."
        )
        yield warning("undiscounted_long_tail", message, in_segment(ifrs17={"discount": True}))
    any_cover = liability.provision.loads.reinsurance in ("flows", "gross_to_net")
    if any_cover and options.net_cv is None and options.method != "percentage":
        message = (
            "The reinsurance is taken to transfer risk in proportion to its recoveries, which understates the risk "
            "adjustment that an excess-of-loss cover transfers. Enter the standard deviation of the net reserve, as a "
            "share of it."
        )
        yield warning("net_risk_proportional", message, in_segment(ifrs17={"net_cv": 0.1}))


def _adjust_for_risk(
    context: Context, liabilities: Sequence[Liability], ranges: Ranges | None
) -> Outcome[Mapping[str, Liability]]:
    """By segment: the liability with its risk adjustment."""
    options = context.settings.ifrs17
    if not liabilities:
        return Outcome({})
    if ranges and (unranged := [each.name for each in liabilities if each.name not in ranges.by_segment]):
        if (without_ranges := _adjust_for_risk(context, liabilities, None)).value:
            return without_ranges
        others = _adjust_for_risk(context, [each for each in liabilities if each.name not in unranged], ranges)
        message = (
            f"There is no range for {listed(unranged)}, and so no risk adjustment or liability for incurred claims, "
            "there or in total. The other segments are diversified among themselves alone. Enter the standard "
            "deviation as a share of the reserve."
        )
        skipped = [not_run("risk_adjustment", name, _NO_RANGE) for name in unranged]
        return Outcome(
            others.value,
            [
                *others.rows,
                *skipped,
                note_rows(
                    STAGE,
                    None,
                    [
                        warning(
                            "no_range",
                            message,
                            {"segments": {name: {"range": {"cv": 0.3, "reason": "..."}} for name in unranged}},
                        )
                    ],
                ),
            ],
        )
    gross = RiskPool(
        [_risk(each, ranges, net=False) for each in liabilities], options, _dependence(context, liabilities, ranges)
    )
    if options.capital is not None:
        gross = replace(gross, capital_share=float(quotient(options.capital, gross.values.sum(), 0.0)))
    if options.method not in gross.methods:
        return Outcome({}, [not_run("risk_adjustment", None, _NO_RANGE)])
    rows, ceded = [_by_method("gross", gross), note_rows(STAGE, None, gross.doubts())], np.zeros(len(liabilities))
    if any(each.snapshot.cedes for each in liabilities):
        net = replace(gross, risks=[_risk(each, ranges, net=True) for each in liabilities])
        rows, ceded = (
            [*rows, _by_method("net", net), note_rows(STAGE, None, risk_added(gross, net))],
            transferred(gross, net),
        )
    if gross.dependence is None:
        reason = "Paragraph 119 asks for it, and it needs a range for every segment. Give one under [range]."
        rows.append(not_run("confidence_level", None, reason))
    alone = gross.stand_alone(options.method)
    adjusted = {
        each.name: replace(
            each,
            allocated={"gross": float(gross.allocated[row]), "ceded": float(ceded[row])},
            stand_alone=alone[row],
            standard_deviation=gross.deviations[row] if gross.laws[row] else np.nan,
        )
        for row, each in enumerate(liabilities)
    }
    return Outcome(adjusted, rows)


def _risk(liability: Liability, ranges: Ranges | None, *, net: bool) -> Risk:
    gross, ceded = liability.positions["gross"], liability.positions["ceded"]
    cv, cession = liability.options.net_cv, liability.provision.cession
    if cv is None and cession and (narrowed := cession.net_range) and narrowed.mean > 0:
        cv = narrowed.standard_deviation / narrowed.mean
    return Risk(
        liability.name,
        (gross.flows - ceded.flows if net else gross.flows).sum(axis=0),
        liability.provision.times,
        gross.curve,
        ranges.by_segment[liability.name] if ranges else None,
        cv if net and liability.snapshot.cedes else None,
        liability.options.ratio,
    )


def _dependence(context: Context, liabilities: Sequence[Liability], ranges: Ranges | None) -> Dependence | None:
    """The closing's one matrix, with the draws that joined the ranges."""
    if ranges is None:
        return None
    settings, names = context.settings, list(ranges.by_segment)
    scores = joint_scores(names, ranges.correlation, settings.range, settings.conventions)
    rows = [names.index(each.name) for each in liabilities]
    return Dependence(ranges.correlation[np.ix_(rows, rows)], scores[rows], settings.quantile_method)


def _by_method(basis: str, pool: RiskPool) -> Rows:
    return IFRS17_RISK_ADJUSTMENT.records(
        {
            "basis": basis,
            "method": method,
            "booked": method == pool.options.method,
            "law": pool.law and pool.options.law,
            "present_value": pool.values.sum(),
            "standard_deviation": pool.law and pool.law.standard_deviation,
            "capital": pool.capital if method == "cost_of_capital" else None,
            "stand_alone": pool.stand_alone(method).sum(),
            "risk_adjustment": (amount := pool.total(method)),
            "confidence_level": pool.confidence_level(amount),
        }
        for method in pool.methods
    )
