"""What a reader of a claim model's reserve should be told."""

from collections.abc import Iterator

from ..errors import listed
from ..notes import Note, info, warning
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
            f"Open claims that have paid as much as the severity law allows, and so have no reserve: {beyond.sum()}. "
            "Reserve them at case with very_large_threshold, or enter their amounts."
        )
        yield warning("beyond_severity", message)
    if options.very_large_threshold and (left := valued & exceeds(ledger.paid, options.very_large_threshold)).any():
        message = (
            f"Very large open claims without a case reserve or an entered amount: {left.sum()}. "
            "They are valued as the other open claims are."
        )
        yield warning("very_large_unvalued", message)
    if (under := (model.treatment == "entered") & (model.stated < ledger.paid)).any():
        message = (
            f"The amount entered is below what has been paid on {listed(ledger.ids[under])}: a recovery is booked."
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
            f"One open claim has a reserve of {largest:,.2f} out of {total:,.2f}, from the far tail of the severity "
            "law. Set it apart with very_large_threshold, enter its amount, or set max_claim."
        )
        yield warning("dominant_claim", message)
    by_peers, estimated = model.claim_reserves[model.compared].sum(), model.case_reserves[model.compared].sum()
    if by_peers < 0.5 * estimated:
        message = (
            f"By what similar claims went on to pay, open claims are reserved at {by_peers:,.2f}, against case "
            f"reserves of {estimated:,.2f} in this layer. If today's estimates are sounder than past ones, set "
            'very_large_threshold or open_claims = "case".'
        )
        yield warning("below_case_reserves", message)
    if reserved < 0.75 * at_case:
        message = (
            f"The severity law reserves {reserved:,.2f} for open claims whose case reserves in this layer are "
            f"{at_case:,.2f}; it does not read those estimates. If they are sound, set very_large_threshold or "
            'open_claims = "case".'
        )
        yield warning("below_case_reserves", message)
