"""The quality gate: the inputs are checked, then each segment's triangles, and then it gives its verdict."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from ...actuarial.amounts.options import SegmentAmounts
from ...actuarial.large_claims.layers import Layers
from ...quality.findings import Finding
from ...quality.gate import Screened, SegmentFindings, check_layers, check_settings, screen_inputs
from ...quality.judging import judge, known_checks
from ...quality.limitations import adjustment_entries, finding_entries, logged, setting_entries
from ...quality.previous.triangles import Comparison, compare_triangles, total_restated
from ...quality.reading import data_directory
from ...quality.scope import Scope
from ...quality.triangles.entered import check_entered_amounts
from ...quality.triangles.sums import find_sums, list_cells
from ...quality.verdict import Verdict, result_rows, verdict_of
from ...schemas.checks import ON_RESULTS, Check
from ...schemas.inputs import Inputs
from ...schemas.manifest import InputFile
from ..context import Context, Outcome

__all__ = [
    "Comparison",
    "Screened",
    "SegmentFindings",
    "Verdict",
    "check_inputs",
    "check_segment",
    "close_gate",
    "compare_segment",
]


def _scope(context: Context, inputs: Inputs) -> Scope:
    return Scope(context.settings, context.valuation, context.previous, inputs.currencies)


def check_inputs(
    context: Context,
    inputs: Inputs,
    previous_inputs: Inputs | None = None,
    *,
    previous_faults: Sequence[str] = (),
    files: Sequence[InputFile] = (),
) -> Outcome[Screened]:
    """``previous_inputs`` are those of ``context.previous``, read again. The rows come with ``close_gate``."""
    screened = screen_inputs(inputs, previous_inputs, previous_faults, _scope(context, inputs))
    return Outcome(replace(screened, rows=(*screened.rows, data_directory(inputs, files))))


def compare_segment(context: Context, screened: Screened, layers: Layers) -> Outcome[Comparison]:
    """It reads nothing of the methods, so a judgement does not repeat it."""
    if context.previous is None or context.previous.manifest.valuation >= context.valuation:
        return Outcome(Comparison([]))
    return Outcome(compare_triangles(layers.whole, screened.changes, _scope(context, screened.used)))


def check_segment(
    context: Context, screened: Screened, layers: Layers, comparison: Comparison, amounts: SegmentAmounts
) -> Outcome[SegmentFindings]:
    findings = check_layers(screened, layers, _scope(context, screened.used))
    findings += check_entered_amounts(layers, amounts, context.settings.segment(layers.total.name).plan)
    return Outcome(SegmentFindings(findings, comparison, list_cells(layers.whole)))


def close_gate(context: Context, screened: Screened, segment_results: Sequence[SegmentFindings]) -> Outcome[Verdict]:
    """``segment_results`` is empty if the triangles could not be built."""
    scope = _scope(context, screened.used)
    comparisons = [each.comparison for each in segment_results]
    findings = [
        *screened.findings,
        *check_settings(screened, scope),
        *(finding for each in segment_results for finding in (*each.findings, *each.comparison.findings)),
        *total_restated(comparisons, scope),
        *find_sums(dict(zip(screened.used.segments, (each.cells for each in segment_results), strict=False))),
    ]
    heard = {each.check for each in findings} | ON_RESULTS
    findings += [
        Finding(name, message=_why_silent(check, context, screened), ran=False)
        for name, check in known_checks(scope).items()
        if name not in heard
    ]
    results = judge(findings, scope)
    log = logged(
        chain(adjustment_entries(screened.rows, scope), setting_entries(scope), finding_entries(results)), scope
    )
    restatements = (rows for each in comparisons for rows in each.restatements)
    return Outcome(verdict_of(results), [*result_rows(results), *screened.rows, *restatements, log])


def _why_silent(check: Check, context: Context, screened: Screened) -> str:
    if check.dataset == "previous closing" and context.previous is None:
        damaged = any(each.check == "H9" for each in screened.findings)
        return "The previous closing is damaged." if damaged else "There is no previous closing."
    if check.id == "C24" and screened.buildable:
        return "No segment is declared."
    if check.dataset == "previous closing" and screened.buildable:
        return "The previous closing has nothing to compare."
    return "A fault in the data must be corrected first."
