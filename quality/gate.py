"""The checks on the inputs as read, and those on each segment once its triangles are built."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from ..actuarial.large_claims.layers import Layers
from ..schemas.inputs import Inputs, Problem
from ..schemas.tables.table import Rows
from .claims.exclusions import unmatched
from .claims.own_expectations import own_findings
from .claims.screening import Screening, screen
from .claims.transactions import Transactions, claims_apart
from .claims.volumes import control_totals, volume_findings
from .curves import curve_findings
from .findings import Finding, failing, found, skipped
from .ledger import reconcile
from .premiums import premium_findings, premium_row_findings
from .previous.ages import slid_keys
from .previous.rows import Changes, compare_rows
from .previous.triangles import Comparison, lineage_findings
from .reading import declared_findings, readable, reading_findings, segment_findings, unread
from .scope import Scope
from .triangles.plausibility import triangle_findings
from .triangles.sums import Cells
from .triangles.supplied import supplied_findings
from .triangles.ties import origin_totals, tie_layers, tie_to_transactions

_ON_CLAIMS = " ".join(
    [*(f"C{number}" for number in range(3, 24) if number != 7), "C27 C28 C30 C31 C32", "H3", "H4", "H5", "H7"]
)


@dataclass(frozen=True, eq=False)
class Screened:
    """The inputs once checked."""

    used: Inputs
    """What the closing goes on with. Every row of its claims has a cell."""
    findings: tuple[Finding, ...]
    rows: tuple[Rows, ...]
    earlier: Inputs | None
    """The previous closing's inputs, without its claims and triangles."""
    segments_read: tuple[str, ...] | None = None
    """Before any exclusion; ``None`` if some claims or triangles could not be read."""
    buildable: bool = False
    """Triangles can be built and checked, even if some check blocks."""
    totals: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """See ``origin_totals``."""
    changes: Changes | None = None


@dataclass(frozen=True, eq=False)
class SegmentFindings:
    findings: list[Finding]
    comparison: Comparison
    cells: Cells = field(default_factory=dict)


def screen_inputs(inputs: Inputs, previous: Inputs | None, previous_faults: Sequence[str], scope: Scope) -> Screened:
    screening, findings, whole = _read(inputs, scope)
    used = _used(inputs, screening, scope)
    findings += [*_as_supplied(used, scope), *lineage_findings(used.segments if whole else (), previous_faults, scope)]
    rows, changes = list(screening.rows if screening else []), None
    earlier = previous and replace(previous, claims=None, triangles={})
    totals: dict[str, pd.DataFrame] = {}
    if not whole:
        return Screened(used, tuple(findings), tuple(rows), earlier)
    findings += [*segment_findings(inputs, used.segments, scope), *own_findings(used, scope)]
    findings += _exclusions(inputs, screening, scope)
    if not unread(inputs, "ledger", "premiums"):
        reconciled, lines = reconcile(inputs, screening.read if screening else None, scope)
        findings, rows = findings + reconciled, rows + lines
    if screening and len(screening.used):
        findings += [*control_totals(screening.read, inputs.loss_runs), *volume_findings(screening.used)]
        totals = origin_totals(screening.used)
        if scope.previous and previous and previous.claims is not None:
            compared, changes = compare_rows(screening, scope.previous, previous, scope)
            findings += compared
    holed = any(each.check == "T3" and each.failed and not each.mild for each in findings)
    buildable = bool(used.segments) and not holed and not unread(inputs, "premiums", "vectors")
    return Screened(used, tuple(findings), tuple(rows), earlier, inputs.segments, buildable, totals, changes)


def check_settings(screened: Screened, scope: Scope) -> list[Finding]:
    """The checks that read settings which change with the actuary's choices, and no row of claims."""
    findings = curve_findings(screened.used, screened.earlier, scope)
    if screened.segments_read is not None:
        findings += declared_findings(screened.segments_read, screened.used.segments, scope)
    return findings


def _read(inputs: Inputs, scope: Scope) -> tuple[Screening | None, list[Finding], bool]:
    """The transactions screened, what was found so far, and whether all claims and triangles could be read."""
    strays = [each for each in inputs.problems if each.check == "C13" and each.rows]
    problems = [each for each in inputs.problems if each not in strays]
    whole = not unread(inputs, "claims", "triangles")
    if inputs.claims is None or inputs.claims.empty:
        ready_made = skipped(_ON_CLAIMS, None, "The triangles are ready-made.") if inputs.triangles else []
        return None, reading_findings(inputs, problems) + ready_made, whole
    read, missing = readable(Transactions(claims_apart(inputs.claims), scope), reported=not whole)
    screening = screen(read, strays) if len(read) else None
    findings = reading_findings(inputs, [each for each in problems if not _is_left_out(each, screening)])
    findings += [*missing, *(screening.findings if screening else [])]
    if inputs.loss_runs is None:
        findings += skipped("C31 C32", None, "There are no loss runs.")
    findings += skipped("T3 T4 T7 T11", None, "The triangles are built from transactions.")
    return screening, findings, whole and not missing


def _is_left_out(problem: Problem, screening: Screening | None) -> bool:
    """Copies of transactions do no harm once an exclusion has taken them out. Those of a loss run are added up."""
    if problem.check != "C28" or screening is None:
        return False
    read = screening.read
    named = read.is_("source", problem.source) & read.frame["row"].isin(problem.rows).to_numpy()
    return int(named.sum()) >= len(problem.rows) and not screening.kept[named].any()


def _as_supplied(used: Inputs, scope: Scope) -> list[Finding]:
    """Ready-made triangles and the table of premiums."""
    findings = [each for name, own in used.triangles.items() for each in supplied_findings(name, own, scope)]
    if used.premiums is None:
        return findings + skipped("P1 P5 P6", None, "No table of premiums is supplied.")
    return (
        findings if unread(used, "premiums") else findings + premium_row_findings(used.premiums, used.segments, scope)
    )


def _used(inputs: Inputs, screening: Screening | None, scope: Scope) -> Inputs:
    excluded = {each.segment for each in scope.exclusions.values() if each.is_whole_segment}
    triangles = {name: own for name, own in inputs.triangles.items() if name not in excluded}
    with_claims = [name for _, name in screening.used.present] if screening else []
    return replace(
        inputs,
        segments=tuple(name for name in inputs.segments if name in triangles or name in with_claims),
        claims=screening.used.frame if screening and with_claims else None,
        triangles=triangles,
    )


def _exclusions(inputs: Inputs, screening: Screening | None, scope: Scope) -> list[Finding]:
    """Every exclusion names something that the data hold (C25)."""
    failures = []
    for name, exclusion in scope.exclusions.items():
        if exclusion.is_whole_segment and exclusion.segment in inputs.triangles:
            continue
        if screening is None:
            failures.append(
                failing(
                    "an exclusion names what the data lack",
                    [name],
                    "ready-made triangles are excluded by segment alone",
                )
            )
        else:
            failures.append(unmatched(name, exclusion, screening.read))
    if not scope.exclusions:
        return skipped("C25", None, "No exclusion is declared.")
    return [found("C25", None, len(scope.exclusions), *failures)]


def check_layers(screened: Screened, layers: Layers, scope: Scope) -> list[Finding]:
    data = layers.whole
    options, plan = scope.options(data.name), scope.settings.segment(data.name).plan
    totals = screened.totals.get(data.name)
    return [
        *tie_to_transactions(data, totals, options.amount_tolerance),
        *tie_layers(layers, options.amount_tolerance),
        *triangle_findings(layers, options, plan),
        *premium_findings(data, options, plan),
        *slid_keys(layers, scope),
    ]
