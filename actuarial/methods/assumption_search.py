"""The proposal of the assumption search, as a method."""

from dataclasses import replace

from ..development.estimates import from_ultimates, unreliable_origins
from ..development.gross_up import incomplete_diagonal
from ..development.pattern import develop
from ..estimate import Detail, Estimate
from ..registry import method
from ..search.options import SearchRules
from ..search.proposal import as_selected, search
from ..triangles.segment import SegmentData


@method(
    "Assumption search",
    SearchRules,
    needs="paid; with case reserves to judge ultimates",
    use="To book, or to backtest, the chain ladder settings that did best at past closings.",
    geometry="equal_grains",
)
def assumption_search(data: SegmentData, options: SearchRules) -> Estimate:
    """The ultimates of one lens, paid out on the flow lens's composite factors (Pestel 2024, section 5.1)."""
    proposal = search(data, options)
    composite = develop(data, as_selected(proposal.factors))
    on_paid = proposal.rules.lens == "flow" or proposal.by_origin[-1].basis == "paid"
    notes = (*incomplete_diagonal(data.calendar), *proposal.notes, *(unreliable_origins(composite) if on_paid else ()))
    details = {"factors": Detail("development", proposal.factors)}
    if proposal.rules.lens == "flow":
        estimate = Estimate.from_flows(data.calendar, composite.latest, composite.flows(composite.increments), notes)
    else:
        estimate = from_ultimates(data, proposal.ultimate, notes, composite)
    return replace(estimate, details=details)
