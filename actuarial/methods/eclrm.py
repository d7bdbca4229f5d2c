"""The extended complementary loss ratio method (Dahms 2008)."""

from ..development.estimates import from_increments
from ..errors import NotApplicable
from ..estimate import Detail, Estimate
from ..fitting.case_run_off import CaseBasis, Eclrm
from ..notes import info, warning
from ..range.errors import DistributionOptions, with_errors
from ..registry import method
from ..triangles.segment import SegmentData


class EclrmOptions(DistributionOptions):
    basis: CaseBasis = "paid"
    """Incurred also counts the case reserves still open at the last development, at face value."""


@method(
    "Extended complementary loss ratio",
    EclrmOptions,
    needs="paid and case reserves",
    use="Paid and incurred should give one reserve, with its error, and the case reserves can be trusted.",
    geometry="equal_grains",
)
def eclrm(data: SegmentData, options: EclrmOptions) -> Estimate:
    """The next payment and the next change in incurred are both proportional to the case reserve."""
    model = Eclrm.of(data, options.basis)
    run_off = model.run_off
    notes = run_off.cautions()
    left = run_off.projected[:, -1]
    if abs(left.sum()) > 1e-9 * abs(run_off.projected).max():
        counted = options.basis == "incurred"
        message = f"Case reserves of {left.sum():,.2f} are still open at the last development and are"
        notes.append(
            info("case_reserves_left", f"{message} counted at face value.")
            if counted
            else warning(
                "case_reserves_left",
                f"{message} left out of the reserve. Count them if they are due.",
                {"basis": "incurred"},
            )
        )
    details = {
        "pay_rate": Detail("development", run_off.pay_rates),
        "revision_rate": Detail("development", run_off.revision_rates),
        "case_reserve_left": Detail("origin", left),
    }
    estimate = from_increments(data, "paid", model.increments, notes, details, None)
    try:
        errors = model.run_off_errors()
    except NotApplicable as reason:
        return estimate.with_notes(warning("no_error", f"There is no standard error. {reason}"))
    return with_errors(estimate, errors[:-1], errors[-1], options.law)
