"""Where the series of method 1 comes from: what was booked at each year end, never today's method run on the past."""

from dataclasses import replace

import numpy as np

from ...actuarial.errors import InputError, listed
from ...actuarial.notes import warning
from ...actuarial.provisions.flows import ProvisionFlows
from ...actuarial.reserve_risk.series import RunOffSeries, run_off_series
from ...actuarial.triangles.segment import SegmentData
from ...actuarial.triangles.triangle import Triangle
from ...schemas.inputs import Inputs
from ..context import Context
from ..movement.past_estimates import imported_amounts, past_estimates, stored_estimates


def find_series(
    context: Context, inputs: Inputs, provision: ProvisionFlows, years: SegmentData | None, losses: Triangle | None
) -> tuple[str, RunOffSeries]:
    """The series with the name of its basis. ``losses`` are the yearly payments that go with a best estimate."""
    calendar = provision.booked.data.calendar
    last_year = (calendar.valuation - (calendar.valuation + 1 - calendar.year_end) % 12) // 12
    if context.settings.segment(provision.segment).reserve_risk.series:
        basis, series = "settings", _stated(context, inputs, provision.booked.data, last_year)
    elif years is None or losses is None:
        return "best_estimate", RunOffSeries(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
    else:
        found = _booked(context, inputs, provision, years.triangles["paid"], losses)
        basis, series = max(found.items(), key=lambda each: len(each[1]))
    if len(series) and series.years[-1] < last_year:
        message = f"The series of method 1 stops in {series.years[-1]}; the last financial year ended in {last_year}."
        series = replace(series, notes=(*series.notes, warning("series_out_of_date", message)))
    return basis, series


def _booked(
    context: Context, inputs: Inputs, provision: ProvisionFlows, paid: Triangle, losses: Triangle
) -> dict[str, RunOffSeries]:
    """One series on each basis, since a change of basis within a series would pass for a run-off result."""
    data = provision.booked.data
    name, rates, today = data.name, {data.name: data.exchange_rate}, data.calendar.valuation
    found = {}
    # The best estimate of an underwriting year grows as its cover is earned, which is no run-off result either.
    if data.calendar.basis != "underwriting":
        estimates = {month: each.gross for month, each in past_estimates(context, inputs, rates)[name].items()}
        estimates[today] = dict(zip(provision.origins, provision.gross.sum(axis=1), strict=True))
        found["best_estimate"] = run_off_series(losses, estimates, {})
    reserves = {month: each.gross for month, each in stored_estimates(context, rates, ["reserve"])[name].items()}
    reserves[today] = dict(zip(provision.origins, provision.components["reserve"].sum(axis=1), strict=True))
    found["reserve"] = run_off_series(paid, reserves, imported_amounts(inputs, name, "ultimate", data.exchange_rate))
    return found


def _stated(context: Context, inputs: Inputs, data: SegmentData, last_year: int) -> RunOffSeries:
    given = context.settings.segment(data.name).reserve_risk.series
    heirs = [name for name in inputs.segments if context.settings.segment(name).reserve_risk.series == given]
    if len(heirs) > 1:
        raise InputError(
            f"reserve_risk.series is the history of one segment, and is the same for {listed(heirs)}. "
            "Give each segment its own under [segments.NAME.reserve_risk.series]."
        )
    years = np.array([year for year in sorted(given) if year <= last_year], dtype=np.int64)
    opening, outcome = np.reshape([given[year] for year in years.tolist()], (-1, 2)).T * data.exchange_rate
    later = [year for year in sorted(given) if year > last_year]
    message = f"Years of the entered series that end after the valuation are left out: {listed(later)}."
    return RunOffSeries(years, opening, outcome, (warning("series_after_valuation", message),) if later else ())
