"""The log of limitations of Article 20 of Delegated Regulation (EU) 2015/35."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from ..actuarial.errors import listed
from ..schemas.settings.quality import Exclusion, Thresholds
from ..schemas.tables.quality import LIMITATIONS, ROW_ACCOUNTS
from ..schemas.tables.table import Rows
from .claims.exclusions import AFTER_VALUATION, EARLIER_ORIGINS
from .judging import JudgedFinding, known_checks
from .scope import Scope

Entry = dict[str, object]


def logged(entries: Iterable[Entry], scope: Scope) -> Rows:
    """The entries, marked where the previous closing's log had their like."""
    earlier = set()
    if scope.previous is not None:
        log = scope.previous.tables[LIMITATIONS.name]
        segments = [None if pd.isna(name) else scope.renamed(name) for name in log["segment"]]
        earlier = set(zip(log["kind"], log["subject"], segments, strict=True))
    return LIMITATIONS.records(
        {**entry, "repeated": (entry["kind"], entry["subject"], entry.get("segment")) in earlier} for entry in entries
    )


def finding_entries(results: Sequence[JudgedFinding]) -> Iterator[Entry]:
    for result in (each for each in results if each.finding.failed):
        finding, waiver = result.finding, result.waiver
        entry: Entry = {"kind": "finding", "subject": finding.check, "segment": finding.segment}
        faults = listed(finding.failures["fault"].unique().to_pylist(), 3).rstrip(".")
        description = f"{faults[0].upper()}{faults[1:]}."
        entry |= {"description": description, "rows": finding.failed, "amount": finding.amount}
        if waiver is None:
            yield entry | {"remedy": result.check.remedy or None}
            continue
        limits = [f"{waiver.max_rows:,} failing"] if waiver.max_rows else []
        limits += [] if waiver.max_amount is None else [f"an amount of {waiver.max_amount:,.2f}"]
        entry |= {"kind": "waiver", "description": f"{description} Waived up to {' and '.join(limits)}."}
        yield entry | {"reason": waiver.reason, "remedy": waiver.remedy, "owner": waiver.owner}


def adjustment_entries(rows: Sequence[Rows], scope: Scope) -> Iterator[Entry]:
    """What was left out, and what was explained away."""
    exclusions = scope.exclusions
    steps = [step for each in rows if each.table == ROW_ACCOUNTS.name for step in each.values.to_pylist()]
    accounted = {step["segment"] for step in steps}
    steps += [
        {"segment": each.segment, "step": name, "rows": None, "paid": None}
        for name, each in exclusions.items()
        if each.is_whole_segment and each.segment not in accounted
    ]
    for step in (each for each in steps if each["step"] not in ("read", "used", AFTER_VALUATION)):
        entry: Entry = {"kind": "exclusion", "subject": step["step"], "segment": step["segment"]}
        entry |= {"rows": step["rows"], "amount": step["paid"], "description": "Rows that cannot be put in a triangle."}
        if exclusion := exclusions.get(step["step"]):
            entry |= {"description": _described(exclusion), "reason": exclusion.reason, "owner": exclusion.author}
        elif step["step"] == EARLIER_ORIGINS:
            first = scope.settings.segment(step["segment"]).calendar.first_origin
            entry |= {"description": f"Claims before {first}.", "reason": 'calendar.earlier_origins = "exclude"'}
        yield entry
    for number, item in enumerate(scope.settings.quality.reconciling_items, start=1):
        if item.valuation == scope.valuation:
            entry = {"kind": "reconciling item", "subject": item.measure, "segment": item.segment, "owner": item.owner}
            entry |= {"amount": item.amount * scope.rate(item.segment), "reason": item.reason}
            yield entry | {"description": f"Item {number}: ledger less data."}


def _described(exclusion: Exclusion) -> str:
    if exclusion.is_whole_segment:
        return "The whole segment."
    named = {"claims": exclusion.claims, "transactions": exclusion.transactions, "rows": exclusion.rows}
    parts = [f"{key} {listed(values)}" for key, values in named.items() if values]
    parts += [f"file {exclusion.file}"] if exclusion.file else []
    parts += [f"rows that fail {exclusion.check}"] if exclusion.check else []
    return f"Left out: {'; '.join(parts)}."


def setting_entries(scope: Scope) -> Iterator[Entry]:
    """Thresholds and severities that are not the defaults; a segment's, where they are not the closing's."""
    defaults, top, checks = Thresholds(), scope.options(None), known_checks(scope)
    for segment in (None, *scope.settings.segments):
        options = scope.options(segment)
        for key in Thresholds.model_fields:
            value, default = getattr(options, key), getattr(defaults, key)
            if value != (getattr(top, key) if segment else default):
                description = f"{value}, where the default is {default}."
                yield {"kind": "threshold", "subject": key, "segment": segment, "description": description}
        for check, severity in options.severities.items():
            if severity != (top.severities.get(check) if segment else checks[check].level):
                description = f"{severity}, where the default is {checks[check].level}."
                yield {"kind": "severity", "subject": check, "segment": segment, "description": description}
