"""The projected case estimate (Taylor 2000)."""

from pydantic import Field

from ..development.estimates import from_increments
from ..estimate import Detail, Estimate
from ..fitting.case_run_off import CaseRunOff
from ..registry import MethodOptions, method
from ..triangles.segment import SegmentData


class ProjectedCaseOptions(MethodOptions):
    closing_case_factor: float = Field(1.0, ge=0)
    """The share paid of the case reserves still open at the last development."""


@method(
    "Projected case estimate",
    ProjectedCaseOptions,
    needs="paid and case reserves",
    use="Case reserves are set consistently, and few claims are still unreported.",
    geometry="equal_grains",
)
def projected_case(data: SegmentData, options: ProjectedCaseOptions) -> Estimate:
    run_off = CaseRunOff(data, without_reserves=1.0)
    details = {
        "adequacy": Detail("development", 1 + run_off.revision_rates),
        "pay_rate": Detail("development", run_off.pay_rates),
        "case_reserve_left": Detail("origin", run_off.projected[:, -1]),
    }
    increments = run_off.increments(options.closing_case_factor)
    return from_increments(data, "paid", increments, run_off.cautions(), details, None)
