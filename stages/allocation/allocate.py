"""Every balance of a segment by origin and unit, in whole cents."""

import numpy as np

from ...actuarial.allocation.cents import Cents, round_by_origin, round_to_total
from ...actuarial.allocation.shares import scale_to_total, weigh_positive
from ...actuarial.arrays import Floats
from ...actuarial.selection.plan import Booking
from ...actuarial.triangles.segment import SegmentData
from ...schemas.inputs import Inputs
from ...schemas.tables.allocation import ALLOCATED
from ...schemas.tables.table import Rows
from ..context import Context, note_rows
from .ceded import share_cessions
from .drivers import SegmentUnits
from .figures import Tables, count_cents, read_figures, select_rows

STAGE = "allocation"


def allocate_segment(
    context: Context, inputs: Inputs, data: SegmentData, booking: Booking | None, tables: Tables
) -> list[Rows]:
    """``data`` holds all the segment's claims. A study on incurred alone has no ``booking``."""
    options, figures = context.settings.allocation, read_figures(tables, data.name)
    assert options is not None
    named = booking.amounts.named if booking and booking.amounts else ()
    units = SegmentUnits(context, options, inputs, data, named, figures)
    ceded = share_cessions(units, select_rows(tables, "ceded", data.name), context.settings.treaties)
    cents = _round_balances(units, _share_balances(units, *ceded))
    if units.claims and context.previous:
        cents["period_paid"] = np.rint(100 * units.sum_claims(units.claims.period_paid)).astype(np.int64)
    origin, unit = np.nonzero(np.any([*cents.values()], axis=0) | (units.shares.values != 0))
    rows = ALLOCATED.rows(
        segment=data.name,
        origin=figures.index.to_numpy()[origin],
        unit=np.array(units.names, object)[unit],
        driver=units.driver,
        driver_share=units.shares.values[origin, unit],
        **{name: amounts[origin, unit] / 100 for name, amounts in cents.items()},
    )
    return [rows, note_rows(STAGE, data.name, units.list_notes())]


def _share_balances(units: SegmentUnits, ceded_case: Floats, ceded: Floats) -> dict[str, Floats]:
    """What is measured on the reserve follows each unit's reserve."""
    totals = {str(name): values.to_numpy() for name, values in units.figures.items()}
    reserve, case, driver = units.reserve, units.case_reserve, units.shares.values
    by_reserve, nil = weigh_positive(reserve, driver), np.zeros_like(reserve)
    by_ceded = weigh_positive(ceded, by_reserve)
    starts = {
        "case_reserve": (case, driver),
        "reserve": (reserve, driver),
        "margin": (nil, by_reserve),
        "best_estimate": (reserve, by_reserve),
        "present_value": (reserve, by_reserve),
        "risk_adjustment": (nil, by_reserve),
        "ceded_case_reserve": (ceded_case, by_ceded),
        "ceded_reserve": (ceded, by_ceded),
        "ceded_present_value": (ceded, by_ceded),
        "ceded_risk_adjustment": (nil, by_ceded),
    }
    return {name: scale_to_total(starts[name][0], total, starts[name][1]) for name, total in totals.items()}


def _round_balances(units: SegmentUnits, exact: dict[str, Floats]) -> dict[str, Cents]:
    """The segment's cents go to its origins, and each origin's to its units."""
    totals = count_cents(units.figures)
    # What is left of a sum that cancels must not attract a cent.
    exact = {name: amounts.round(6) for name, amounts in exact.items()}
    cents = {
        name: round_by_origin(amounts, round_to_total(amounts.sum(axis=1), totals[name]))
        for name, amounts in exact.items()
    }
    for prefix in ("", "ceded_"):
        if f"{prefix}case_reserve" in cents:
            cents[f"{prefix}ibnr"] = cents[f"{prefix}reserve"] - cents[f"{prefix}case_reserve"]
    if "risk_adjustment" in cents:
        cents["lic"] = cents["present_value"] + cents["risk_adjustment"]
    return cents
