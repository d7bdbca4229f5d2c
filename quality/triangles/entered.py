"""C33: an amount entered for a claim or an event, held against what has happened to it since."""

from collections.abc import Iterator

import numpy as np

from ...actuarial.amounts.entered_claims import list_entered_claims
from ...actuarial.amounts.options import LossEvent, SegmentAmounts
from ...actuarial.large_claims.layers import Layers
from ...actuarial.large_claims.ledger import open_claims
from ...actuarial.selection.plan import Plan
from ...actuarial.triangles.calendar import Calendar
from ...actuarial.triangles.claims import Claims
from ..findings import ONE_UNIT, Finding, failing, found, skipped

_LATE_REPORT_MONTHS = 12
"""An event whose claims are all closed may still bring new ones for this long after its last movement."""


def check_entered_amounts(layers: Layers, amounts: SegmentAmounts, plan: Plan) -> list[Finding]:
    data, entries = layers.total, list(_list_entries(layers, amounts, plan))
    if not entries:
        return skipped("C33", data.name, "No amount is entered for a claim of the extract.")
    failures = []
    for title, ultimate, claims, quiet_months in entries:
        paid = float(claims.paid[claims.last_rows].sum())
        if paid > ultimate + ONE_UNIT:
            fault = "more is paid than the amount entered"
        elif ultimate > paid + ONE_UNIT and _has_closed(claims, data.calendar, quiet_months):
            fault = "it has closed, and the amount entered still holds a reserve"
        else:
            continue
        failures.append(failing(fault, [title], f"{paid:,.2f} paid, {ultimate:,.2f} entered", [ultimate - paid]))
    return [found("C33", data.name, len(entries), *failures, threshold=ONE_UNIT)]


def _list_entries(layers: Layers, amounts: SegmentAmounts, plan: Plan) -> Iterator[tuple[str, float, Claims, int]]:
    for entry in amounts.named:
        claims = layers.apart.find_history(entry.filter) if layers.apart else None
        if claims is not None and entry.ultimate is not None:
            yield entry.title, entry.ultimate, claims, _LATE_REPORT_MONTHS * isinstance(entry, LossEvent)
    if (every := layers.total.claims) is not None:
        for name, each in list_entered_claims(plan):
            if (wanted := every.ids.astype(str) == each.claim).any():
                yield f'claim "{each.claim}" under methods.{name}', each.ultimate, every.subset(wanted), 0


def _has_closed(claims: Claims, calendar: Calendar, quiet_months: int) -> bool:
    """Without a status or closing date, a claim has closed when it held or paid something and has no case reserve."""
    if claims.closed_month is None and (claims.case_reserve is None or not np.any([claims.paid, claims.case_reserve])):
        return False
    return not open_claims(claims, calendar).any() and calendar.valuation - int(claims.month.max()) >= quiet_months
