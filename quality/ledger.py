"""The reconciliation of the data, before any exclusion, to the general ledger."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..actuarial.errors import InputError, listed
from ..actuarial.triangles.periods import Month, last_day, period_label
from ..actuarial.triangles.segment import SegmentData
from ..actuarial.triangles.triangle import Triangle
from ..schemas.geometry import origin_start
from ..schemas.inputs import Inputs
from ..schemas.tables.quality import RECONCILIATION
from ..schemas.tables.table import Rows
from .claims.transactions import Transactions
from .findings import Finding, Gap, failing, found, graded, skipped
from .scope import Scope

Figures = dict[str, float]
"""By ledger measure."""

_CHECK_OF = {
    **dict.fromkeys(["paid", "recoveries", "expenses"], "L1"),
    "case_reserve": "L2",
    **dict.fromkeys(["written_premium", "earned_premium", "unearned_premium"], "L3"),
    **dict.fromkeys(["ceded_paid", "ceded_case_reserve", "ulae_paid"], "L4"),
}
_BALANCES = ("case_reserve", "unearned_premium", "ceded_case_reserve")


@dataclass(frozen=True)
class _Line:
    segment: str | None
    measure: str
    ledger: float
    data: float
    """NaN where the data do not hold the measure."""
    items: tuple[float, ...]

    @property
    def unexplained(self) -> float:
        return self.ledger - self.data - sum(self.items)


def reconcile(inputs: Inputs, read: Transactions | None, scope: Scope) -> tuple[list[Finding], list[Rows]]:
    if inputs.ledger is None:
        unreconciled = found("L5", None, 1, failing("not reconciled to a ledger", ["the closing"], "none is supplied"))
        return [unreconciled, *skipped("L1 L2 L3 L4 L6", None, "No ledger is supplied.")], []
    booked = _ledger_figures(inputs.ledger, scope)
    held = _data_figures(inputs, read, scope)
    lines = _lines(booked, held, scope)
    findings = [_coverage(lines, inputs, scope)]
    for segment in dict.fromkeys(line.segment for line in lines):
        findings += _judged(segment, [line for line in lines if line.segment == segment], scope)
    findings += skipped("L1 L2 L3 L4", None, "The ledger has no such figure for this year.")
    findings += skipped("L6", None, "There are no reconciling items.")
    records = (
        {"segment": line.segment, "measure": line.measure, "check": _CHECK_OF[line.measure], "ledger": line.ledger}
        | {"data": line.data, "reconciling_items": sum(line.items), "unexplained": line.unexplained}
        | {"period": _period(line, scope)}
        for line in lines
    )
    return findings, [RECONCILIATION.records(records)]


def _year_start(segment: str | None, scope: Scope) -> Month:
    calendar = scope.settings.segment(segment or "").calendar
    start = origin_start(calendar, 0, 12) if calendar.origin_months == 12 else calendar.year_end
    return scope.month - (scope.month - start) % 12


def _period(line: _Line, scope: Scope) -> str:
    if line.measure in _BALANCES:
        return f"at {scope.valuation}"
    return f"{period_label(_year_start(line.segment, scope), 'month')}-01 to {last_day(scope.month)}"


def _ledger_figures(ledger: pd.DataFrame, scope: Scope) -> dict[str, Figures]:
    """Flows of the year to date and balances at its end. Recoveries count as positive, whatever their sign."""
    figures: dict[str, Figures] = {}
    for (segment, measure), rows in ledger.groupby(["segment", "measure"], observed=True):
        name, first = str(segment), rows["first_month"]
        if measure in _BALANCES:
            due = rows[(first <= scope.month) & (first + rows["months"] > scope.month)]
        else:
            due = rows[first.between(_year_start(name, scope), scope.month)]
        if len(due):
            amount = float(due["amount"].sum()) * scope.rate(name)
            figures.setdefault(name, {})[str(measure)] = abs(amount) if measure == "recoveries" else amount
    return figures


def _data_figures(inputs: Inputs, read: Transactions | None, scope: Scope) -> dict[str, Figures]:
    """``paid`` is net of recoveries and includes expenses."""
    figures: dict[str, Figures] = {}
    for name, triangles in inputs.triangles.items():
        figures[name] = _triangle_figures(triangles, _year_start(name, scope))
    if inputs.premiums is not None:
        for segment, rows in inputs.premiums.groupby("segment", observed=True):
            figures.setdefault(str(segment), {}).update(_premium_figures(str(segment), rows, scope))
    figures = {name: {key: value * scope.rate(name) for key, value in own.items()} for name, own in figures.items()}
    for name, own in ({} if read is None else _claim_figures(read)).items():
        figures[name] = figures.get(name, {}) | own
    return figures


def _claim_figures(read: Transactions) -> dict[str, Figures]:
    scope = read.scope
    known = read.booked_month <= scope.month
    year = np.flatnonzero(known & (read.booked_month >= read.by_row([_year_start(name, scope) for name in read.names])))
    sums = {name: read.total(read[name], year) for name in ("paid", "ceded_paid") if name in read}
    if "kind" in read:
        for name, kind, sign in (("recoveries", "recovery", -1), ("expenses", "expense", 1)):
            if (rows := read.is_("kind", kind)).any():
                sums[name] = np.where(read.holds("kind"), sign * read.total(read["paid"], year[rows[year]]), np.nan)
    latest = read.latest(known)
    sums |= {name: read.total(read[name], latest) for name in ("case_reserve", "ceded_case_reserve") if name in read}
    return {
        segment: {name: float(values[place]) for name, values in sums.items() if np.isfinite(values[place])}
        for place, segment in read.present
    }


def _triangle_figures(supplied: Mapping[str, Triangle], year_start: Month) -> Figures:
    data = SegmentData(supplied)
    calendar = data.calendar
    figures = {name: float(data.triangles[name].latest.sum()) for name in _BALANCES if name in data.triangles}
    first = int(calendar.period_of(np.array(year_start)))
    if first <= 0 or calendar.period_end(first - 1) == year_start - 1:
        in_year = calendar.observed & (calendar.periods >= first)
        flows = (name for name in ("paid", "ceded_paid") if name in data.triangles)
        figures |= {name: float(data.triangles[name].incremental[in_year].sum()) for name in flows}
    return figures


def _premium_figures(segment: str, rows: pd.DataFrame, scope: Scope) -> Figures:
    """A period that the valuation cuts counts for its elapsed part, unless it is given to date."""
    settings = scope.settings.segment(segment)
    section = settings.premiums or settings.triangles
    year = rows[rows["first_month"].between(_year_start(segment, scope), scope.month)]
    elapsed = ((scope.month + 1 - year["first_month"]) / year["months"]).clip(upper=1)
    shares = 1.0 if section and section.to_date else elapsed
    main = "written_premium" if settings.calendar.origin_basis == "underwriting" else "earned_premium"
    columns = {"written_premium": "written", main: "premium"}
    figures = {name: float((year[column] * shares).sum()) for name, column in columns.items() if column in year}
    if "unearned" in year:
        closing = year["unearned"][year["first_month"] + year["months"] > scope.month]
        figures["unearned_premium"] = float(closing.sum(min_count=1))
    return figures


def _lines(booked: dict[str, Figures], held: dict[str, Figures], scope: Scope) -> list[_Line]:
    """By segment, then in total. A segment that only one side has is nil on the other."""
    names = sorted(name for name in {*booked, *held} if name in booked or scope.settings.segment(name).ledger)
    ledgered = [name for name in _CHECK_OF if any(name in own for own in booked.values())]
    available = {name for own in held.values() for name in own}
    items = _items(names, ledgered, scope)
    lines = []
    for name in names:
        ledger = {measure: booked.get(name, {}).get(measure, 0.0) for measure in ledgered}
        data = dict(held.get(name) or dict.fromkeys(available, 0.0))
        own = {measure: items.get((name, measure), ()) for measure in ledgered}
        # Payments are compared apart from what both sides book apart, and else with it netted in.
        for measure, sign in (("recoveries", -1), ("expenses", 1)):
            if measure in ledger and "paid" in ledger and "paid" in data:
                if measure in data:
                    data["paid"] -= sign * data[measure]
                else:
                    ledger["paid"] += sign * ledger.pop(measure)
                    own["paid"] += tuple(sign * each for each in own[measure])
        lines += [_Line(name, key, amount, data.get(key, np.nan), own[key]) for key, amount in ledger.items()]
    return lines + (_totals(lines) if len(names) > 1 else [])


def _items(names: list[str], measures: list[str], scope: Scope) -> dict[tuple[str, str], tuple[float, ...]]:
    items: dict[tuple[str, str], tuple[float, ...]] = {}
    for item in (each for each in scope.settings.quality.reconciling_items if each.valuation == scope.valuation):
        name = item.segment or (names[0] if len(names) == 1 else "")
        if name not in names or item.measure not in measures:
            raise InputError(
                f'quality.reconciling_items, "{item.reason}": give a segment and a measure that the ledger has for '
                f"this year. Its segments are {listed(names, 30)}, and its measures {listed(measures, 10)}."
            )
        items[name, item.measure] = (*items.get((name, item.measure), ()), item.amount * scope.rate(name))
    return items


def _totals(lines: list[_Line]) -> list[_Line]:
    totals = []
    for measure in dict.fromkeys(line.measure for line in lines):
        own = [line for line in lines if line.measure == measure]
        own = [line for line in own if np.isfinite(line.data)] or own
        items = tuple(item for line in own for item in line.items)
        totals.append(_Line(None, measure, sum(x.ledger for x in own), sum(x.data for x in own), items))
    return totals


def _coverage(lines: list[_Line], inputs: Inputs, scope: Scope) -> Finding:
    reconciled = {line.segment for line in lines if np.isfinite(line.data)}
    bare = [name for name in inputs.segments if name not in reconciled]
    value = f"the ledger has no figure to compare for the year to {scope.valuation}"
    return found("L5", None, len(inputs.segments), failing("not reconciled to a ledger", bare, value))


def _judged(segment: str | None, lines: list[_Line], scope: Scope) -> list[Finding]:
    options, findings = scope.options(segment), []
    for check in dict.fromkeys(_CHECK_OF[line.measure] for line in lines):
        own = [line for line in lines if _CHECK_OF[line.measure] == check]
        gaps = [
            Gap(
                f"{x.measure} {_period(x, scope)}",
                x.unexplained,
                x.ledger,
                f"ledger {x.ledger:,.2f}, data {x.data:,.2f}",
            )
            for x in own
            if np.isfinite(x.data)
        ]
        if gaps:
            findings.append(graded(check, segment, gaps, options.materiality, "the ledger differs from the data"))
        else:
            findings += skipped(check, segment, f"The data do not give {listed(x.measure for x in own)} for the year.")
    if itemised := [(line, sum(map(abs, line.items))) for line in lines if line.items]:
        heavy = [(line, size) for line, size in itemised if size > options.reconciling_share * abs(line.ledger)]
        failures = failing(
            "the reconciling items are large",
            [line.measure for line, _ in heavy],
            [f"{size:,.2f} beside {line.ledger:,.2f}" for line, size in heavy],
            [size for _, size in heavy],
        )
        findings.append(found("L6", segment, len(itemised), failures, threshold=options.reconciling_share))
    return findings
