"""Whether a segment's triangles are plausible, and fit for the methods."""

from collections.abc import Iterator

import numpy as np

from ...actuarial.arrays import Floats, Integers, Mask, quotient
from ...actuarial.development.averages import estimate_factors
from ...actuarial.development.judgements import ChosenTail, StableAge
from ...actuarial.entries import find_entries
from ...actuarial.large_claims.capping import Capping
from ...actuarial.large_claims.layers import Layers
from ...actuarial.selection.plan import Plan
from ...actuarial.triangles.segment import SegmentData
from ...actuarial.triangles.triangle import Triangle
from ...schemas.settings.quality import QualitySettings
from ..findings import Failures, Finding, failing, failing_cells, failing_where, found, skipped
from .drivers import name_claims
from .new_line import propose_settings

_RATIOS_FOR_A_MEDIAN = 5
_SMALLEST_OUTLIER = 0.05
_MATERIAL = 0.02
"""The share of the reserve that a link ratio must move to be worth a finding."""
_NORMAL_SPREAD = 1.4826
"""The standard deviation of a normal distribution, in median absolute deviations."""
_CLAIMS_FOR_A_SHARE = 20
_NO_PAID = "There is no paid triangle."


def triangle_findings(layers: Layers, options: QualitySettings, plan: Plan) -> list[Finding]:
    data = layers.total
    findings = [
        _signs(data, options.amount_tolerance),
        _history(data, options),
        *_counts(data),
        *_outliers(data, options),
        *_pace(data, options),
        *_dominant_claims(layers, options, plan),
    ]
    if "paid" not in data.triangles:
        return findings + skipped("T9 T10 T14", data.name, _NO_PAID)
    return [*findings, _falls(data, options), _zeros(data), *_last_factor(data, options, plan)]


def _cells(data: SegmentData) -> int:
    return int(data.calendar.observed.sum())


def _before(triangle: Triangle) -> Floats:
    """By cell: the value of the development before; NaN at the first."""
    return np.column_stack([np.full(triangle.calendar.origins, np.nan), triangle.cumulative[:, :-1]])


def _signs(data: SegmentData, tolerance: float) -> Finding:
    calendar, failures = data.calendar, []
    for name, fault in (("paid", "paid to date is negative"), ("case_reserve", "incurred is below paid")):
        if name in data.triangles:
            values = data.triangles[name].cumulative
            wrong = values < -tolerance
            claims = name_claims(data, name, wrong, values, to_date=True)
            failures.append(
                failing_cells(wrong, fault, calendar, name, "{:,.2f}", values, amounts=values, claims=claims)
            )
    tested = len(failures) * _cells(data)
    fault, text = "the ceded amount is not between nil and the gross", "{:,.2f} of {:,.2f}"
    for name in ("paid", "case_reserve"):
        if (ceded_name := f"ceded_{name}") in data.triangles and name in data.triangles:
            ceded, gross = data.triangles[ceded_name].cumulative, data.triangles[name].cumulative
            wrong = (ceded < -tolerance) | (ceded > np.maximum(gross, 0) + tolerance)
            failures.append(failing_cells(wrong, fault, calendar, ceded_name, text, ceded, gross, amounts=ceded))
    total = float(np.nansum(data.triangles["paid"].latest)) if "paid" in data.triangles else 0.0
    if total < -tolerance:
        # A ledger that books payments as credits gives this, and the methods then find next to nothing to reserve.
        fault = "paid is negative in total, and payments must be positive"
        failures.insert(0, failing(fault, ["all origins"], f"{total:,.2f}", [total]))
    return found("T8", data.name, tested, *failures, threshold=tolerance, mild=total >= -tolerance)


def _falls(data: SegmentData, options: QualitySettings) -> Finding:
    paid = data.triangles["paid"]
    before, now = _before(paid), paid.cumulative
    wrong = before - now > np.maximum(options.paid_fall_share * np.abs(before), options.amount_tolerance)
    text = "from {:,.2f} to {:,.2f}"
    claims = name_claims(data, "paid", wrong, now - before)
    failures = failing_cells(
        wrong, "paid to date falls", data.calendar, "paid", text, before, now, amounts=now - before, claims=claims
    )
    return found("T9", data.name, np.isfinite(now - before).sum(), failures, threshold=options.paid_fall_share)


def _zeros(data: SegmentData) -> Finding:
    paid, calendar = data.triangles["paid"], data.calendar
    now = paid.cumulative
    starts = (_before(paid) == 0) & (np.abs(now) > 0)
    starts[:, 1:] &= _moves_reserve(data, "paid", now[:, 1:])
    fault, claims = "paid starts from zero", name_claims(data, "paid", starts, now)
    failures = [failing_cells(starts, fault, calendar, "paid", "{:,.2f}", now, amounts=now, claims=claims)]
    if (premium := data.exposures.get("premium")) is not None:
        idle, fault = (paid.latest == 0) & (premium.values > 0), "nothing is paid on an origin with premium"
        failures.append(failing_where(idle, fault, calendar.origin_labels, "premium {:,.2f}", premium.values))
    return found("T10", data.name, _cells(data), *failures)


def _counts(data: SegmentData) -> list[Finding]:
    counts = {name: each.cumulative for name, each in data.triangles.items() if name.endswith("count")}
    if not counts:
        return skipped("T12", data.name, "There is no triangle of counts.")
    calendar = data.calendar
    failures = [
        failing_cells(
            (values < 0) | (np.abs(values - np.round(values)) > 1e-9),
            "the count is negative or not whole",
            calendar,
            name,
            "{:g}",
            values,
        )
        for name, values in counts.items()
    ]
    if "count" in counts and "closed_count" in counts:
        closed, reported = counts["closed_count"], counts["count"]
        fault, text = "more claims are closed than reported", "{:g} of {:g}"
        failures.append(failing_cells(closed > reported, fault, calendar, "closed_count", text, closed, reported))
    return [found("T12", data.name, len(counts) * _cells(data), *failures)]


def _history(data: SegmentData, options: QualitySettings) -> Finding:
    calendar = data.calendar
    span = f"{calendar.origin_labels[0]} to {calendar.origin_labels[-1]}"
    if calendar.origins < options.min_origins:
        fault, advice = "there are too few origins", propose_settings(data)
        failures = failing(fault, [span], f"{calendar.origins} of {options.min_origins} needed")
        details = {"observed": calendar.origins, "threshold": options.min_origins}
        return found("T13", data.name, 1, failures, **details, message=advice, told={fault: advice})
    years = (calendar.valuation + 1 - calendar.first_origin) / 12
    failures = failing("the history is short", [span] * (years < options.min_history_years), f"{years:.3g} years")
    return found("T13", data.name, 1, failures, observed=years, threshold=options.min_history_years, mild=True)


def _last_factor(data: SegmentData, options: QualitySettings, plan: Plan) -> list[Finding]:
    paid = data.triangles["paid"]
    before, last = _before(paid)[:, -1], paid.cumulative[:, -1]
    both = np.isfinite(before + last)
    if np.isnan(factor := float(quotient(last[both].sum(), before[both].sum()))):
        return skipped("T14", data.name, "The last development has no paid factor.")
    details = {"observed": factor, "threshold": options.last_factor_gap}
    selected = [plan.methods[name].options for name in plan.selection.names]
    by_age = any(isinstance(entry, ChosenTail | StableAge) for each in selected for _, entry in find_entries(each))
    if by_age or any(
        getattr(each, "tail", None) not in (None, 1.0) or getattr(each, "pattern", None) for each in selected
    ):
        return [found("T14", data.name, 1, message="A tail is set.", **details)]
    keys = [f"paid, {data.calendar.ages[-1]} months"] * (abs(factor - 1) > options.last_factor_gap)
    return [
        found(
            "T14", data.name, 1, failing("payments go on, and no tail is set", keys, f"factor {factor:.4f}"), **details
        )
    ]


def _moves_reserve(data: SegmentData, name: str, excess: Floats) -> Mask:
    """Origins by steps: whether that much more at the end of a step matters to the younger origins, by chain ladder.

    The share that it adds to the step's factor is added to the ultimate of every origin that has the step before it.
    """
    calendar, triangle = data.calendar, data.triangles[name]
    to_ultimate = np.r_[np.cumprod(estimate_factors(triangle.cumulative, calendar)[::-1])[::-1], 1.0]
    ultimate = triangle.latest * to_ultimate[calendar.latest_development]
    ahead = calendar.latest_development[:, None] <= np.arange(calendar.developments - 1)
    share = quotient(np.abs(excess), np.abs(np.nansum(triangle.cumulative[:, 1:], axis=0)), 1.0)
    reserve = np.nansum(np.abs(ultimate - data.triangles.get("paid", triangle).latest))
    # An origin that is still at zero has no ultimate to measure by.
    unmeasured = (ahead & (triangle.latest == 0)[:, None]).any(axis=0)
    return np.asarray(unmeasured | (share * (np.nan_to_num(np.abs(ultimate)) @ ahead) > _MATERIAL * reserve))


def _outliers(data: SegmentData, options: QualitySettings) -> list[Finding]:
    failures, tested = [], 0
    for name in (name for name in ("paid", "incurred") if name in data.triangles):
        values = data.triangles[name].cumulative
        ratios = quotient(values[:, 1:], values[:, :-1])
        logs = np.log(np.where(ratios > 0, ratios, np.nan))
        enough = np.isfinite(logs).sum(axis=0) >= _RATIOS_FOR_A_MEDIAN
        if not enough.any():
            continue
        medians, spreads = np.full((2, len(enough)), np.nan)
        medians[enough] = np.nanmedian(logs[:, enough], axis=0)
        distances = np.abs(logs - medians)
        spreads[enough] = _NORMAL_SPREAD * np.nanmedian(distances[:, enough], axis=0)
        wrong = distances > np.maximum(options.outlier_deviations * spreads, _SMALLEST_OUTLIER)
        beyond = values[:, 1:] - values[:, :-1] * np.exp(medians)
        wrong &= _moves_reserve(data, name, beyond)
        fault, text = "the link ratio is outlying", "{:.4f} against a median of {:.4f}"
        shown, claims = (text, ratios, np.exp(medians)), name_claims(data, name, wrong, beyond, as_steps=True)
        failures.append(
            failing_cells(wrong, fault, data.calendar, name, *shown, amounts=beyond, as_steps=True, claims=claims)
        )
        tested += int(np.isfinite(distances).sum())
    if not tested:
        return skipped("T15", data.name, f"No development has {_RATIOS_FOR_A_MEDIAN} positive link ratios.")
    return [found("T15", data.name, tested, *failures, threshold=options.outlier_deviations)]


def _pace(data: SegmentData, options: QualitySettings) -> list[Finding]:
    calendar, failures, tested = data.calendar, [], 0
    origin = np.arange(3, calendar.origins)
    latest = calendar.latest_development[origin]
    for part, whole, limit in (
        ("paid", "incurred", options.paid_ratio_gap),
        ("closed_count", "count", options.closed_ratio_gap),
    ):
        if part in data.triangles and whole in data.triangles:
            ratios = quotient(data.triangles[part].cumulative, data.triangles[whole].cumulative)
            own, usual = ratios[origin, latest], sum(ratios[origin - back, latest] for back in (1, 2, 3)) / 3
            keys = [f"{part} / {whole}, {label}".replace("_", " ") for label in calendar.origin_labels[3:]]
            fault, text = "the pace differs from that of the three origins before", "{:.1%} against {:.1%}"
            failures.append(failing_where(np.abs(own - usual) > limit, fault, keys, text, own, usual))
            tested += int(np.isfinite(own - usual).sum())
    if not tested:
        return skipped("T16", data.name, "It needs four origins, and case reserves or closed claims.")
    return [found("T16", data.name, tested, *failures, threshold=options.paid_ratio_gap)]


def _dominant_claims(layers: Layers, options: QualitySettings, plan: Plan) -> list[Finding]:
    """Without a split every claim is attritional."""
    data, calendar = layers.total, layers.total.calendar
    if (claims := data.claims) is None:
        return skipped("T17", data.name, "The triangles are ready-made.")
    origin = calendar.origin_of(claims.origin_month)
    amounts = claims.paid[claims.last_rows]
    if claims.case_reserve is not None:
        amounts = amounts + claims.case_reserve[claims.last_rows]
    enough = np.bincount(origin, minlength=calendar.origins) >= _CLAIMS_FOR_A_SHARE
    if not enough.any():
        return skipped("T17", data.name, f"No origin has {_CLAIMS_FOR_A_SHARE} claims.")
    attritional = (layers.attritional or data).triangles["paid" if claims.case_reserve is None else "incurred"].latest
    limits = np.where(enough & (attritional > 0), options.single_claim_share * attritional, np.inf)
    suspects = np.flatnonzero(amounts > limits[origin])
    own = np.array(list(_attritional_parts(layers, suspects, amounts, plan)))
    origins, labels = origin[suspects], np.array(calendar.origin_labels)
    failures: Failures = failing_where(
        own > limits[origins],
        "the claim dominates its origin",
        [f"{'' if claims.identified else 'row '}{each}" for each in claims.ids[suspects]],
        "{:.1%} of the attritional amount of {}",
        own / attritional[origins],
        labels[origins],
        amounts=own,
    )
    return [found("T17", data.name, enough[origin].sum(), failures, threshold=options.single_claim_share)]


def _attritional_parts(layers: Layers, places: Integers, amounts: Floats, plan: Plan) -> Iterator[float]:
    claims, rule = layers.total.claims, plan.large_claims
    if claims is None or layers.large is None or layers.large.threshold is None or not len(places):
        yield from amounts[places]
        return
    few = claims.subset(np.isin(np.arange(len(claims)), places))
    capping = Capping(few, layers.total.calendar, layers.large.threshold, rule.mode, rule.basis)
    balances = few.paid if few.case_reserve is None else few.paid + few.case_reserve
    yield from (balances - capping.large_part(balances))[few.last_rows]
