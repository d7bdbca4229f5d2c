"""What a reader of a claim model's reserve should be told."""

from collections.abc import Iterator

from ..errors import listed
from ..notes import Note, info, show_amount, warning
from .distributions import IMPOSSIBLE
from .model import ClaimModel
from .threshold import exceeds


def list_notes(model: ClaimModel) -> tuple[Note, ...]:
    compared = model.outcomes.notes if model.outcomes else ()
    return (*model.frequency.notes, *model.severity.notes, *compared, *_remarks(model), *_doubts(model))


def _remarks(model: ClaimModel) -> Iterator[Note]:
    ledger, options, drawn = model.ledger, model.options, model.drawn
    valued = drawn | model.compared
    if not ledger.tells_open:
        message = "The data have no closing dates or case reserves, so every known claim is taken as settled."
        if (later := ledger.share_paid_later) > 0.01:
            message += f" Yet claims pay {later:.0%} of their amounts in later periods: the reserve leaves that out."
        yield (warning if later > 0.01 else info)("no_open_claims", message)
    beyond = drawn.copy()
    beyond[drawn] = model.severity.law.hazard(model.floor[drawn]) >= IMPOSSIBLE
    if (beyond := beyond | (drawn & (model.floor >= model.cap[ledger.origin]))).any():
        message = (
            "Open claims that have paid as much as the distribution of claim sizes allows, and so have no reserve: "
            f"{beyond.sum()}. Enter their amounts, or reserve claims of that size at case."
        )
        yield warning("beyond_severity", message, {"very_large_threshold": 1_000_000})
    if options.very_large_threshold and (left := valued & exceeds(ledger.paid, options.very_large_threshold)).any():
        message = (
            f"Very large open claims without a case reserve or an entered amount: {left.sum()}. They are valued as the "
            "other open claims are, which may be far off. Enter their amounts."
        )
        yield warning("very_large_unvalued", message)
    if (under := (model.treatment == "entered") & (model.stated < ledger.paid)).any():
        message = (
            f"The amount entered is below what has been paid on {listed(ledger.ids[under])}: a recovery is booked. If "
            "none is due, enter the whole cost, payments included."
        )
        yield warning("entered_below_paid", message)
    if model.drop_out.share:
        end = "at or under the threshold" if ledger.threshold.any() else "without payment"
        yield info("drop_out", f"{model.drop_out.share:.1%} of the claims counted are expected to settle {end}.")
    if options.open_claims == "case" and options.simulations != 0:
        yield info("case_is_certain", "Open claims stand at their case estimates, which add nothing to the range.")


def _doubts(model: ClaimModel) -> Iterator[Note]:
    """Where the model may be a poor guide to the claims that are open."""
    reserves = model.claim_reserves * model.drawn
    reserved, at_case = reserves.sum(), model.case_reserves[model.drawn].sum()
    total = model.claim_reserves.sum() + model.frequency.unknown @ model.mean_cost
    if (largest := reserves.max(initial=0.0)) > max(total / 3, 3 * model.mean_cost.max()):
        message = (
            f"One open claim has a reserve of {show_amount(largest)} out of {show_amount(total)}, from the far tail of "
            "the distribution of claim sizes. Enter its amount, cap the size of a claim, or reserve claims of that "
            "size at case."
        )
        yield warning("dominant_claim", message, {"very_large_threshold": 1_000_000})
    by_peers, estimated = model.claim_reserves[model.compared].sum(), model.case_reserves[model.compared].sum()
    if by_peers < 0.5 * estimated:
        message = (
            f"By what similar claims went on to pay, open claims are reserved at {show_amount(by_peers)}, against case "
            f"reserves of {show_amount(estimated)} in this layer. If today's estimates are sounder than past ones, "
            "reserve them at case."
        )
        yield warning("below_case_reserves", message, {"open_claims": "case"})
    if reserved < 0.75 * at_case:
        message = (
            f"The distribution of claim sizes reserves {show_amount(reserved)} for open claims whose case reserves in "
            f"this layer are {show_amount(at_case)}; it does not read those estimates. If they are sound, reserve them "
            "at case."
        )
        yield warning("below_case_reserves", message, {"open_claims": "case"})
