"""How the settings put a segment's transactions on a calendar. Intake and the gate share these rules."""

from dataclasses import replace
from datetime import date

from ..actuarial.errors import InputError
from ..actuarial.triangles.calendar import Basis, Calendar
from ..actuarial.triangles.periods import MONTHS_IN, Grain, Month, month_of, parse_period, period_label
from .settings.inputs import CalendarSettings

ORIGIN_DATE: dict[Basis, str] = {
    "accident": "accident_date",
    "underwriting": "policy_start",
    "reporting": "report_date",
}
"""The column of the claims that puts a row in an origin."""


def declared_first_origin(settings: CalendarSettings) -> Month | None:
    return parse_period(settings.first_origin)[0] if settings.first_origin else None


def origin_start(settings: CalendarSettings, month: Month, months: int) -> Month:
    """The start of the origin of so many ``months`` that holds a month."""
    first = declared_first_origin(settings)
    return month - (month - (settings.year_end if first is None else first)) % months


def segment_calendar(settings: CalendarSettings, earliest: Month, valuation: date) -> Calendar:
    """The calendar of transactions whose earliest origin date lies in the month ``earliest``.

    Developments end on the anniversaries of the valuation, so that the latest diagonal is a whole period.
    A geometry that cannot be is an ``InputError``.
    """
    end = month_of(valuation)
    origin_grain = settings.origin_grain or "year"
    development_grain: Grain = settings.development_grain or ("month" if origin_grain == "month" else "quarter")
    first = declared_first_origin(settings)
    if first is None:
        first = origin_start(settings, earliest, settings.origin_months)
    calendar = Calendar.spanning(
        first,
        end,
        origin_grain,
        development_grain,
        last_origin=declared_last_origin(settings, first, origin_grain),
        basis=settings.origin_basis,
        year_end=settings.year_end,
    )
    if (settings.first_age or 0) > calendar.development_months:
        raise InputError(f"first_age is {settings.first_age}; it must be 1 to {calendar.development_months} months.")
    calendar = replace(calendar, first_age=settings.first_age or (end - first) % calendar.development_months + 1)
    return replace(calendar, developments=calendar.latest_period + 1)


def declared_last_origin(settings: CalendarSettings, first: Month, grain: Grain) -> Month | None:
    if not settings.last_origin:
        return None
    last = parse_period(settings.last_origin)[0]
    if offset := (last - first) % MONTHS_IN[grain]:
        raise InputError(
            f'calendar.last_origin "{settings.last_origin}" does not start an origin. '
            f'Did you mean "{period_label(last - offset, grain)}"?'
        )
    return last
