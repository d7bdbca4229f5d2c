"""The analysis of change of a present value between two closings."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from .position import Lines, Period, require_closing


@dataclass(frozen=True, eq=False)
class Change:
    """By cohort. The order of the steps affects how the change is split between them."""

    steps: Lines
    memos: Lines


def analyse_change(period: Period, on_old_assumptions: Floats | None, other_paid: Floats | float = 0.0) -> Change:
    """Walk from the opening to the closing, changing one thing at a time.

    ``on_old_assumptions`` holds the closing's flows as today's data and the opening's assumptions give them.
    Without it, experience and assumptions are one step. ``other_paid`` is what was paid beside claims.
    """
    cohorts, opening, closing = period.cohorts, period.opening, period.closing
    carried = cohorts.of_opening(period.remaining.value(period.rolled))
    revised = cohorts.of_closing(closing.value(period.rolled))
    current = cohorts.of_closing(closing.value(closing.discount))
    # The revision of an origin that was still open is mostly its new accidents.
    continuing = cohorts.in_both & ~period.was_open
    moved = ~cohorts.in_both & ~period.is_new

    if on_old_assumptions is None:
        revisions = {"re_estimation": revised - carried}
    else:
        projected = cohorts.of_closing(replace(closing, flows=on_old_assumptions).value(period.rolled))
        revisions = {"experience": projected - carried, "assumptions": revised - projected}
    revisions = {step: np.where(continuing, amounts, 0.0) for step, amounts in revisions.items()}

    stored = cohorts.of_opening(period.stored.present_value)
    revaluation = closing.exchange_rate / period.stored.exchange_rate - 1
    steps = {
        "opening": stored,
        **({"exchange": stored * revaluation} if revaluation else {}),
        "unwind": carried + period.expected - cohorts.of_opening(opening.value(opening.discount)),
        "expected_payments": 0.0 - period.expected,
        **revisions,
        "new_origin": np.select([period.is_new, cohorts.in_both & period.was_open], [current, revised - carried]),
        **({"scope": np.where(moved, current - carried, 0.0)} if moved.any() else {}),
        "curve": np.where(cohorts.in_both, current - revised, 0.0),
        "closing": cohorts.of_closing(closing.present_value),
    }
    require_closing(steps, "the analysis of change")
    paid = period.paid + other_paid
    surprise = np.where(continuing, paid - period.expected, 0.0)
    memos = {
        "paid": paid,
        "restated_paid": period.restated,
        "actual_less_expected": surprise,
        "prior_year_development": surprise + sum(revisions.values()),
    }
    return Change(steps, memos)
