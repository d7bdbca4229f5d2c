"""The backtest of a segment: every run and the booked selection, as of each past cut."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...actuarial.arrays import Floats, quotient
from ...actuarial.backtest.cuts import FEWEST_ORIGINS
from ...actuarial.backtest.entrants import entrants, hindsight
from ...actuarial.backtest.forecast import Forecast
from ...actuarial.backtest.options import BacktestOptions
from ...actuarial.backtest.rolling import LAYERS_RUN, Backtest, Entry, backtest
from ...actuarial.backtest.scores import Score, ranks, relative_error
from ...actuarial.backtest.thresholds import try_quantile
from ...actuarial.errors import listed
from ...actuarial.notes import Note, info, warning
from ...actuarial.registry import get_method
from ...actuarial.selection.plan import Plan
from ...actuarial.selection.runs import BOOKED_RUN
from ...actuarial.triangles.segment import SegmentData
from ...schemas.tables.backtest import BACKTEST, BACKTEST_CUTS, BACKTEST_SCORES, BACKTEST_THRESHOLDS, BACKTEST_TOTALS
from ...schemas.tables.table import Rows
from ..context import Context, Outcome, not_run, note_rows

STAGE = "backtest"


def backtest_segment(context: Context, data: SegmentData) -> Outcome[Backtest | None]:
    """``data`` is the total layer, with its peers if the plan or ``backtest.all_methods`` needs them."""
    settings = context.settings.segment(data.name)
    options = settings.backtest
    if not options.enabled:
        return Outcome(None, [not_run(STAGE, data.name, "It is turned off by backtest.enabled = false.")])
    if "paid" not in data.triangles:
        return Outcome(None, [not_run(STAGE, data.name, "There are no payments to hold a forecast against.")])
    plan, notes = entrants(settings.plan, options)
    result = backtest(data, plan, options)
    if not result.cuts:
        reason = (
            f"No cut with {options.horizons(data.calendar)} periods after it leaves {FEWEST_ORIGINS} origins. "
            "It takes a longer history, or a lower backtest.holdout."
        )
        return Outcome(None, [not_run(STAGE, data.name, reason)])
    rows = [
        BACKTEST_CUTS.rows(
            segment=data.name,
            cut=[str(cut.calendar.valuation_date) for cut in result.cuts],
            origins=[cut.calendar.origins for cut in result.cuts],
            threshold=[cut.threshold for cut in result.cuts],
            booked_split=[cut.booked_split for cut in result.cuts],
        ),
        *(each for entry, forecasts in result.forecasts.items() for each in _forecasts(data.name, entry, forecasts)),
        *_scores(result, plan, options),
        *_thresholds(data, plan, options),
        note_rows(STAGE, data.name, [*result.notes, *notes, *_cautions(result, plan, settings.plan)]),
        *_failures(result, settings.plan),
    ]
    return Outcome(result, rows)


def _compared(predicted: Floats, actual: Floats) -> dict[str, Floats]:
    relative = relative_error(predicted, actual)
    return {"predicted": predicted, "actual": actual, "error": predicted - actual, "relative_error": relative}


def _forecasts(segment: str, entry: Entry, forecasts: Sequence[Forecast]) -> Iterator[Rows]:
    for forecast in forecasts:
        calendar = forecast.calendar
        place = {"segment": segment, "layer": entry[0], "method": entry[1], "cut": str(calendar.valuation_date)}
        horizon, origin = np.nonzero(forecast.known.T)
        yield BACKTEST.rows(
            **place,
            **_compared(forecast.predicted[origin, horizon], forecast.actual[origin, horizon]),
            horizon=horizon + 1,
            origin=np.array(calendar.origin_labels)[origin],
        )
        seen = np.unique(horizon)
        yield BACKTEST_TOTALS.rows(
            **place,
            **_compared(*forecast.totals[:, seen]),
            horizon=seen + 1,
            period=[calendar.period_label(calendar.latest_period + 1 + int(each)) for each in seen],
            lower=forecast.lower[seen],
            upper=forecast.upper[seen],
            percentile=forecast.percentile[seen],
        )


def _scores(result: Backtest, plan: Plan, options: BacktestOptions) -> Iterator[Rows]:
    forecasts, chosen = result.forecasts, hindsight(plan)
    for layer in dict.fromkeys(layer for layer, _ in forecasts):
        names = [name for name in dict.fromkeys((*plan.methods, LAYERS_RUN, BOOKED_RUN)) if (layer, name) in forecasts]
        scores = {name: Score.of(forecasts[layer, name], options.tolerance) for name in names}
        ranked = ranks({name: score.wape for name, score in scores.items() if result.complete((layer, name))})
        yield BACKTEST_SCORES.records(
            {
                **vars(scores[name]),
                "segment": result.segment,
                "layer": layer,
                "method": name,
                "rank": ranked.get(name),
                "passes": scores[name].passes if name in ranked else None,
                "cuts": len(forecasts[layer, name]),
                "coverage": quotient(scores[name].covered, scores[name].intervals),
                "hindsight": ", ".join(chosen.get(name, ())) or None,
            }
            for name in dict.fromkeys([*ranked, *names])
        )


def _thresholds(data: SegmentData, plan: Plan, options: BacktestOptions) -> Iterator[Rows]:
    if options.quantiles and (data.claims is None or not plan.large_claims.enabled):
        yield not_run("backtest_thresholds", data.name, "The segment is not split, so there is no threshold to vary.")
        return
    for quantile in sorted(set(options.quantiles)):
        trial = try_quantile(data, plan, options, quantile)
        yield BACKTEST_THRESHOLDS.rows(
            segment=data.name,
            quantile=quantile,
            threshold=trial.threshold,
            reserve=trial.reserve,
            booked_split=trial.booked_split,
            wape=trial.score and trial.score.wape,
            bias=trial.score and trial.score.bias,
            cuts_split=trial.cuts_split,
        )


def _cautions(result: Backtest, plan: Plan, configured: Plan) -> Iterator[Note]:
    yield info(
        "ranked_after_the_event",
        "The ranking rests on the payments of a few past periods. The best score was picked after the event, so it "
        "is no forecast of that method's error, and says little of the ultimate.",
    )
    if chosen := hindsight(plan):
        runs = listed(f"{name} ({listed(keys, 4)})" for name, keys in chosen.items())
        yield info("hindsight", f"These settings were chosen with the later payments known, which may flatter: {runs}.")
    if plan.selection.ultimates:
        yield info("entered_left_out", "Ultimates entered by hand came later, so the backtest books without them.")
    calendar = result.cuts[0].calendar
    coarse = [name for name, run in configured.methods.items() if get_method(run.method).geometry != "any"]
    if calendar.periods_per_origin > 1 and (coarse := [name for name in coarse if ("total", name) in result.forecasts]):
        message = (
            f"Payments forecast by {calendar.origin_grain}, and shared out on the paid pattern: {listed(coarse)}. "
            "Their errors by horizon include that split, which holdout_wape is free of over a whole origin period."
        )
        yield info("shared_out", message)


def _failures(result: Backtest, configured: Plan) -> Iterator[Rows]:
    """A warning for each run of the settings; one remark for all the other methods that never ran."""
    failed: dict[Entry, dict[str, str]] = {}
    for cut in result.cuts:
        for entry, reason in cut.failures.items():
            failed.setdefault(entry, {})[str(cut.calendar.valuation_date)] = reason
    for (layer, name), measure in result.cuts[-1].no_claims.items():
        note = info("no_forecast", f"It projects {measure} and no payments, so it is not backtested.")
        yield note_rows(STAGE, result.segment, [note], layer, name)
    absent: dict[str, None] = {}
    for (layer, name), reasons in failed.items():
        asked = name == BOOKED_RUN or name in configured.methods
        if asked or (layer, name) in result.forecasts:
            message = f"No forecast at {listed(reasons)}, so it is not ranked. {list(reasons.values())[-1]}"
            yield note_rows(STAGE, result.segment, [(warning if asked else info)("no_forecast", message)], layer, name)
        elif not any(run == name for _, run in result.forecasts):
            absent[name] = None
    if absent:
        message = f"These methods cannot run on their defaults with these data: {listed(absent, 30)}."
        yield note_rows(STAGE, result.segment, [info("not_applicable", message)])
