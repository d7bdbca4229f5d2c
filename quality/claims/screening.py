"""Decides which transactions a closing uses, and holds those to the row rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...actuarial.arrays import Integers, Mask
from ...actuarial.errors import InputError, listed
from ...schemas.inputs import Problem
from ...schemas.tables.table import Rows
from ..findings import Finding, found
from ..judging import judge
from .exclusions import AFTER_VALUATION, EARLIER_ORIGINS, Sieve, named_by
from .row_rules import Breach, breaches, findings_of, marked, not_applicable
from .transactions import Transactions


@dataclass(frozen=True, eq=False)
class Screening:
    read: Transactions
    kept: Mask
    """By row read."""
    used: Transactions
    findings: list[Finding]
    rows: list[Rows]


def screen(read: Transactions, strays: Sequence[Problem]) -> Screening:
    """``strays`` are the dates that intake found too far from the others (C13)."""
    sieve = Sieve(read)
    findings = _place(sieve, [*breaches("dates", read), *(_as_breach(each, read) for each in strays)])
    used, tested = _tested(sieve)
    if _exclude_by_check(sieve, [(places, each) for places, _, broken in tested for each in broken]):
        used, tested = _tested(sieve)
    for _, part, broken in tested:
        findings += [*findings_of(broken, part), *not_applicable(broken, part)]
    return Screening(read, sieve.kept, used, findings, list(sieve.tables(used)))


def _tested(sieve: Sieve) -> tuple[Transactions, list[tuple[Integers, Transactions, list[Breach]]]]:
    """The rows used; and each part of them, with its places among the rows read and the rules that it breaks."""
    used, kept = sieve.used(), np.flatnonzero(sieve.kept)
    return used, [(kept[places], part, breaches("claims", part)) for places, part in used.parts()]


def _as_breach(stray: Problem, rows: Transactions) -> Breach:
    """So that these rows can be excluded or waived like any other."""
    shows = [*dict.fromkeys(["accident_date", *rows.origin_columns, "transaction_date"])]
    meta = {"check": "C13", "fault": "dated too far from the other rows", "shows": shows}
    named = rows.frame["row"].isin(stray.rows) & (rows.frame["source"] == stray.source)
    return Breach({"kwargs": {"column": "accident_date"}, "meta": meta}, np.flatnonzero(named))


def _place(sieve: Sieve, broken: Sequence[Breach]) -> list[Finding]:
    """Leave out the rows that their dates or a declared exclusion keep out of the triangles."""
    rows = sieve.rows
    placing = {"accident_date", "transaction_date", *rows.origin_columns}
    # A date that cannot be true is named as such, and never passes for a late booking or an old claim.
    doubtful = marked((each for each in broken if each.measure in placing), len(rows))
    later = _failing("C10", broken, rows)
    sieve.leave_out(AFTER_VALUATION, later & ~doubtful)
    _exclude_by_name(sieve)
    every = np.arange(len(rows))
    _exclude_by_check(sieve, [(every, each) for each in broken])

    findings = findings_of([each.among(sieve.kept) for each in broken if each.check == "C13"], rows)
    blocked = {each.finding.segment for each in judge(findings, rows.scope) if each.blocks}
    sieve.leave_out("held back by C13", doubtful & rows.by_row([name in blocked for name in rows.names]))
    cut = later & (sieve.kept | ~doubtful)
    sieve.leave_out(AFTER_VALUATION, later)
    findings += findings_of([each.among(cut) for each in broken if each.check == "C10"], rows)

    treatments = [rows.scope.settings.segment(name).calendar.earlier_origins for name in rows.names]
    earlier = _failing("C11", broken, rows) & sieve.kept
    excluded, grouped = (earlier & rows.by_row([each == way for each in treatments]) for way in ("exclude", "group"))
    sieve.leave_out(EARLIER_ORIGINS, excluded)
    kept = sieve.kept
    homeless = [each.among(kept) for each in broken if each.check == "C8"]
    homeless += [each.among(kept & ~grouped) for each in broken if each.check == "C11"]
    findings += [*findings_of(homeless, rows), *_earlier_origins(rows, excluded, grouped)]
    for check in ("C8", "C11"):
        sieve.leave_out(f"in no cell ({check})", _failing(check, homeless, rows))
    return findings


def _failing(check: str, broken: Sequence[Breach], rows: Transactions) -> Mask:
    return marked((each for each in broken if each.check == check), len(rows))


def _exclude_by_name(sieve: Sieve) -> None:
    rows = sieve.rows
    for name, exclusion in rows.scope.exclusions.items():
        if exclusion.rows and not exclusion.file and len(sources := rows.frame["source"].unique()) > 1:
            raise InputError(f"quality.exclusions: {name} gives rows but no file. Add one of {listed(sources)}.")
        if exclusion.check is None:
            sieve.leave_out(name, named_by(exclusion, rows))


def _exclude_by_check(sieve: Sieve, broken: Sequence[tuple[Integers, Breach]]) -> bool:
    """Each breach comes with the places, among the rows read, of those tested. Tells whether any row went."""
    rows, went = sieve.rows, False
    for name, exclusion in rows.scope.exclusions.items():
        own = [replace(each, rows=places[each.rows]) for places, each in broken if each.check == exclusion.check]
        if any(len(each.rows) for each in own):
            named = marked(own, len(rows)) & named_by(exclusion, rows)
            went |= bool(named.any())
            sieve.leave_out(name, named)
    return went


def _earlier_origins(rows: Transactions, excluded: Mask, grouped: Mask) -> list[Finding]:
    """Claims before the first origin are counted. Those left out may hold no case reserve."""
    earlier = excluded | grouped
    if not earlier.any():
        return []
    counts = np.bincount(rows.segment[earlier], minlength=len(rows.names))
    paid = rows.total(rows["paid"], earlier)
    holding = {}
    if "case_reserve" in rows:
        latest = rows.latest(excluded)
        tolerances = np.array([rows.scope.options(name).amount_tolerance for name in rows.names])
        latest = latest[np.abs(rows["case_reserve"][latest]) > tolerances[rows.segment[latest]]]
        fault, shows = "left out, but holds a case reserve", ["accident_date", "case_reserve"]
        holding = rows.split(latest, rows.failures(latest, fault, shows, rows["case_reserve"][latest]))
    findings = []
    for place, name in rows.present:
        if counts[place]:
            grouping = rows.scope.settings.segment(name).calendar.earlier_origins == "group"
            fate = "grouped in the Prior row" if grouping else "left out"
            message = f"Rows before the first origin, {fate}: {counts[place]:,}, with {paid[place]:,.2f} paid."
            details = {"observed": float(counts[place]), "message": message}
            findings.append(found("C11", name, rows.counts[place], holding.get(name), **details))
    return findings
