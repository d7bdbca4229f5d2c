"""Whether the extract is whole: control totals, and the flow of transactions from month to month."""

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats, quotient
from ...actuarial.triangles.periods import Month, period_label
from ...schemas.settings.quality import QualitySettings
from ..findings import Failures, Finding, failing, failing_where, found, skipped
from .transactions import Transactions, as_dates

_CLAIMS_FOR_A_SHARE = 200
_ROWS_A_QUARTER = 30
_DAYS_OF_THE_YEAR = pd.date_range("2000-01-01", "2000-12-31").strftime("%m-%d").tolist()


def control_totals(read: Transactions, runs: pd.DataFrame | None) -> list[Finding]:
    """C3, on all that the files hold. Of loss runs those are their own rows, and what the latest has paid to date."""
    scope = read.scope
    amounts = read.frame["paid"].to_numpy()
    if "amount" in read:
        amounts = np.where(np.isnan(read["amount"]), amounts, read["amount"])
    findings = []
    for total in scope.settings.quality.control_totals:
        if total.valuation not in (None, scope.valuation):
            continue
        named = ~read.is_("segment", *([] if runs is None else runs["segment"].unique()))
        for column, wanted in (("segment", total.segment), ("source", total.file)):
            named &= read.is_(column, wanted) if wanted else True
        key, rows, amount = total.file or total.segment or "the extract", int(named.sum()), float(amounts[named].sum())
        if runs is not None:
            own = runs[runs["segment"] == total.segment] if total.segment else runs
            own = own[own["source"] == total.file] if total.file else own
            latest = own["date"] == own.groupby("segment")["date"].transform("max")
            rows, amount = rows + int(own["rows"].sum()), amount + float(own["paid"][latest].sum())
        failures = []
        if total.rows is not None and rows != total.rows:
            failures.append(failing("the number of rows differs", [key], f"{rows:,} read, {total.rows:,} stated"))
        if total.amount is not None and round(abs(amount - total.amount), 6) > scope.options(None).amount_tolerance:
            value = f"{amount:,.2f} read, {total.amount:,.2f} stated"
            gap = (amount - total.amount) * scope.rate(total.segment)
            failures.append(failing("the amount differs", [key], value, [gap]))
        findings.append(found("C3", total.segment, (total.rows is not None) + (total.amount is not None), *failures))
    return findings or skipped("C3", None, "No [[quality.control_totals]] are given for this valuation.")


def volume_findings(used: Transactions) -> list[Finding]:
    scope = used.scope
    first = min(int(used.booked_month.min()), scope.month - 14)
    months = scope.month - first + 1
    cells = used.segment * months + (used.booked_month - first)
    size = len(used.names) * months
    rows = np.bincount(cells, minlength=size).reshape(-1, months).astype(np.float64)
    paid = np.bincount(cells, used["paid"], size).reshape(-1, months)
    claims = np.bincount(cells[used.first_rows], minlength=size).reshape(-1, months)
    accidents = _accidents_by_day(used)
    extract_end = int(np.flatnonzero(rows.any(axis=0))[-1])
    findings = []
    for place, name in used.present:
        options = scope.options(name)
        findings += _common_days(name, accidents[place], options)
        if (section := scope.settings.segment(name).claims) and section.loss_runs:
            findings += skipped("C21 C22 C23", name, "Loss runs do not date the transactions.")
            continue
        findings += _empty_months(name, rows[place], first, extract_end, options)
        findings += _quarter(name, np.array([rows[place], paid[place], claims[place]]), options)
    return findings


def _accidents_by_day(used: Transactions) -> Floats:
    """By segment and day of the year: the claims."""
    day, distinct = pd.factorize(used.days("accident_date")[used.first_rows])
    dates = pd.DatetimeIndex(as_dates(np.asarray(distinct)))
    day_of_year = dates.day_of_year.to_numpy() - 1 + (~dates.is_leap_year & (dates.month > 2))
    cells = used.segment[used.first_rows] * 366 + day_of_year[day]
    return np.bincount(cells, minlength=len(used.names) * 366).reshape(-1, 366).astype(np.float64)


def _common_days(segment: str, claims: Floats, options: QualitySettings) -> list[Finding]:
    if claims.sum() < _CLAIMS_FOR_A_SHARE:
        return skipped("C14", segment, f"There are fewer than {_CLAIMS_FOR_A_SHARE} claims.")
    shares, limit = claims / claims.sum(), options.common_day_share
    fault, text = "many accidents fall on this day of the year", "{:,.0f} claims, {:.1%} of all"
    failures = failing_where(shares > limit, fault, _DAYS_OF_THE_YEAR, text, claims, shares)
    return [found("C14", segment, 366, failures, observed=float(shares.max()), threshold=limit)]


def _empty_months(
    segment: str, rows: Floats, first: Month, extract_end: int, options: QualitySettings
) -> list[Finding]:
    before = np.r_[0.0, np.cumsum(rows)[:-1]]
    usual = (before - np.r_[np.zeros(12), before[:-12]]) / 12
    # The empty months after the end of the extract must not make a segment look quiet.
    usual[-1] = usual[min(extract_end + 1, len(rows) - 1)]
    active = usual >= options.active_month_rows
    labels = [period_label(first + month, "month") for month in range(len(rows))]
    is_last = np.arange(len(rows)) == len(rows) - 1
    findings = []
    for check, tested in (("C21", active & is_last), ("C22", active & ~is_last)):
        if not tested.any():
            reason = f"The months before average fewer than {options.active_month_rows:g} transactions."
            findings += skipped(check, segment, reason)
            continue
        text = "the twelve before average {:,.1f}"
        if check == "C21" and extract_end < len(rows) - 1:
            text = f"the extract ends in {labels[extract_end]}, after twelve months that average {{:,.1f}}"
        failures = failing_where(tested & (rows == 0), "the month has no transaction", labels, text, usual)
        findings.append(found(check, segment, tested.sum(), failures, observed=float(rows[tested].min())))
    return findings


def _quarter(segment: str, monthly: Floats, options: QualitySettings) -> list[Finding]:
    """C23. ``monthly`` holds the transactions, the amount paid and the new claims."""
    latest, usual = monthly[:, -3:].sum(axis=1), monthly[:, -15:-3].sum(axis=1) / 4
    if usual[0] < _ROWS_A_QUARTER:
        return skipped("C23", segment, f"The four quarters before average fewer than {_ROWS_A_QUARTER} transactions.")
    multiples = quotient(latest, usual)
    low, high = options.volume_range
    failures: Failures = failing_where(
        (multiples < low) | (multiples > high),
        "the quarter is far from the mean of the four before",
        ["transactions", "amount paid", "new claims"],
        "{:,.0f} against {:,.0f}",
        latest,
        usual,
    )
    farthest = float(multiples[np.nanargmax(np.abs(np.log(np.maximum(multiples, 1e-9))))])
    return [found("C23", segment, 3, failures, observed=farthest, threshold=low if farthest < 1 else high)]
