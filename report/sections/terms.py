"""The report's vocabulary, for a reader who is not a reserving actuary."""

from collections.abc import Iterator

from ..blocks import Block, facts
from ..section import Page
from ..source import ClosingView

_FIGURES = {
    "Origin": "The period that a claim belongs to, usually that of the accident. Prior groups the oldest ones.",
    "Age, development": "The time since an origin began: in months, or in periods counted from 0.",
    "Case reserve": "What the handlers still expect to pay on known claims. Incurred is paid plus case reserves.",
    "Ultimate": "The expected final cost of the claims that have occurred.",
    "Booked reserve": "The ultimate less the paid, undiscounted. It includes named claims, events and adjustments.",
    "Named claim, event": "A claim, or those of one cause, taken out of the triangles and reserved by itself.",
    "Carried reserve": "The booked reserve plus the margin held for prudence.",
    "IBNR": "The booked reserve less the case reserves: claims not yet reported, and revisions of the known ones.",
    "Attritional, large": "The two layers on either side of the large-claim threshold, which are reserved apart.",
    "Link ratio, factor": "The growth of one origin from an age to the next, and the average selected for that step.",
    "Best estimate of claims": "The present value of the future claims and their expenses. The Solvency II templates "
    "call it the claims provision.",
    "Prior-year development": "The change in the ultimates of the origins that had ended. A rise is adverse.",
    "Risk margin": "Under Solvency II, the cost of holding capital until the provisions have run off.",
    "Risk adjustment": "Under IFRS 17, the compensation for the uncertainty of the future claims.",
    "USP": "Undertaking-specific parameter: the insurer's own volatility, which needs the supervisor's approval.",
}
_METHODS = {
    "Chain ladder": "Each origin grows as the earlier ones did. Mack adds a standard error to it.",
    "Bornhuetter-Ferguson": "What is still to come is a share of an expected cost, whatever has been paid so far.",
    "Cape Cod": "The same, with the expected cost drawn from the segment's own past and its premium or exposure.",
    "Three views": "For each origin, the middle one of three estimates: from paid, incurred and case reserves.",
    "Frequency and severity": "The number of large claims and the cost of each, modelled apart.",
    "Merz-Wüthrich": "The part of Mack's error that emerges within one year.",
    "ECLRM": "Extended complementary loss ratio method: payments and revisions follow the case reserves.",
    "Challenger": "A neural or Bayesian model, shown as a second opinion. It is non-regulatory.",
}


def _blocks(source: ClosingView) -> Iterator[Block]:
    yield facts("Figures", _FIGURES)
    yield facts("Methods", _METHODS, "The command closebook methods describes every method.")


SECTION = Page("terms", "Terms", 90, _blocks)
