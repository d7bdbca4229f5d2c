"""Checks on the risk-free curves, and on those that earlier closings locked in."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..actuarial.curves.curve import Curve
from ..actuarial.curves.quotes import Quotes
from ..actuarial.curves.smith_wilson import SmithWilson
from ..actuarial.errors import InputError
from ..actuarial.ifrs17.options import Ifrs17Options
from ..actuarial.solvency.parameters import default_convergence, rules_at
from ..actuarial.triangles.periods import last_day, month_of, parse_period
from ..actuarial.triangles.segment import PRIOR
from ..schemas.inputs import Curves, CurveTable, Inputs
from .findings import Failures, Finding, failing, failing_where, found, skipped
from .scope import Scope

_BASIS_POINTS = 10_000
_LIQUID_YEARS = 20


def curve_findings(inputs: Inputs, previous: Inputs | None, scope: Scope) -> list[Finding]:
    """The closing's curve is checked once; a segment's, where it has a curve or thresholds of its own."""
    findings = _locked_in(inputs, previous, scope)
    if not any(each.curve for each in scope.settings.input_scopes):
        return findings + skipped("Y1 Y2 Y3 Y4 Y5 Y7 Y8 Y9", None, "No [curve] is set.")
    if not any(problem.dataset == "curve" for problem in inputs.problems):
        bare = [name for name in inputs.segments if name not in inputs.curves]
        failures = failing("the segment has no curve", bare, [scope.currency(name) or None for name in bare])
        findings.append(found("Y2", None, len(inputs.segments), failures))
    stored = previous.curves if previous else {}
    for name in ("", *inputs.segments):
        if name in inputs.curves and not (name and "" in inputs.curves and _terms(name, scope) == _terms("", scope)):
            earlier = stored.get(name) or _same_currency(stored, inputs.curves[name])
            findings += _one_curve(name or None, inputs.curves[name], earlier, scope)
    return findings


def _terms(segment: str, scope: Scope) -> tuple[object, ...]:
    settings = scope.settings.segment(segment)
    return settings.curve, scope.currency(segment), settings.quality, settings.solvency.va_bp


def _same_currency(earlier: Mapping[str, Curves], curves: Curves) -> Curves | None:
    return next((each for each in earlier.values() if each.basic.currency == curves.basic.currency), None)


def _one_curve(segment: str | None, curves: Curves, earlier: Curves | None, scope: Scope) -> list[Finding]:
    tables = [each for each in (curves.basic, curves.with_va) if each]
    layout = found("Y1", segment, sum(len(each.rates) for each in tables), *map(_layout, tables))
    if layout.failed:
        return [layout]
    return [
        layout,
        *_date(segment, curves.basic, scope),
        _variant(segment, curves, scope),
        _levels(segment, tables, scope),
        *_moves(segment, curves.basic, earlier.basic if earlier else None, scope),
        *_published(segment, curves, scope),
    ]


def _years(table: CurveTable) -> list[str]:
    return [f"{table.source}, " + ("flat rate" if table.flat else f"maturity {years:g}") for years in table.maturities]


def _layout(table: CurveTable) -> Failures:
    sound = (np.diff(table.maturities, prepend=0.0) > 0) & np.isfinite(table.rates) & (table.rates > -1)
    fault = "the maturity is repeated or not positive, or its rate is no rate. Correct it"
    return failing_where(~sound, fault, _years(table), "rate {:g}", table.rates)


def _date(segment: str | None, table: CurveTable, scope: Scope) -> list[Finding]:
    if table.as_at is None:
        return skipped("Y3", segment, "The curve states no date.")
    stale = [table.source] * (table.as_at != scope.valuation)
    return [found("Y3", segment, 1, failing("the curve is of another date", stale, str(table.as_at)))]


def _variant(segment: str | None, curves: Curves, scope: Scope) -> Finding:
    settings, basic = scope.settings.segment(segment or ""), curves.basic
    wanted = bool(settings.curve and settings.curve.use_va) and settings.solvency.va_bp is None
    adjusted = (basic.volatility_adjustment or 0.0) * _BASIS_POINTS
    return found(
        "Y4",
        segment,
        2,
        failing("the basic curve has a volatility adjustment", [basic.source] * bool(adjusted), f"{adjusted:g} bp"),
        failing("use_va is set, and there is no such curve", [basic.source] * (wanted and not curves.with_va), None),
    )


def _levels(segment: str | None, tables: list[CurveTable], scope: Scope) -> Finding:
    options = scope.options(segment)
    is_euro = (tables[0].currency or scope.currency(segment)).upper() == "EUR"
    low, high = options.euro_rate_range if is_euro else options.rate_range
    fault = f"the rate is not between {low:.0%} and {high:.0%}"
    failures = [
        failing_where(
            (each.rates < low) | (each.rates > high), fault, _years(each), "{:g}, or {:.2%}", *[each.rates] * 2
        )
        for each in tables
    ]
    rates = np.concatenate([each.rates for each in tables])
    observed, limit = (rates.min(), low) if rates.min() < low else (rates.max(), high)
    return found("Y5", segment, len(rates), *failures, observed=float(observed), threshold=limit)


def _moves(segment: str | None, table: CurveTable, earlier: CurveTable | None, scope: Scope) -> list[Finding]:
    if earlier is None:
        return skipped("Y7", segment, "There is no previous closing with a curve.")
    before = Curve(earlier.maturities, earlier.rates).spot(table.maturities)
    moves = np.round((table.rates - before) * _BASIS_POINTS, 6)
    tested, limit = table.maturities <= max(_LIQUID_YEARS, table.maturities[0]), scope.options(segment).rate_move_bp
    fault, text = "the rate has moved far", "{:.3%} after {:.3%}"
    far = failing_where(tested & (np.abs(moves) > limit), fault, _years(table), text, table.rates, before)
    same = failing("the curve is that of the previous closing", [table.source] * (not moves.any()), None)
    return [found("Y7", segment, tested.sum(), far, same, observed=float(np.abs(moves[tested]).max()), threshold=limit)]


def _published(segment: str | None, curves: Curves, scope: Scope) -> list[Finding]:
    """Y8 and Y9: what holds of the curves that EIOPA publishes under the rules of 2016."""
    basic, adjusted, options = curves.basic, curves.with_va, scope.options(segment)
    if rules_at(scope.valuation).regime != "2016":
        return skipped("Y8 Y9", segment, "They hold for the curves published before the rules of 2027.")
    if basic.last_liquid_point is None:
        return skipped("Y8 Y9", segment, "The curve does not come with EIOPA's parameters.")
    findings = skipped("Y8", segment, "There is no curve with the volatility adjustment.")
    if adjusted is not None and adjusted.volatility_adjustment is not None:
        liquid = basic.maturities <= basic.last_liquid_point
        gaps = np.abs(adjusted.rates - basic.rates - adjusted.volatility_adjustment) * _BASIS_POINTS * liquid
        fault = "the gap between the curves is not the volatility adjustment"
        failures = failing_where(gaps > options.va_gap_bp, fault, _years(basic), "off by {:.2f} bp", gaps)
        findings = [
            found("Y8", segment, liquid.sum(), failures, observed=float(gaps.max()), threshold=options.va_gap_bp)
        ]
    return findings + [each for table in (basic, adjusted) if table for each in _refit(segment, table, scope)]


def _refit(segment: str | None, table: CurveTable, scope: Scope) -> list[Finding]:
    point, limit = table.last_liquid_point, scope.options(segment).refit_gap_bp
    if not (point and table.alpha and table.ultimate_forward_rate):
        return skipped("Y9", segment, "The curve does not come with EIOPA's parameters.")
    method = SmithWilson(
        table.ultimate_forward_rate, point, table.convergence or default_convergence(point), table.alpha
    )
    try:
        refitted = method.fit(Quotes(table.maturities, table.rates)).spot(table.maturities)
    except InputError as error:
        return [found("Y9", segment, 1, failing("the liquid rates cannot be refitted", [table.source], str(error)))]
    gaps = np.abs(refitted - table.rates) * _BASIS_POINTS
    failures = failing_where(gaps > limit, "the rate is not its refit", _years(table), "off by {:.2f} bp", gaps)
    return [
        found("Y9", segment, (table.maturities > point).sum(), failures, observed=float(gaps.max()), threshold=limit)
    ]


def _locked_in(inputs: Inputs, previous: Inputs | None, scope: Scope) -> list[Finding]:
    """Y10. A closing carries a frozen curve on, so only an imported curve or a setting can change one."""
    if scope.previous is None:
        return skipped("Y10", None, "There is no previous closing.")
    findings = []
    if previous is not None and previous.past_curves is not None and inputs.past_curves is not None:
        findings.append(_imported(inputs.past_curves, previous.past_curves))
    locks = scope.previous.tables["ifrs17_lock_in"]
    for former, own in locks[locks["frozen"].fillna(False) & (locks["source"] != "closing_curve")].groupby("segment"):
        name = scope.renamed(str(former))
        now, then = scope.settings.segment(name).ifrs17, scope.previous.settings.segment(str(former)).ifrs17
        replaced = [label for label in own["origin"] if _chosen(now, label) not in (None, _chosen(then, label))]
        failures = failing("the settings replace its frozen curve", replaced, "lock_in or transition_date")
        findings.append(found("Y10", name, len(own), failures))
    return findings or skipped("Y10", None, "The previous closing locked in no curve.")


def _imported(now: pd.DataFrame, then: pd.DataFrame) -> Finding:
    keys = [key for key in ("currency", "valuation", "maturity") if key in now and key in then]
    both = now.merge(then[[*keys, "rate"]], on=keys, suffixes=("", "_then"))
    changed = both[(both["rate"] - both["rate_then"]).abs() > 1e-12]
    failures = failing(
        "the rate of an earlier date has changed",
        [
            f"{last_day(month)}, maturity {years:g}"
            for month, years in zip(changed["valuation"], changed["maturity"], strict=True)
        ],
        [f"{new:.3%} after {old:.3%}" for new, old in zip(changed["rate"], changed["rate_then"], strict=True)],
        source=changed["source"].tolist(),
        rows=changed["row"],
    )
    return found("Y10", None, len(both), failures)


def _chosen(options: Ifrs17Options, origin: str) -> object:
    """The rates or the date by which the settings fix an origin's curve, if they do."""
    if isinstance(options.lock_in, Mapping) and origin in options.lock_in:
        return options.lock_in[origin]
    day = options.transition_date
    return day if day and (origin == PRIOR or parse_period(origin)[0] <= month_of(day)) else None
