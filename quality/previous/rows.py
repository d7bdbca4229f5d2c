"""Today's transactions, cut back to the previous valuation, against those that the previous closing stored."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ...actuarial.arrays import Integers, Mask
from ...schemas.geometry import declared_first_origin
from ...schemas.inputs import Inputs
from ...schemas.manifest import Closing
from ..claims.exclusions import Sieve
from ..claims.screening import Screening
from ..claims.transactions import Transactions, claims_apart, day_ending
from ..findings import Failures, Finding, failing, found, skipped
from ..scope import Scope
from .matching import Differences, Extract, differences

_SHOWN = ("segment", "accident_date", "transaction_date", "paid", "case_reserve")


@dataclass(frozen=True, eq=False)
class Changes:
    """What explains a change in a past cell. Each table has ``segment``, ``origin_month`` and ``month``."""

    rows: pd.DataFrame
    """The ``claim`` of each row that differs."""
    exchange: pd.DataFrame
    """What today's rates add to ``paid`` and ``case_reserve``, for rows not in their segment's currency."""


def compare_rows(today: Screening, previous: Closing, stored: Inputs, scope: Scope) -> tuple[list[Finding], Changes]:
    """H3 to H5, H7 and H10."""
    assert stored.claims is not None
    then = Scope(previous.settings, previous.manifest.valuation, currencies=stored.currencies)
    old_rows, day = Transactions(claims_apart(stored.claims), then), day_ending(then.month)
    names = [*dict.fromkeys([*today.read.names, *map(scope.renamed, old_rows.names)])]
    starts = [_window_start(name, previous, scope) for name in names]
    old = _extract(old_rows, _used_then(old_rows, previous), [*map(scope.renamed, old_rows.names)], names, starts, day)
    new = _extract(today.read, today.kept, today.read.names, names, starts, day)
    differing = differences(old, new)
    gone, come = np.r_[differing.vanished, differing.old], np.r_[differing.added, differing.new]
    touched = {names[place] for place in (*np.unique(old.segment[gone]), *np.unique(new.segment[come]))}
    findings = [
        *_row_findings(old, new, differing, names),
        *_open_claims(old, new, names, day),
        *_movement(today.used, day, touched),
    ]
    rows = [_placed(side, at, names).assign(claim=_labels(side.rows, at)) for side, at in ((old, gone), (new, come))]
    return findings, Changes(pd.concat(rows, ignore_index=True), _exchange(old, names, scope))


def _extract(
    rows: Transactions, used: Mask, own: list[str], names: list[str], starts: list[float], day: int
) -> Extract:
    """``own`` holds today's name for each of the rows' segments, and ``starts`` goes with ``names``."""
    places = np.array([names.index(name) for name in own], np.int16)
    in_window = rows.origin_days >= rows.by_row([starts[place] for place in places])
    return Extract(rows, places[rows.segment], used, in_window, rows.days("transaction_date") <= day)


def _window_start(segment: str, previous: Closing, scope: Scope) -> float:
    """The first day of the origins that both closings keep."""
    former = [name for name in previous.tables["segments"]["segment"] if scope.renamed(name) == segment]
    calendars = [each.calendar for each in (scope.settings.segment(segment), *map(previous.settings.segment, former))]
    firsts = [declared_first_origin(each) for each in calendars if each.earlier_origins != "group"]
    return max((day_ending(first - 1) + 1 for first in firsts if first is not None), default=-np.inf)


def _used_then(old: Transactions, previous: Closing) -> Mask:
    used = np.ones(len(old), bool)
    for source, rows in previous.tables["excluded_rows"].groupby("source")["row"]:
        used &= ~(old.is_("source", str(source)) & np.isin(old["row"], rows.to_numpy(np.int64)))
    return used


def _row_findings(old: Extract, new: Extract, differing: Differences, names: Sequence[str]) -> list[Finding]:
    def pairs(marked: Mask, fault: str) -> tuple[Integers, Failures]:
        now, was = (
            side.rows.failures(at[marked], fault, _SHOWN) for side, at in ((new, differing.new), (old, differing.old))
        )
        if now is not None:
            value = pc.binary_join_element_wise(now["value"], was["value"], "; it had ")
            now = now.set_column(now.column_names.index("value"), "value", value)
        return new.segment[differing.new[marked]], now

    def alone(side: Extract, at: Integers, fault: str) -> tuple[Integers, Failures]:
        return side.segment[at], side.rows.failures(at, fault, _SHOWN)

    by_check = {
        "H3": [alone(old, differing.vanished, "this row of the previous closing's data has vanished")],
        "H4": [
            alone(new, differing.added, "the row is new, and booked in a closed period"),
            pairs(differing.altered, "the row has changed, or only one of the two closings uses it"),
        ],
        "H5": [pairs(differing.moved, "the accident date or segment has changed")],
    }
    counts = np.bincount(old.segment[old.known], minlength=len(names))
    return [
        found(check, name, counts[place], *(table.filter(places == place) for places, table in parts if table))
        for check, parts in by_check.items()
        for place, name in enumerate(names)
    ]


def _placed(side: Extract, at: Integers, names: Sequence[str]) -> pd.DataFrame:
    few = Transactions(side.rows.frame.take(at), side.rows.scope)
    months = {"origin_month": few.origin_month, "month": few.booked_month}
    return pd.DataFrame({"segment": np.array(names)[side.segment[at]], **months})


def _labels(rows: Transactions, at: Integers) -> list[str]:
    labels: list[str] = pc.coalesce(
        rows.keys(at), pc.binary_join_element_wise("row ", rows.text("row", at), "")
    ).to_pylist()
    return labels


def _exchange(old: Extract, names: Sequence[str], scope: Scope) -> pd.DataFrame:
    """The stored triangles are restated at their segment's rate, which misses the rows in another currency."""
    rows, then = old.rows, old.rows.scope
    at, gains = np.zeros(0, np.intp), np.zeros(len(rows))
    if "currency" in rows:
        currencies = rows.frame["currency"].cat
        moves = np.array([*(scope.rate_of(each) / then.rate_of(each) for each in currencies.categories), np.nan])
        own = np.array([scope.rate(scope.renamed(name)) / then.rate(name) for name in rows.names])
        gains = np.nan_to_num(moves[currencies.codes] - own[rows.segment])
        at = np.flatnonzero((gains != 0) & old.known)
    sieve = Sieve(Transactions(rows.frame.take(at), then))
    sieve.leave_out("excluded", ~old.used[at])
    few, at = sieve.used(), at[sieve.kept]
    reserves = np.nan_to_num(few.movements(few["case_reserve"])) if "case_reserve" in few else 0.0
    return _placed(old, at, names).assign(paid=few["paid"] * gains[at], case_reserve=reserves * gains[at])


def _open_at(side: Extract, day: int) -> tuple[Mask, Mask]:
    """By claim: known on a day, and open then. Without a status, a claim with a case reserve is open."""
    rows = side.rows
    latest = rows.latest((rows.days("transaction_date") <= day) & side.used & side.in_window)
    closed = rows.closed_at(latest, day)
    known, is_open = np.zeros((2, len(rows.first_rows)), bool)
    known[rows.claim[latest]] = True
    is_open[rows.claim[latest]] = rows["case_reserve"][latest] != 0 if closed is None else ~closed
    return known, is_open


def _open_claims(old: Extract, new: Extract, names: Sequence[str], day: int) -> list[Finding]:
    telling = ("status", "closing_date", "case_reserve")
    if not all("claim_id" in side.rows and any(name in side.rows for name in telling) for side in (old, new)):
        return skipped("H7", None, "It needs claim_id, and status, closing_date or case_reserve.")

    def count(side: Extract, claims: Mask) -> Integers:
        return np.bincount(side.segment[side.rows.first_rows[claims]], minlength=len(names))

    (known_then, open_then), (known, is_open) = _open_at(new, day), _open_at(new, day_ending(new.rows.scope.month))
    reported = known & ~known_then
    moves = reported, known_then & ~open_then & is_open, (open_then | reported) & ~is_open, is_open
    counts = np.array([count(old, _open_at(old, day)[1]), *(count(new, each) for each in moves)])
    findings = []
    for name, (then, added, reopened, closed, now) in zip(names, counts.T.tolist(), strict=True):
        gap = now - (then + added + reopened - closed)
        value = f"{then:,} open then + {added:,} reported + {reopened:,} reopened - {closed:,} closed; {now:,} open now"
        findings.append(
            found(
                "H7",
                name,
                1,
                failing("the count of open claims does not roll forward", [name] * bool(gap), value),
                observed=gap,
            )
        )
    return findings


def _movement(used: Transactions, day: int, touched: set[str]) -> list[Finding]:
    since = np.bincount(used.segment[used.days("transaction_date") > day], minlength=len(used.names))
    findings = []
    for place, name in used.present:
        same = [name] * (not since[place] and name not in touched)
        failures = failing("the rows are those of the previous closing", same, None)
        findings.append(found("H10", name, 1, failures, observed=float(since[place])))
    return findings
