"""The roll-forward of the IFRS 17 liability and reinsurance asset, from a stored closing to today."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats
from ...actuarial.errors import NotApplicable, listed
from ...actuarial.ifrs17.disclosures import year_start
from ...actuarial.ifrs17.lock_in import STAND_IN
from ...actuarial.ifrs17.roll_forward import Rates, roll_non_performance, roll_present_value, roll_risk_adjustment
from ...actuarial.movement.position import Lines, Period
from ...actuarial.notes import Note, warning
from ...actuarial.triangles.periods import Month, last_day, month_of
from ...schemas.inputs import Inputs
from ...schemas.tables.ifrs17 import IFRS17, IFRS17_ORIGINS, IFRS17_ROLL_FORWARD, IFRS17_ROLL_FORWARD_ORIGINS
from ...schemas.tables.table import Rows
from ...schemas.tables.triangles import SEGMENTS
from ..context import Context, not_run, note_rows
from ..movement.bridge import Bridge
from ..movement.snapshots import Basis
from ..movement.stored import former_names, segment_rows, vanished
from .curves import stored_locks
from .liability import Liability

STAGE = "roll_forward"

_DESTINATIONS = {
    "opening": None,
    "incurred_claims": "service",
    "past_service": "service",
    "non_performance": "service",
    "accretion": "finance",
    "rate_effect": "finance",
    "cash": None,
    "exchange": None,
    "closing": None,
}
_COMPONENTS = ["present_value", "risk_adjustment"]


def opening_month(context: Context, year_end: int) -> Month:
    """The date that the roll-forward starts from, whether or not its closing is stored."""
    if context.settings.ifrs17.interim == "period_to_period" and context.previous:
        return month_of(context.previous.manifest.valuation)
    return year_start(month_of(context.valuation), year_end) - 1


def roll_forward_rows(context: Context, inputs: Inputs, liabilities: Sequence[Liability]) -> Iterator[Rows]:
    stored = {month_of(each.manifest.valuation): each for each in filter(None, (*context.year_ends, context.previous))}
    names = [each.name for each in liabilities]
    if not stored:
        yield not_run(STAGE, None, "This is the first closing, so it gives balances only.")
        return
    for liability in liabilities:
        month = opening_month(context, liability.provision.booked.data.calendar.year_end)
        if month in stored:
            yield from _rolled(
                Bridge(context, inputs, stored[month], liability.name, liability.snapshot, names), liability
            )
        else:
            reason = f"It opens on the financial year end {last_day(month)}, whose closing is not stored."
            yield not_run(STAGE, liability.name, reason)
    for month, closing in stored.items():
        for name in vanished(context, closing, names):
            facts = segment_rows(closing, SEGMENTS, *former_names(context, closing, name))
            if month == opening_month(context, int(facts["year_end"].iloc[0])):
                yield from _rolled(Bridge(context, inputs, closing, name, None, names), None)


def _rolled(bridge: Bridge, liability: Liability | None) -> list[Rows]:
    rows: list[Rows] = []
    stage = STAGE
    try:
        period = bridge.period("ifrs17")
        _require_whole_origins(bridge, period)
        rates = _rates(bridge, liability)
        expenses, notes = bridge.expenses_paid(period, "ifrs17")
        rows += _on_basis(bridge, liability, "gross", period, rates, expenses)
        rows.append(
            note_rows(STAGE, bridge.segment, [*notes, *bridge.remarks(period), *_doubts(bridge, period, rates)])
        )
        stage = "ceded_roll_forward"
        if any(each.cedes for each in filter(None, [*bridge.before, bridge.today])):
            rows += _on_basis(bridge, liability, "ceded", bridge.period("ceded"), rates, 0.0)
    except NotApplicable as reason:
        rows.append(not_run(stage, bridge.segment, str(reason)))
    return rows


def _require_whole_origins(bridge: Bridge, period: Period) -> None:
    spanning = [each.label for each in period.cohorts.origins if each.first <= bridge.opened < each.last]
    if spanning and bridge.today:
        raise NotApplicable(
            f"Origin {listed(spanning)} was open at {bridge.earlier.manifest.valuation}, so its new claims cannot be "
            "told from its old ones. Let the origins end on the dates that the roll-forward opens on."
        )


def _rates(bridge: Bridge, liability: Liability | None) -> Rates:
    """Where the OCI option is new, the opening is read as if it had always applied."""
    had_oci = bool(bridge.formers) and bridge.earlier.settings.segment(bridge.formers[0]).ifrs17.oci
    now = liability.locks if liability else {}
    if had_oci:
        then = stored_locks(bridge.earlier, bridge.formers[0])
    else:
        then = {label: lock for label, lock in now.items() if lock.date <= bridge.opened + 1}
    foreign = bridge.today and bridge.today.currency.upper() not in ("", bridge.context.settings.currency.upper())
    average = bridge.options.average_exchange_rate if foreign else None
    return Rates(bridge.options.oci if liability else had_oci, then, now, average)


def _doubts(bridge: Bridge, period: Period, rates: Rates) -> Iterator[Note]:
    since = bridge.earlier.manifest.valuation
    new = [origin.label for origin in period.closing.origins if origin.first > bridge.opened]
    if bridge.options.discount and (missing := [each for each in new if rates.closing_locks[each].source == STAND_IN]):
        message = (
            f"A curve of the dates of {listed(missing)} is missing, so their claims accrete on a closing curve. That "
            "shifts finance expenses between profit and other comprehensive income, and leaves the liability as it "
            "is. Import the past curves."
        )
        yield warning("lock_in_missing", message)
    if bridge.today and bridge.today.origin_basis != "accident":
        message = (
            f"Origins are {bridge.today.origin_basis} periods, so the split between incurred claims and past service "
            "follows them, and not the date of the claims as paragraph 103(b) asks."
        )
        yield warning("not_accident_origins", message)
    if not (bridge.today and bridge.formers):
        return
    before = bridge.earlier.settings.segment(bridge.formers[0]).ifrs17
    policies = ("oci", "discount", "ra_disaggregate")
    if changed := [key for key in policies if getattr(before, key) != getattr(bridge.options, key)]:
        message = (
            f"IFRS 17 choices have changed since {since}: {listed(key.replace('_', ' ') for key in changed)}. The "
            "opening is not restated, so the effect falls in this period. Decide whether IAS 8 asks for a restatement."
        )
        yield warning("policy_changed", message)


def _on_basis(
    bridge: Bridge, liability: Liability | None, basis: Basis, period: Period, rates: Rates, expenses: Floats | float
) -> Iterator[Rows]:
    place = {"segment": bridge.segment, "basis": basis}
    parts = {"present_value": roll_present_value(period, rates, expenses)}
    before = _stored_risk_adjustment(bridge, basis)
    after = liability.risk_adjustment(basis) if liability else np.zeros(0)
    if np.isnan(before).any() or np.isnan(after).any():
        reason = f"This closing or that of {bridge.earlier.manifest.valuation} has no risk adjustment."
        yield from [not_run("risk_adjustment_roll_forward", bridge.segment, reason)] if basis == "gross" else []
    else:
        parts["risk_adjustment"] = roll_risk_adjustment(period, rates, before, after, bridge.options.ra_disaggregate)
    for name, lines in parts.items():
        restated = period.restated if name == "present_value" else None
        yield IFRS17_ROLL_FORWARD_ORIGINS.rows(
            **place, component=name, origin=period.cohorts.labels, restated_paid=restated, **lines
        )
    totals = pd.DataFrame({name: _summed(lines) for name, lines in parts.items()}, columns=_COMPONENTS, dtype=float)
    if basis == "ceded":
        opening = float(segment_rows(bridge.earlier, IFRS17, *bridge.formers)["non_performance"].sum())
        allowance = _summed(roll_non_performance(period, rates, opening, liability.non_performance if liability else 0))
        totals.loc["non_performance"] = totals.loc["opening"] * 0.0
        totals["present_value"] += allowance.reindex(totals.index, fill_value=0.0)
    totals = totals.loc[[line for line in _DESTINATIONS if line in totals.index]]
    latest = _since_previous(bridge, basis, totals)
    yield IFRS17_ROLL_FORWARD.rows(
        **place,
        line=list(totals.index),
        total=totals.sum(axis=1, skipna=False),
        goes_to=["oci" if line == "rate_effect" and rates.oci else _DESTINATIONS[line] for line in totals.index],
        opens_on=bridge.earlier.manifest.id,
        **{name: totals[name] for name in _COMPONENTS},
        **{f"latest_{name}": latest[name] for name in _COMPONENTS},
    )


def _summed(lines: Lines) -> "pd.Series[float]":
    return pd.Series({line: float(amounts.sum()) for line, amounts in lines.items()})


def _stored_risk_adjustment(bridge: Bridge, basis: Basis) -> Floats:
    """By origin of the opening. A segment that had no reinsurance had none ceded."""
    parts = [np.zeros(0)]
    for name, snapshot in zip(bridge.formers, bridge.before, strict=True):
        rows = segment_rows(bridge.earlier, IFRS17_ORIGINS, name)
        own = rows.loc[rows["basis"] == basis, "risk_adjustment"].to_numpy(np.float64)
        parts.append(own if own.size else np.zeros(len(snapshot.origins)))
    return np.concatenate(parts)


def _since_previous(bridge: Bridge, basis: Basis, totals: pd.DataFrame) -> pd.DataFrame:
    """This year to date less the previous one; undefined unless both opened on the same figures."""
    previous = bridge.context.previous
    if previous is None or previous.manifest.valuation == bridge.earlier.manifest.valuation:
        return totals
    rows = segment_rows(previous, IFRS17_ROLL_FORWARD, *former_names(bridge.context, previous, bridge.segment))
    if rows.empty and (bridge.formers or former_names(bridge.context, previous, bridge.segment)):
        return totals * np.nan
    before = rows[rows["basis"] == basis].groupby("line")[_COMPONENTS].sum(skipna=False)
    comparable = (rows["opens_on"] == bridge.earlier.manifest.id).all() and before.index.isin(totals.index).all()
    before = before.reindex(totals.index, fill_value=0.0)
    if not comparable or not np.isclose(before["present_value"]["opening"], totals["present_value"]["opening"], 1e-9):
        return totals * np.nan
    latest = totals - before
    latest.loc["opening"], latest.loc["closing"] = before.loc["closing"], totals.loc["closing"]
    return latest.dropna(axis=1).reindex(columns=_COMPONENTS)
