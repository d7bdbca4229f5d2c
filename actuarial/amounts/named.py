"""The reserve of a named claim or event, from its entry and its history."""

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..triangles.calendar import Calendar
from ..triangles.claims import Claims
from ..triangles.periods import MONTHS_IN, month_of, parse_period
from ..triangles.segment import SegmentData
from .booked import NamedReserve
from .options import NamedClaim, NamedLoss


def reserve_named(entry: NamedLoss, claims: Claims | None, data: SegmentData) -> NamedReserve:
    """``claims`` are those of the entry in the extract, if it has any."""
    calendar, place = data.calendar, f'Segment "{data.name}": the {entry.title}'
    if claims is None:
        origin = _place_unreported(entry, calendar, place)
        paid, case, ultimate = np.zeros((3, calendar.origins))
        ultimate[origin], origins = entry.ultimate, [origin]
    else:
        if entry.ultimate is None and claims.case_reserve is None:
            raise InputError(f"{place} has no incurred to stand at, for the data hold no case reserves. Add ultimate.")
        at, last = calendar.origin_of(claims.origin_month), claims.last_rows
        paid, case, count = (
            np.bincount(at, amounts, calendar.origins).astype(np.float64)
            for amounts in (
                claims.paid[last],
                0.0 * at if claims.case_reserve is None else claims.case_reserve[last],
                None,
            )
        )
        ultimate = paid + case if entry.ultimate is None else _share_ultimate(entry.ultimate, paid, case, count)
        origins = np.flatnonzero(count).tolist()
    shares = _time_payments(entry, calendar, place) if abs((ultimate - paid).sum()) >= 0.005 else None
    return NamedReserve(entry, claims, tuple(origins), paid, case, ultimate, shares)


def _place_unreported(entry: NamedLoss, calendar: Calendar, place: str) -> int:
    """The origin of a loss of which the extract holds nothing yet."""
    if (day := entry.occurred_on) is None:
        if isinstance(entry, NamedClaim):
            remedy = "Correct its identifier or, if it is not in the system yet, add accident_date and ultimate."
        else:
            remedy = "Correct its code or, if no claim has come in yet, give accidents and ultimate instead."
        raise InputError(f"{place} is not in the extract up to {calendar.valuation_date}. {remedy}")
    if entry.ultimate is None:
        raise InputError(f"{place} is not in the extract, so it has no incurred to stand at. Add ultimate.")
    if month_of(day) > calendar.valuation:
        raise InputError(f"{place} occurs on {day}, after the valuation. Correct the date, or remove the entry.")
    origin = int(calendar.origin_of(np.array(month_of(day))))
    if not 0 <= origin < calendar.origins:
        labels = calendar.origin_labels
        raise InputError(f"{place} occurs on {day}, outside the origins {labels[0]} to {labels[-1]}. Correct the date.")
    return origin


def _share_ultimate(ultimate: float, paid: Floats, case: Floats, count: Floats) -> Floats:
    """Among the origins of an event: an IBNR goes by the incurred, and a saving by the case reserves."""
    incurred = paid + case
    ibnr = ultimate - incurred.sum()
    drivers = (np.maximum(each, 0.0) for each in ((case, incurred, count) if ibnr < 0 else (incurred, count)))
    driver = next(each for each in drivers if each.any())
    return np.asarray(incurred + ibnr * driver / driver.sum())


def _time_payments(entry: NamedLoss, calendar: Calendar, place: str) -> Floats | None:
    """Each period's weight is spread evenly over those of its months that are still to come."""
    if not entry.payments:
        return None
    spans = []
    for label, weight in entry.payments.items():
        first, grain = parse_period(label)
        start = first - calendar.valuation - 1
        if (end := start + MONTHS_IN[grain]) > 0:
            spans.append((max(start, 0), end, weight))
    if not spans:
        raise InputError(
            f"{place} still has a reserve, and every period under payments is past. Bring them up to date."
        )
    shares = np.zeros(max(end for _, end, _ in spans))
    for start, end, weight in spans:
        shares[start:end] += weight / (end - start)
    return np.asarray(shares / shares.sum())
