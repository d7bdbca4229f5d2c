"""A segment's claims development table, its tie to the liability, and the maturities of its flows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats
from ...actuarial.errors import InputError, listed
from ...actuarial.ifrs17.disclosures import by_year, maturities, reconciliation, year_start
from ...actuarial.movement.origins import Origin, origins_of
from ...actuarial.notes import Note, warning
from ...actuarial.triangles.periods import MONTHS_IN, Month, last_day, month_of, parse_period, period_label
from ...actuarial.triangles.segment import PRIOR, SegmentData
from ...schemas.inputs import Inputs
from ...schemas.manifest import Closing
from ...schemas.tables.ifrs17 import IFRS17_DEVELOPMENT, IFRS17_MATURITIES, IFRS17_ORIGINS, IFRS17_RECONCILIATION
from ...schemas.tables.table import Rows
from ...schemas.tables.triangles import SEGMENTS
from ..context import Context, not_run, note_rows
from ..movement.snapshots import IFRS17_VIEWS, Basis
from ..movement.stored import former_names, segment_rows
from .liability import Liability

STAGE = "claims_development"


@dataclass(frozen=True)
class _Diagonal:
    """What one valuation held on one basis, by the first month of each financial year."""

    source: str
    estimates: Mapping[Month, float]
    paid: Mapping[Month, float]


def disclosure_rows(context: Context, inputs: Inputs, liability: Liability, *, net: bool) -> Iterator[Rows]:
    """With ``net``, a segment that cedes nothing has net rows too, so that these add up to the whole closing."""
    snapshot, data = liability.snapshot, liability.provision.booked.data
    amounts = {
        basis: np.stack([snapshot.paid[view], snapshot.claims(view).sum(axis=1)])
        for basis, view in IFRS17_VIEWS.items()
    }
    current = _diagonals("current", snapshot.origins, amounts["gross"], amounts["ceded"], data.calendar.year_end)
    first = year_start(snapshot.valuation, data.calendar.year_end) - 12 * (context.settings.ifrs17.years - 1)
    shown = [year for year in current["gross"].estimates if year >= first]
    imported, notes = _imported(inputs, data)
    stored = {month_of(each.manifest.valuation): _stored(context, each, data) for each in context.year_ends}
    history = {**imported, **{month: found for month, found in stored.items() if found}, snapshot.valuation: current}
    bases = ["gross", "net"] if net else ["gross"]
    if np.isnan(amounts["ceded"]).any():
        reason = "What the reinsurers have paid is not known. Add the column ceded_paid to the data."
        yield not_run("net_claims_development", liability.name, reason)
        bases = ["gross"]
    yield note_rows(STAGE, liability.name, notes)
    for basis in bases:
        yield IFRS17_DEVELOPMENT.records(
            {"segment": liability.name, "basis": basis, **cell} for cell in _cells(history, basis, shown)
        )
    if liability.positions:
        yield from _ties(liability, shown, bases)
        for own in liability.bases:
            undiscounted, value = maturities(liability.positions[own])
            years = np.arange(1, len(value) + 1)
            yield IFRS17_MATURITIES.rows(
                segment=liability.name, basis=own, year=years, undiscounted=undiscounted, present_value=value
            )


def _cells(
    history: Mapping[Month, Mapping[str, _Diagonal]], basis: str, shown: Sequence[Month]
) -> Iterator[dict[str, object]]:
    for year in shown:
        for valuation, diagonals in sorted(history.items()):
            if (diagonal := diagonals.get(basis)) and not np.isnan(estimate := diagonal.estimates.get(year, np.nan)):
                yield {
                    "origin": period_label(year, "year"),
                    "years_later": (valuation - year) // 12,
                    "valuation": last_day(valuation).isoformat(),
                    "estimate": estimate,
                    "paid": diagonal.paid.get(year),
                    "source": diagonal.source,
                }


def _diagonals(
    source: str, origins: Sequence[Origin], gross: Floats, ceded: Floats, year_end: int
) -> dict[str, _Diagonal]:
    """``gross`` and ``ceded`` hold the paid by origin, then the claims outstanding."""
    return {
        basis: _Diagonal(
            source, by_year(origins, amounts.sum(axis=0), year_end), by_year(origins, amounts[0], year_end)
        )
        for basis, amounts in (("gross", gross), ("net", gross - ceded))
    }


def _stored(context: Context, closing: Closing, data: SegmentData) -> dict[str, _Diagonal]:
    """A year end as it was booked, at today's exchange rate; nothing if it is not comparable."""
    year_end = data.calendar.year_end
    origins: list[Origin] = []
    gross, ceded = [], []
    for name in former_names(context, closing, data.name):
        (facts,) = segment_rows(closing, SEGMENTS, name).to_dict("records")
        rows = segment_rows(closing, IFRS17_ORIGINS, name)
        then = (facts["currency"], facts["origin_basis"], closing.manifest.valuation.month)
        if rows.empty or then != (data.currency, data.calendar.basis, year_end):
            return {}
        issued, held = (rows[rows["basis"] == basis] for basis in IFRS17_VIEWS)
        origins += origins_of(list(issued["origin"]), MONTHS_IN[facts["origin_grain"]])
        rate = data.exchange_rate / facts["exchange_rate"]
        gross.append(rate * issued[["paid", "claims"]].to_numpy(np.float64).T)
        ceded.append(rate * held[["paid", "claims"]].to_numpy(np.float64).T if len(held) else 0.0 * gross[-1])
    return _diagonals("stored", origins, np.hstack(gross), np.hstack(ceded), year_end) if origins else {}


def _imported(inputs: Inputs, data: SegmentData) -> tuple[dict[Month, dict[str, _Diagonal]], list[Note]]:
    """The gross estimates of earlier year ends. A year counts only if all of its origins are given."""
    if (past := inputs.past_estimates) is None:
        return {}, []
    calendar, history, left_out = data.calendar, {}, []
    own = past[(past["segment"] == data.name) & (past["valuation"] < calendar.valuation) & (past["origin"] != PRIOR)]
    for _, rows in own.dropna(subset="ultimate").groupby("valuation"):
        valuation = int(rows["valuation"].iloc[0])
        if (valuation + 1 - calendar.year_end) % 12:
            left_out.append(f"all at {last_day(valuation)}")
            continue
        origins = _imported_origins(rows, data)
        months = by_year(origins, np.array([each.last - each.first + 1.0 for each in origins]), calendar.year_end)
        amounts = by_year(origins, rows["ultimate"].to_numpy(np.float64) * data.exchange_rate, calendar.year_end)
        whole = {year for year in months if year < valuation and _months_held(data, year) <= months[year] <= 12}
        left_out += [f"{period_label(year, 'year')} at {last_day(valuation)}" for year in months if year not in whole]
        history[valuation] = {"gross": _Diagonal("imported", {year: amounts[year] for year in whole}, {})}
    message = f"Imported estimates that do not cover one whole year at a year end are left out: {listed(left_out)}."
    return history, [warning("past_estimates_unused", message)] if left_out else []


def _imported_origins(rows: pd.DataFrame, data: SegmentData) -> list[Origin]:
    origins = []
    for label in rows["origin"]:
        try:
            first, spelled = parse_period(label)
        except InputError as error:
            raise InputError(f'Segment "{data.name}": history.estimates: {error}') from None
        months = data.calendar.origin_months if spelled == "month" else MONTHS_IN[spelled]
        origins.append(Origin(label, first, first + months - 1))
    return origins


def _months_held(data: SegmentData, year: Month) -> int:
    """The months of a financial year that the segment's origins cover."""
    starts = data.calendar.origin_starts
    return int(((starts >= year) & (starts < year + 12)).sum()) * data.calendar.origin_months


def _ties(liability: Liability, shown: Sequence[Month], bases: Sequence[str]) -> Iterator[Rows]:
    year_end = liability.provision.booked.data.calendar.year_end

    def lines(basis: Basis) -> "pd.Series[float]":
        claims = liability.snapshot.claims(IFRS17_VIEWS[basis]).sum(axis=1)
        ends = {
            "non_performance": liability.non_performance if basis == "ceded" else 0.0,
            "risk_adjustment": liability.allocated.get(basis, np.nan),
            "lic": liability.carrying_amount(basis),
        }
        return pd.Series(reconciliation(liability.positions[basis], claims, shown, year_end) | ends)

    for basis in bases:
        tie = lines("gross").drop("non_performance") if basis == "gross" else lines("gross") - lines("ceded")
        yield IFRS17_RECONCILIATION.rows(segment=liability.name, basis=basis, line=list(tie.index), amount=tie)
