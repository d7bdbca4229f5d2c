"""Claims whose amount is entered in a claim-by-claim run: that amount must be the one that is booked."""

from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from ..large_claims.model_options import ClaimModelOptions, EnteredClaim
from ..selection.plan import Booking, Plan
from ..settings_lines import render_lines


def list_entered_claims(plan: Plan) -> Iterator[tuple[str, EnteredClaim]]:
    """Each with the name of its run."""
    for name, run in plan.methods.items():
        if isinstance(run.options, ClaimModelOptions):
            yield from ((name, each) for each in run.options.entered)


def require_entered_claims_booked(booking: Booking, plan: Plan) -> None:
    entered, data = list(list_entered_claims(plan)), booking.layers.total
    for name, entry in entered:
        found = [] if data.claims is None else data.claims.origin_month[data.claims.ids.astype(str) == entry.claim]
        runs = {run for run, other in entered if (other.claim, other.ultimate) == (entry.claim, entry.ultimate)}
        if len(found) and _is_booked(booking, runs, int(data.calendar.origin_of(np.asarray(found))[0])):
            continue
        if len(found):
            cause = f"the reserve of its origin does not come wholly from {name}"
            cause += "".join(f". {note.message.rstrip('.')}" for note in booking.notes if note.code == "booked_unsplit")
        else:
            cause = "the claims that the methods see do not include it"
        named = {"segment": data.name, "claim": entry.claim, "ultimate": entry.ultimate, "reason": entry.reason}
        raise InputError(
            f'Segment "{data.name}": claim "{entry.claim}", entered at {entry.ultimate:,.2f} under methods.{name}, '
            f"cannot be booked: {cause}. Remove that entry and name the claim, which books it whatever the methods:\n"
            + render_lines({"named_claims": [named]}).rstrip()
        )


def _is_booked(booking: Booking, runs: set[str], origin: int) -> bool:
    """Under an amount entered for the origin no run has a weight, but the large layer may keep its run's reserve."""
    layer = "large" if "large" in booking.parts else "total"
    weights = booking.large_weights if layer == "large" else booking.weights
    if np.isclose(sum(weight[origin] for name, weight in weights.items() if name in runs), 1.0):
        return True
    if layer == "total" or any(weight[origin] for weight in weights.values()):
        return False
    elapsed, booked = booking.layers.total.elapsed_share, booking.parts["large"].ultimate[origin]
    estimates = (booking.estimates.get(("large", name)) for name in runs)
    return any(each and np.isclose(each.to_date(elapsed).ultimate[origin], booked) for each in estimates)
