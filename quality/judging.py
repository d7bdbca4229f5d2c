"""Gives each finding its severity and status, by the settings and the waivers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ..schemas.checks import CHECKS, Check, Severity
from ..schemas.settings.quality import Waiver
from .findings import Finding, merged
from .scope import Scope

Status = Literal["passed", "failed", "waived", "not_run"]


@dataclass(frozen=True, eq=False)
class JudgedFinding:
    finding: Finding
    check: Check
    severity: Severity
    status: Status
    waiver: Waiver | None = None
    remark: str = ""
    """Why a waiver does not cover it."""

    @property
    def blocks(self) -> bool:
        return self.status == "failed" and self.severity == "block"

    @property
    def warns(self) -> bool:
        return self.status == "failed" and self.severity == "warn"


def known_checks(scope: Scope) -> dict[str, Check]:
    """Ours, then the user's own."""
    own = {
        each.name: Check(each.name, each.dataset, each.criterion, each.severity, each.description or each.type, "")
        for each in scope.settings.quality.expectations
    }
    return CHECKS | own


def judge(findings: Iterable[Finding], scope: Scope) -> list[JudgedFinding]:
    """One result for each check and segment, in the order of the checks."""
    grouped: dict[str, dict[str | None, list[Finding]]] = {}
    for each in findings:
        grouped.setdefault(each.check, {}).setdefault(each.segment, []).append(each)
    checks = known_checks(scope)
    results = []
    for name in sorted(grouped, key=list(checks).index):
        scopes = sorted(grouped[name], key=lambda segment: (segment is None, segment))
        own = _without_echoes([merged(grouped[name][segment]) for segment in scopes])
        results += _waived([_rated(each, checks[name], scope) for each in own], scope)
    return results


def _without_echoes(findings: list[Finding]) -> list[Finding]:
    """A check that ran nowhere, and for one reason, is listed once. A general reason gives way to any result."""
    if not any(each.ran for each in findings) and len({each.message for each in findings}) == 1:
        return [replace(findings[0], segment=None)]
    return [each for each in findings if each.ran or each.segment is not None] or findings


def _rated(finding: Finding, check: Check, scope: Scope) -> JudgedFinding:
    chosen = {**scope.options(None).severities, **scope.options(finding.segment).severities}.get(check.id)
    only_warns = check.level == "warn" or (finding.mild and finding.failed > 0)
    status: Status = "not_run" if not finding.ran else "failed" if finding.failed else "passed"
    return JudgedFinding(finding, check, chosen or ("warn" if only_warns else "block"), status)


def _waived(results: list[JudgedFinding], scope: Scope) -> list[JudgedFinding]:
    """Apply the waivers of one check, those of a segment first."""
    waivers = [each for each in scope.settings.quality.waivers if each.check == results[0].check.id]
    if not waivers:
        return results
    by_segment = {each.finding.segment: each for each in results}
    for waiver in sorted(waivers, key=lambda each: (each.valuation == scope.valuation, each.segment is None)):
        failed = [
            each for name, each in by_segment.items() if each.status == "failed" and waiver.segment in (None, name)
        ]
        # The figure of the whole closing repeats those of its segments, so it is held to the limits apart.
        for whole in (False, True):
            if covered := [each for each in failed if (each.finding.segment is None) == whole]:
                remark = _shortfall(waiver, [each.finding for each in covered], scope)
                for each in covered:
                    waived = replace(each, status="waived", waiver=waiver, remark="")
                    by_segment[each.finding.segment] = replace(each, remark=remark) if remark else waived
    total = by_segment.get(None)
    parts = [each for name, each in by_segment.items() if name is not None]
    used = next((each.waiver for each in parts if each.waiver), None)
    if used and total and total.blocks and total.check.level == "graded" and not any(each.blocks for each in parts):
        by_segment[None] = replace(total, status="waived", waiver=used, remark="")
    return list(by_segment.values())


def _shortfall(waiver: Waiver, findings: Sequence[Finding], scope: Scope) -> str:
    if waiver.valuation != scope.valuation:
        return f"Its waiver was for {waiver.valuation} alone."
    if waiver.max_rows is not None and (failed := sum(each.failed for each in findings)) > waiver.max_rows:
        return f"Its waiver has max_rows = {waiver.max_rows}, and {failed:,} fail."
    amounts = [each.amount for each in findings if each.amount is not None]
    if waiver.max_rows is None and len(amounts) < len(findings):
        return "Its waiver needs max_rows, since the finding has no amount."
    if waiver.max_amount is not None and round(sum(amounts), 2) > waiver.max_amount:
        return f"Its waiver has max_amount = {waiver.max_amount:,.2f}, and {sum(amounts):,.2f} is affected."
    return ""
