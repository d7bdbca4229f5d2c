"""The controls on a closing's results, run on its tables before it is stored."""

from collections.abc import Mapping

import pandas as pd

from ...quality.judging import judge
from ...quality.limitations import finding_entries, logged
from ...quality.results.allocation import check_allocation
from ...quality.results.controls import control_findings
from ...quality.results.cross_check import cross_check_findings
from ...quality.results.journal import check_journal
from ...quality.results.plausibility import plausibility_findings
from ...quality.results.reinsurance import check_reinsurance
from ...quality.scope import Scope
from ...quality.verdict import Verdict, result_rows, verdict_of
from ..context import Context, Outcome


def control_results(context: Context, tables: Mapping[str, pd.DataFrame]) -> Outcome[Verdict]:
    """``tables`` holds every declared table, the summary included. The rows add to those of the gate."""
    segments = tables["segments"]
    currencies = dict(zip(segments["segment"], segments["currency"].fillna(""), strict=True))
    scope = Scope(context.settings, context.valuation, context.previous, currencies)
    earlier = [*context.year_ends, *filter(None, [context.previous])]
    doubts = [*plausibility_findings(tables, scope), *cross_check_findings(tables)]
    posted = [*check_allocation(tables, scope), *check_journal(tables, scope), *check_reinsurance(tables)]
    results = judge([*control_findings(tables, earlier, scope), *doubts, *posted], scope)
    return Outcome(verdict_of(results), [*result_rows(results), logged(finding_entries(results), scope)])
