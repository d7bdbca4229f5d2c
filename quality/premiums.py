"""Checks on premium: its rows as supplied, and its amount beside the claims of each origin."""

import numpy as np
import pandas as pd

from ..actuarial.arrays import Floats, Mask, quotient
from ..actuarial.cash_flows.within_period import share_developed
from ..actuarial.development.exposure import ULTIMATE_PREMIUM, ExposureOptions, find_exposure
from ..actuarial.errors import NotApplicable
from ..actuarial.selection.plan import Plan
from ..actuarial.triangles.periods import period_label
from ..actuarial.triangles.segment import SegmentData
from ..schemas.settings.quality import QualitySettings
from .claims.row_rules import unexpected_values
from .expectations import suite
from .findings import Failures, Finding, Gap, failing, failing_where, found, graded, skipped
from .scope import Scope

_MATURE_MONTHS = 24


def premium_row_findings(premiums: pd.DataFrame, segments: tuple[str, ...], scope: Scope) -> list[Finding]:
    """P5 and P6, on the periods begun by the valuation."""
    rows = premiums[premiums["segment"].isin(segments) & (premiums["first_month"] <= scope.month)]
    rows = rows.reindex(columns=[*dict.fromkeys([*rows.columns, "written", "unearned", "ceded"])])
    rows = rows.astype({"segment": "str"}).sort_values(["segment", "first_month"], ignore_index=True)
    findings = _row_rules(rows, scope)
    for name, own in rows.groupby("segment"):
        findings += _earning(str(name), own, scope)
    return findings


def _earning(segment: str, rows: pd.DataFrame, scope: Scope) -> list[Finding]:
    if scope.settings.segment(segment).calendar.origin_basis == "underwriting":
        return skipped("P5", segment, "The premium of underwriting origins is written, not earned.")
    follows = rows["first_month"] == (rows["first_month"] + rows["months"]).shift()
    implied = (rows["written"] - rows["unearned"].diff()).where(follows) * scope.rate(segment)
    earned = rows["premium"] * scope.rate(segment)
    gaps = [
        Gap(f"{source} row {row}", stated - derived, stated, f"{stated:,.2f} earned, {derived:,.2f} implied")
        for source, row, stated, derived in zip(rows["source"], rows["row"], earned, implied, strict=True)
        if np.isfinite(stated - derived)
    ]
    if not gaps:
        return skipped("P5", segment, "It needs written and unearned premium for two periods in a row.")
    fault = "earned premium does not follow from written and unearned"
    return [graded("P5", segment, gaps, scope.options(segment).materiality, fault)]


def _row_rules(rows: pd.DataFrame, scope: Scope) -> list[Finding]:
    names = list(rows["segment"].unique())
    multi_year = rows["segment"].isin([name for name in names if scope.options(name).multi_year_policies])
    excesses = {
        "unearned_below_nil": -rows["unearned"],
        "ceded_above_gross": rows["ceded"] - rows["premium"].clip(lower=0),
        "unearned_above_a_year_written": (rows["unearned"] - _written_in_a_year(rows)).mask(multi_year),
    }
    tested = pd.DataFrame(excesses).notna().any(axis="columns")
    if not tested.any():
        return skipped("P6", None, "The premiums have no unearned or ceded column.")
    rules = suite("premiums")
    columns = [excesses[rule["kwargs"]["column"]] for rule in rules]
    failures: dict[str, list[Failures]] = {name: [] for name in rows["segment"][tested].unique()}
    for segments, places in unexpected_values(rules, columns, [scope.options(name) for name in names]):
        for rule, excess, at in zip(rules, columns, places, strict=True):
            wrong = rows.take(at).assign(excess=excess)
            for name, own in wrong[wrong["segment"].isin(np.array(names)[segments])].groupby("segment"):
                shown = own[rule["meta"]["shows"]].to_dict("records")
                values = [", ".join(f"{column} {value:,.2f}" for column, value in row.items()) for row in shown]
                keys = [period_label(month, "month") for month in own["first_month"]]
                amounts, place = (
                    own["excess"] * scope.rate(str(name)),
                    {"source": own["source"].tolist(), "rows": own["row"]},
                )
                failures[str(name)].append(failing(rule["meta"]["fault"], keys, values, amounts, **place))
    return [found("P6", name, (tested & (rows["segment"] == name)).sum(), *own) for name, own in failures.items()]


def _written_in_a_year(rows: pd.DataFrame) -> Floats:
    """By row: what was written in the twelve months to its end, where the rows cover them."""
    written = np.full(len(rows), np.nan)
    for _, own in rows.groupby("segment"):
        starts, months = own["first_month"].to_numpy(), own["months"].to_numpy()
        ends = starts + months
        within = (starts >= ends[:, None] - 12) & (ends <= ends[:, None])
        sums = np.where(within, own["written"].to_numpy(np.float64), 0.0).sum(axis=1)
        written[own.index] = np.where(within @ months == 12, sums, np.nan)
    return written


def premium_findings(data: SegmentData, options: QualitySettings, plan: Plan) -> list[Finding]:
    calendar = data.calendar
    findings, needed = _rested_on(data, plan)
    if "premium" in data.exposures:
        premium = data.exposures["premium"].values
    elif "premium" in data.triangles:
        premium = data.triangles["premium"].latest / data.elapsed_share
    else:
        return findings + skipped("P3 P4 P7 P8", data.name, "No premium is supplied.")
    triangle = data.triangles.get("incurred") or data.triangles.get("paid")
    claims = np.zeros(calendar.origins) if triangle is None else triangle.latest
    tested = (claims != 0) & ~needed
    fault, text = "the origin has claims and no positive premium", "premium {:,.2f}, claims {:,.2f}"
    failures = failing_where(
        tested & ~(premium > 0), fault, calendar.origin_labels, text, premium, claims, amounts=claims
    )
    return [
        *findings,
        found("P3", data.name, tested.sum(), failures),
        _basis(data, options),
        *_growth(data, premium, options),
        *_loss_ratios(data, quotient(claims, np.where(premium > 0, premium * data.elapsed_share, 0.0)), options),
    ]


def _rested_on(data: SegmentData, plan: Plan) -> tuple[list[Finding], Mask]:
    """P2, and the origins on which a booked run rests on its exposure."""
    calendar, failures, supplied = data.calendar, [], _supplied_volumes(data)
    needed, lacking, blocking = np.zeros((3, calendar.origins), bool)
    for run, weights in plan.selection.weights(calendar).items():
        options, rests = plan.methods[run].options, weights > 0
        is_optional = options.exposure_name() is None
        if is_optional and not options.reads_exposure():
            continue
        name = options.exposure_name() or getattr(options, "exposure", ULTIMATE_PREMIUM)
        fault, cause = f"{run} is booked, and has no positive exposure", "missing, nil or negative"
        try:
            values = find_exposure(data, name, getattr(options, "premium", ExposureOptions().premium)).values
        except NotApplicable as reason:
            if is_optional:
                continue
            values, cause = np.full(calendar.origins, np.nan), str(reason)
        rests &= _leans_on_prior(data) if is_optional else True
        wrong = rests & np.isnan(values) & ~lacking
        failures.append(failing(fault, calendar.labels_of(wrong), cause))
        needed, lacking = needed | rests, lacking | wrong
        # A method that can do without a premium is stopped by one that was forgotten, not by one stated as nil.
        blocking |= rests & np.isnan(values) & (np.isnan(supplied).any(axis=0) if is_optional else True)
    if not needed.any():
        return skipped("P2", data.name, "No booked method rests on premium."), needed
    return [found("P2", data.name, needed.sum(), *failures, mild=not blocking.any())], needed


def _leans_on_prior(data: SegmentData) -> Mask:
    """The origins of the last year and those mostly unpaid, but for any that wrote nothing and has no claim."""
    calendar = data.calendar
    if "paid" not in data.triangles:
        return np.zeros(calendar.origins, bool)
    unpaid = share_developed(data.triangles["paid"])[calendar.latest_development] < 0.5
    young = unpaid | (calendar.valuation - calendar.origin_starts < 12)
    claims = (data.triangles.get("incurred") or data.triangles["paid"]).latest
    return np.asarray(young & ~((claims == 0) & (_supplied_volumes(data) == 0).any(axis=0)))


def _supplied_volumes(data: SegmentData) -> Floats:
    """Exposures by origins, as they were supplied."""
    volumes = [each.values for each in data.exposures.values()]
    volumes += [data.triangles["premium"].latest] if "premium" in data.triangles else []
    return np.reshape(volumes, (-1, data.calendar.origins))


def _basis(data: SegmentData, options: QualitySettings) -> Finding:
    origins = data.calendar.basis
    wanted = "written" if origins == "underwriting" else "earned"
    unfit = options.premium_basis not in (None, wanted)
    mixed = options.premium_cover != options.claims_cover
    covers = f"premium {options.premium_cover}, claims {options.claims_cover}"
    return found(
        "P4",
        data.name,
        2,
        failing(f"{origins} origins need {wanted} premium", ["premium_basis"] * unfit, options.premium_basis),
        failing("premium and claims differ as to reinsurance", ["premium_cover"] * mixed, covers),
        message="" if unfit or mixed else f"As the settings have it: {wanted} premium; {covers}.",
    )


def _growth(data: SegmentData, premium: Floats, options: QualitySettings) -> list[Finding]:
    year = 12 // data.calendar.origin_months
    now, before = premium[year:], premium[:-year]
    changes = quotient(now, np.where(before > 0, before, 0.0)) - 1
    if not (tested := np.isfinite(changes)).any():
        return skipped("P7", data.name, "No origin has the premium of a year earlier beside it.")
    fault, text = "premium is far from that of a year earlier", "{:,.2f} after {:,.2f}"
    labels, limit = data.calendar.origin_labels[year:], options.premium_change
    failures = failing_where(np.abs(changes) > limit, fault, labels, text, now, before, amounts=now - before)
    largest = float(changes[np.nanargmax(np.abs(changes))])
    return [found("P7", data.name, tested.sum(), failures, observed=largest, threshold=limit)]


def _loss_ratios(data: SegmentData, ratios: Floats, options: QualitySettings) -> list[Finding]:
    if not (tested := np.isfinite(ratios)).any():
        return skipped("P8", data.name, "No origin has a positive premium.")
    calendar, (low, high) = data.calendar, options.loss_ratio_range
    mature = calendar.valuation + 1 - calendar.origin_starts > _MATURE_MONTHS
    wrong, fault = (ratios > high) | (mature & (ratios < low)), "claims are out of proportion to premium"
    failures = failing_where(wrong, fault, calendar.origin_labels, "{:.1%} of premium", ratios)
    return [found("P8", data.name, tested.sum(), failures, observed=float(np.nanmax(ratios)), threshold=high)]
