"""A segment's one-year reserve risk, and the undertaking-specific parameter that follows from it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from ...actuarial.arrays import quotient
from ...actuarial.errors import NotApplicable
from ...actuarial.notes import Note, as_remark, in_segment, info, show_amount, warning
from ...actuarial.provisions.flows import ProvisionFlows
from ...actuarial.range.distributions import Distribution, Empirical
from ...actuarial.reserve_risk.merz_wuthrich import MerzWuthrich
from ...actuarial.reserve_risk.one_year import OneYearRisk, PaidLadder, by_eclrm, by_glm, by_merz_wuthrich
from ...actuarial.reserve_risk.options import BootstrapModel, ReserveRiskOptions
from ...actuarial.reserve_risk.rereserving import by_bootstrap
from ...actuarial.solvency.options import SolvencyOptions
from ...actuarial.solvency.parameters import CAPITAL_LEVEL, risk_segment
from ...actuarial.triangles.calendar import Calendar
from ...actuarial.triangles.segment import SegmentData
from ...actuarial.triangles.triangle import Triangle
from ...schemas.inputs import Inputs
from ...schemas.tables.reserve_risk import ONE_YEAR_CURVES, ONE_YEAR_ERRORS, ONE_YEAR_LOSSES, RESERVE_RISK, RISK_RUN_OFF
from ...schemas.tables.table import Rows
from ..context import Context, Outcome, not_run, note_rows, rows_of
from ..range.rows import curve_points, distribution_statistics, thin_tails
from .usp_series import find_series
from .usps import STAGE, UspCandidate, by_method_1, by_one_year_errors, choose


def measure_risk(
    context: Context, inputs: Inputs, provision: ProvisionFlows, distribution: Distribution | None
) -> Outcome[float | None]:
    """The value is the parameter selected, if there is one. ``distribution`` is that of the booked reserve."""
    data, segment = provision.booked.data, provision.segment
    settings = context.settings.segment(segment)
    years: SegmentData | None = None
    losses: Triangle | None = None
    figures: dict[str, Any] = {}
    try:
        years = replace(data, peers=(), claims=None).whole_years()
        losses = sum_losses_paid(years, settings.solvency)
    except NotApplicable as reason:
        on_triangles = Outcome([UspCandidate("method_2", reason=str(reason))], [not_run(STAGE, segment, str(reason))])
        rows = []
    else:
        measured = _one_year_risks(years, losses, settings.reserve_risk)
        risks, formula = measured.value
        on_triangles = by_one_year_errors(years, risks, settings)
        figures = _figures(provision, years.calendar, formula)
        rows = [*measured.rows, note_rows(STAGE, segment, _regrained(data.calendar, years.calendar))]
        rows.append(note_rows("range", segment, _too_narrow(distribution, formula)))
    on_series = by_method_1(segment, *find_series(context, inputs, provision, years, losses), settings)
    choice = choose(segment, [*on_series.value, *on_triangles.value], settings, provision.loads)
    if (chosen := choice.value) and chosen.usp:
        figures |= {"usp": chosen.usp.value, "usp_method": chosen.method, "indicative": chosen.indicative}
    if settings.solvency.line:
        standard = risk_segment(settings.solvency.line)
        figures |= {"risk_segment": standard.code, "standard_sigma": standard.reserve_sigma}
    rows += [RESERVE_RISK.rows(segment=segment, **figures), *rows_of([on_series, on_triangles, choice])]
    return Outcome(figures.get("usp"), rows)


def sum_losses_paid(years: SegmentData, options: SolvencyOptions) -> Triangle:
    """With the allocated expenses and less the recoveries, where these have triangles of their own."""
    paid = years.triangle("paid")
    if options.alae == "separate":
        paid += years.triangle("alae")
    if options.recoveries == "separate":
        paid -= years.triangle("recoveries")
    return paid


def _one_year_risks(
    years: SegmentData, losses: Triangle, options: ReserveRiskOptions
) -> Outcome[tuple[Mapping[str, OneYearRisk | str], MerzWuthrich | None]]:
    """Each method's risk or the reason why it has none, and the formula behind the first."""
    ladder = cache(partial(PaidLadder.of, replace(years, triangles={"paid": losses}), options.last_sigma))
    methods: dict[str, Callable[[], OneYearRisk]] = {
        "merz_wuthrich": lambda: by_merz_wuthrich(ladder()),
        "eclrm": lambda: by_eclrm(years, options.basis),
    }
    if options.glm:
        methods["glm"] = lambda: by_glm(ladder())
    if bootstrap := options.bootstrap:

        def simulated(model: BootstrapModel) -> OneYearRisk:
            return by_bootstrap(ladder(), model, bootstrap)

        methods |= {f"bootstrap_{model}": partial(simulated, model) for model in bootstrap.models}
    risks: dict[str, OneYearRisk | str] = {}
    rows: list[Rows] = []
    for method, measure in methods.items():
        try:
            risks[method] = risk = measure()
        except NotApplicable as reason:
            risks[method] = str(reason)
            rows.append(not_run(f"one_year_{method}", years.name, str(reason)))
        else:
            rows += _risk_rows(years, method, risk)
    if isinstance(risks["merz_wuthrich"], str):
        return Outcome((risks, None), rows)
    by_year = ladder().formula.by_year
    remaining = np.sqrt(np.cumsum(by_year[::-1] ** 2)[::-1])
    run_off = RISK_RUN_OFF.rows(
        segment=years.name, year=np.arange(len(by_year)) + 1, standard_error=by_year, remaining_error=remaining
    )
    return Outcome((risks, ladder().formula), [*rows, run_off])


def _risk_rows(years: SegmentData, method: str, risk: OneYearRisk) -> Iterator[Rows]:
    place, origins = {"segment": years.name, "method": method}, [*years.calendar.origin_labels, None]
    yield ONE_YEAR_ERRORS.rows(
        **place,
        origin=origins,
        reserve=risk.reserve,
        one_year_error=risk.errors,
        run_off_error=risk.run_off_errors,
        cv=quotient(risk.errors, np.maximum(risk.reserve, 0.0)),
    )
    yield note_rows(STAGE, years.name, map(as_remark, risk.notes), method=method)
    if risk.losses is None:
        return
    levels = sorted({*years.conventions.levels, CAPITAL_LEVEL})
    conventions = years.conventions.with_changes(levels=levels)
    for origin, outcomes in zip(origins, risk.losses, strict=True):
        distribution = Empirical(outcomes, conventions.quantile_method)
        yield ONE_YEAR_LOSSES.rows(
            **place,
            **{
                name: value
                for name, value in distribution_statistics(distribution, conventions).items()
                if name != "cv"
            },
            origin=origin,
            level=levels,
            value_at_risk=distribution.quantile(levels),
            tail_value_at_risk=[distribution.tail_mean(level) for level in levels],
            simulations=len(outcomes),
            monte_carlo_error=distribution.standard_deviation / np.sqrt(len(outcomes)),
        )
        if origin is None:
            yield ONE_YEAR_CURVES.rows(**place, **curve_points(distribution))
            yield note_rows(STAGE, years.name, map(as_remark, thin_tails(distribution, conventions)), method=method)


def _figures(provision: ProvisionFlows, years: Calendar, formula: MerzWuthrich | None) -> dict[str, Any]:
    calendar = provision.booked.data.calendar
    figures = {"as_at": years.valuation_date.isoformat(), "origins": years.origins, "developments": years.developments}
    if years.valuation == calendar.valuation:
        parts = provision.components
        by_origin = (parts["reserve"] + parts["alae"] + parts["salvage"]).sum(axis=1)[-calendar.origins :]
        figures["booked_reserve"] = by_origin[calendar.origin_starts >= years.first_origin].sum()
    if formula is None:
        return figures
    return figures | {
        "reserve": formula.reserve.sum(),
        "one_year_error": formula.total_standard_error,
        "run_off_error": formula.run_off_errors[-1],
        "approximation": formula.approximation,
    }


def _too_narrow(distribution: Distribution | None, formula: MerzWuthrich | None) -> Iterator[Note]:
    """One year is a part of the run-off, so its error should be the smaller, as an amount or else as a share."""
    if distribution is None or formula is None or min(distribution.mean, reserve := formula.reserve.sum()) <= 0:
        return
    error, spread = formula.total_standard_error, distribution.standard_deviation
    if error > spread * max(1.0, reserve / distribution.mean):
        message = (
            "The range, and a risk adjustment taken from it, may be too narrow: its standard deviation over the whole "
            f"run-off, {show_amount(spread)}, is below the error of the yearly paid chain ladder over one year alone, "
            f"{show_amount(error)}. If payments are the better guide here, take the range from Mack's method."
        )
        yield warning("below_one_year", message, in_segment(range={"method": "mack"}))


def _regrained(calendar: Calendar, years: Calendar) -> Iterator[Note]:
    if years == calendar:
        return
    message = (
        f"The one-year risk is that of origin years {years.origin_labels[0]} to {years.origin_labels[-1]}, "
        f"by whole years as at {years.valuation_date}."
    )
    if years.valuation < calendar.valuation:
        message += " Later payments and origins are left out."
    if (partial_year := calendar.origin_starts < years.first_origin).any():
        message += f" Origins up to {calendar.labels_of(partial_year)[-1]} make no whole year, and are left out."
    yield info("regrained", message)
