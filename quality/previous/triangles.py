"""Today's triangles, cut back to the previous valuation, against the tables that the previous closing stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats, Integers, Mask, quotient
from ...actuarial.errors import listed
from ...actuarial.triangles.calendar import Calendar
from ...actuarial.triangles.periods import month_of, parse_period
from ...actuarial.triangles.segment import SegmentData
from ...actuarial.triangles.triangle import Triangle
from ...schemas.tables.quality import RESTATEMENTS
from ...schemas.tables.table import Rows
from ..findings import ONE_UNIT, Finding, Gap, failing, failing_cells, failing_where, found, graded, skipped
from ..scope import Scope
from .rows import Changes

_MEASURES = ("paid", "case_reserve")
_RESTATED = "the total of the previous closing has changed"


@dataclass(frozen=True, eq=False)
class Comparison:
    findings: list[Finding]
    restatements: list[Rows] = field(default_factory=list)
    net: list[Gap] = field(default_factory=list)
    """By measure: the change in the previous closing's total."""


def lineage_findings(segments: Sequence[str], faults: Sequence[str], scope: Scope) -> list[Finding]:
    """H9, and the part of H8 that says which segments there are."""
    if faults:
        return [found("H9", None, len(faults), failing("the previous closing is not as it was stored", faults, None))]
    if scope.previous is None:
        return []
    manifest = scope.previous.manifest
    later = [manifest.id] * (manifest.valuation >= scope.valuation)
    findings = [found("H9", None, 1, failing("the previous closing is not earlier", later, None))]
    former = {scope.renamed(name) for name in scope.previous.tables["segments"]["segment"]}
    for names, fault in ((former - {*segments}, "the segment has gone"), ({*segments} - former, "the segment is new")):
        findings += [found("H8", name, 1, failing(fault, [name], None)) for name in sorted(names) if segments]
    return findings


def compare_triangles(data: SegmentData, changes: Changes | None, scope: Scope) -> Comparison:
    if scope.previous is None:
        return Comparison([])
    described = scope.stored("segments", data.name)
    if described.empty:
        return Comparison(skipped("H1 H2 H6 H11", data.name, "The previous closing has no such segment."))
    findings = [_unchanged(data, described, scope)]
    kinds = described[["origin_basis", "origin_grain", "development_grain", "first_age"]].drop_duplicates()
    calendar = _stored_calendar(data, described, scope)
    if len(kinds) > 1 or calendar.basis != data.calendar.basis or not _has_cells_of(data, calendar):
        return Comparison(findings + skipped("H1 H2 H6 H11", data.name, "The two closings have no cells in common."))
    then = _stored_triangles(data, calendar, scope)
    if changes is not None and len(foreign := changes.exchange[changes.exchange["segment"] == data.name]):
        months = foreign["origin_month"].to_numpy(), foreign["month"].to_numpy()
        then = {name: old + _summed(foreign[name].to_numpy(), *months, calendar) for name, old in then.items()}
    now = {name: _cut_back(data, name, calendar) for name in then}
    kept = calendar.origin_starts >= _window_start(data, scope)
    restated = _restated(data.name, then, now, kept, changes, scope)
    findings += [*restated.findings, *_premiums(data, calendar, scope), *_payments(data, calendar, then, kept, scope)]
    if data.claims is None and then:
        findings.append(_movement(data, calendar, then, kept))
    return replace(restated, findings=findings)


def total_restated(comparisons: Sequence[Comparison], scope: Scope) -> list[Finding]:
    """H1 for all segments together."""
    nets = [each.net for each in comparisons if each.net]
    if len(nets) < 2:
        return []
    sums = {name: np.zeros(2) for name in dict.fromkeys(gap.key for net in nets for gap in net)}
    for gap in (gap for net in nets for gap in net):
        sums[gap.key] += gap.difference, gap.base
    gaps = [_net(name, *figures.tolist()) for name, figures in sums.items()]
    return [graded("H1", None, gaps, scope.options(None).materiality, _RESTATED)]


def _net(measure: str, change: float, total: float) -> Gap:
    return Gap(measure, change, total, f"{total + change:,.2f} now, {total:,.2f} then")


def _unchanged(data: SegmentData, described: pd.DataFrame, scope: Scope) -> Finding:
    assert scope.previous is not None
    calendar = data.calendar
    now = {"currency": data.currency, "origin_basis": calendar.basis, "origin_grain": calendar.origin_grain}
    now |= {"development_grain": calendar.development_grain, "reporting currency": scope.settings.currency}
    now["year_end"] = str(calendar.year_end)
    described = described.astype({"year_end": "str"})
    then = described.assign(**{"reporting currency": scope.previous.settings.currency}).fillna({"currency": ""})
    changed = {key: old for key, value in now.items() for old in then[key] if old != value}
    values = [f'"{now[key]}" after "{old}"' for key, old in changed.items()]
    return found(
        "H8", data.name, len(now), failing("a setting has changed since the previous closing", list(changed), values)
    )


def _stored_calendar(data: SegmentData, described: pd.DataFrame, scope: Scope) -> Calendar:
    """That of the previous closing. If its first origin came from the data, any older origin of today's is added."""
    assert scope.previous is not None
    row = described.iloc[0]
    first = min(parse_period(label)[0] for label in described["first_origin"])
    last = max(parse_period(label)[0] for label in described["last_origin"])
    declared = scope.previous.settings.segment(row["segment"]).calendar.first_origin
    if (
        data.claims is not None
        and not declared
        and (first - data.calendar.first_origin) % data.calendar.origin_months == 0
    ):
        first = min(first, data.calendar.first_origin) if row["origin_grain"] == data.calendar.origin_grain else first
    valuation = month_of(scope.previous.manifest.valuation)
    grains = row["origin_grain"], row["development_grain"]
    calendar = Calendar.spanning(first, valuation, *grains, last_origin=last, basis=row["origin_basis"])
    calendar = replace(calendar, first_age=int(row["first_age"]))
    return replace(
        calendar,
        developments=int(described["developments"].max()) if data.claims is None else calendar.latest_period + 1,
    )


def _has_cells_of(data: SegmentData, stored: Calendar) -> bool:
    """Claims can be put on any calendar; a ready-made triangle must have the same origins and ages."""
    own = data.calendar
    if data.claims is not None:
        return True
    alike = (
        own.origin_grain == stored.origin_grain and (own.first_origin - stored.first_origin) % own.origin_months == 0
    )
    return alike and bool(np.isin(stored.ages[stored.ages <= own.ages[-1]], own.ages).all())


def _window_start(data: SegmentData, scope: Scope) -> int:
    """Origins before a declared first one, or before a ready-made triangle's, have left and are not restated."""
    rolls = data.claims is None or scope.settings.segment(data.name).calendar.first_origin
    return data.calendar.first_origin if rolls else 0


def _stored_triangles(data: SegmentData, calendar: Calendar, scope: Scope) -> dict[str, Triangle]:
    cells = scope.stored("triangles", data.name)
    cells = cells[cells["layer"].isin(["total", "named"])]
    places = {label: place for place, label in enumerate(calendar.origin_labels)}
    triangles = {}
    for name in (name for name in _MEASURES if name in data.triangles):
        own = cells[(cells["measure"] == name) & cells["origin"].isin(list(places))]
        if len(own):
            values = np.zeros(calendar.shape)
            at = own["origin"].map(places).to_numpy(np.intp), own["development"].to_numpy(np.intp)
            np.add.at(values, at, scope.restated(own, "value", data.name).to_numpy())
            triangles[name] = Triangle(calendar, values)
    return triangles


def _cut_back(data: SegmentData, measure: str, calendar: Calendar) -> Triangle:
    """Today's data in the cells of the previous closing; an origin that a ready-made triangle has lost is nil."""
    if (claims := data.claims) is not None:
        movements = claims.movements(getattr(claims, measure))
        return _summed(movements, claims.origin_month[claims.claim], claims.month, calendar)
    own = data.calendar
    grid = pd.DataFrame(data.triangles[measure].cumulative, own.origin_starts, own.ages)
    return Triangle(
        calendar, grid.reindex(calendar.origin_starts, fill_value=0.0).reindex(columns=calendar.ages).to_numpy()
    )


def _summed(movements: Floats, origin_month: Integers, month: Integers, calendar: Calendar) -> Triangle:
    """The triangle of those movements that have a cell on the calendar."""
    origin = calendar.origin_of(origin_month)
    inside = (month <= calendar.valuation) & (origin >= 0) & (origin < calendar.origins)
    development = np.maximum(calendar.period_of(month) - calendar.periods_per_origin * origin, 0)
    cells = (origin * calendar.developments + development)[inside]
    increments = np.bincount(cells, movements[inside], calendar.origins * calendar.developments)
    return Triangle.from_increments(calendar, increments.reshape(calendar.shape))


def _restated(
    segment: str, then: dict[str, Triangle], now: dict[str, Triangle], kept: Mask, changes: Changes | None, scope: Scope
) -> Comparison:
    """H1 and H2, on the origins ``kept``."""
    if not then:
        return Comparison(skipped("H1 H2", segment, "The two closings share no paid or case reserve triangle."))
    options, net, rows, cells = scope.options(segment), [], [], []
    for name, old in then.items():
        calendar, new = old.calendar, now[name]
        net.append(_net(name, *(float(np.nansum(each[kept])) for each in (new.latest - old.latest, old.latest))))
        deltas = np.nan_to_num(new.incremental - old.incremental) * kept[:, None]
        moved, gross = np.abs(deltas) > max(options.amount_tolerance, 1e-6), float(np.abs(deltas).sum())
        rows += [_restatements(segment, name, old, new, moved, changes)] if moved.any() else []
        shown = "{:,.2f} now, {:,.2f} then", new.incremental, old.incremental
        fault, wrong = "a past increment has changed", moved & (gross > ONE_UNIT)
        # Past case reserves have mostly been paid since, so their moves are set against the incurred.
        volume = max(sum(abs(each.base) for each in net), ONE_UNIT)
        limits = {"observed": gross / volume, "threshold": options.restated_share}
        failures = failing_cells(wrong, fault, calendar, name, *shown, amounts=deltas)
        mild = gross <= options.restated_share * volume
        cells.append(found("H2", segment, len(then) * calendar.observed[kept].sum(), failures, mild=mild, **limits))
    return Comparison([graded("H1", segment, net, options.materiality, _RESTATED), *cells], rows, net)


def _restatements(
    segment: str, measure: str, old: Triangle, new: Triangle, moved: Mask, changes: Changes | None
) -> Rows:
    calendar = old.calendar
    origin, development = np.nonzero(moved)
    periods = calendar.periods[moved]
    behind: dict[tuple[int, int], dict[str, None]] = {}
    if changes is not None:
        own = changes.rows[changes.rows["segment"] == segment]
        places = calendar.origin_of(own["origin_month"].to_numpy()), calendar.period_of(own["month"].to_numpy())
        for *cell, claim in zip(*(each.tolist() for each in places), own["claim"].tolist(), strict=True):
            behind.setdefault((cell[0], cell[1]), {})[claim] = None
    return RESTATEMENTS.rows(
        segment=segment,
        measure=measure,
        origin=np.array(calendar.origin_labels)[origin],
        development=development,
        period=[calendar.period_label(period) for period in periods],
        old=old.incremental[moved],
        new=new.incremental[moved],
        change=(new.incremental - old.incremental)[moved],
        claims=[
            listed(behind.get(cell, ()), 20) or None for cell in zip(origin.tolist(), periods.tolist(), strict=True)
        ],
    )


def _on_stored(values: Floats, data: SegmentData, calendar: Calendar) -> Floats:
    """Values by origin of today, by origin of the previous closing; NaN where it is not one of today's."""
    alike = data.calendar.origin_grain == calendar.origin_grain
    by_start = pd.Series(values if alike else np.nan, data.calendar.origin_starts)
    return np.asarray(by_start.reindex(calendar.origin_starts), np.float64)


def _by_origin(rows: pd.DataFrame, amounts: "pd.Series[float]", calendar: Calendar) -> Floats:
    return np.asarray(amounts.groupby(rows["origin"]).sum(min_count=1).reindex(calendar.origin_labels), np.float64)


def _premiums(data: SegmentData, calendar: Calendar, scope: Scope) -> list[Finding]:
    stored = scope.stored("exposures", data.name)
    stored = stored[stored["exposure"] == "premium"]
    if stored.empty or "premium" not in data.exposures:
        return skipped("H6", data.name, "It needs premium in both closings.")
    then = _by_origin(stored, scope.restated(stored, "value", data.name), calendar)
    now = _on_stored(data.exposures["premium"].values, data, calendar)
    tested, limit = (
        np.isfinite(now - then) & (calendar.elapsed_share == 1),
        scope.options(data.name).premium_restatement,
    )
    wrong = tested & (np.abs(now - then) > np.maximum(limit * np.abs(then), ONE_UNIT))
    fault, text = "the premium has moved", "{:,.2f} now, {:,.2f} then"
    failures = failing_where(wrong, fault, calendar.origin_labels, text, now, then, amounts=now - then)
    return [found("H6", data.name, tested.sum(), failures, threshold=limit)]


def _payments(
    data: SegmentData, calendar: Calendar, then: dict[str, Triangle], kept: Mask, scope: Scope
) -> list[Finding]:
    """H11, on the origins that had ended: later payments on an open one are mostly for new accidents."""
    flows = scope.stored("cash_flows", data.name)
    if flows.empty or "paid" not in then:
        return skipped("H11", data.name, "The previous closing expected no payments.")
    paid = _on_stored(data.triangles["paid"].latest, data, calendar) - then["paid"].latest
    ended = kept & (calendar.elapsed_share == 1) & np.isfinite(paid)
    if not ended.any():
        return skipped("H11", data.name, "The two closings share no origin that had ended.")
    amounts, options = scope.restated(flows, "amount", data.name), scope.options(data.name)
    due = np.clip((scope.month - calendar.valuation) / 3 + 1 - flows["period"].to_numpy(np.float64), 0, 1)
    expected, actual = float(np.nansum(_by_origin(flows, amounts * due, calendar)[ended])), float(paid[ended].sum())
    gap = actual - expected
    floor = options.payment_gap_floor * abs(float(amounts.sum()))
    wrong = abs(gap) > max(options.payment_gap * abs(expected), ONE_UNIT) and abs(gap) >= floor
    keys, value = ["origins that had ended"] if wrong else [], f"{actual:,.2f} paid, {expected:,.2f} expected"
    failures = failing("payments are far from those expected", keys, value, [gap])
    return [
        found(
            "H11", data.name, 1, failures, observed=float(quotient(gap, abs(expected))), threshold=options.payment_gap
        )
    ]


def _movement(data: SegmentData, calendar: Calendar, then: dict[str, Triangle], kept: Mask) -> Finding:
    """H10 for ready-made triangles: some origin's latest value is new."""
    same = True
    for name, old in then.items():
        latest = data.triangles[name].latest
        same &= bool(np.allclose(_on_stored(latest, data, calendar)[kept], old.latest[kept], rtol=1e-12, atol=1e-6))
        same &= not latest[data.calendar.origin_starts > calendar.origin_starts[-1]].any()
    return found(
        "H10", data.name, 1, failing("the latest values are those of the previous closing", [data.name] * same, None)
    )
