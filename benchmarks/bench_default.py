"""The default reserve, the chain ladder and the sum of the layers against what books of claims went on to pay.

The default was chosen after its errors on these books were known, so its figures are in-sample.
"""

import sys

import numpy as np
import pandas as pd
from harness import DATA, ROOT

from closebook.actuarial.errors import NotApplicable
from closebook.actuarial.range.booked import booked_range
from closebook.actuarial.selection.cross_check import cross_check

sys.path.insert(0, str(ROOT / "tests"))

from support.claim_books import VALUATIONS, book_segment, parse_sections, past_closings

UNSPLIT = {"enabled": False}
"""Where the layers are only shown they move no booked figure, so they are not projected."""

BOOKINGS = {
    "default": parse_sections(large_claims=UNSPLIT),
    "chain ladder": parse_sections(
        large_claims=UNSPLIT, selection={"methods": ["chain_ladder"]}, range={"method": "mack"}
    ),
    "layers at 0.99": parse_sections(large_claims={"quantile": 0.99}),
    "layers at 0.95": parse_sections(large_claims={"quantile": 0.95}),
}


def score(closing, settings):
    booking = book_segment(closing.data, settings)
    low, upper_quartile, high = booked_range(booking, settings.plan, settings.range).law.quantile([0.05, 0.75, 0.95])
    try:
        blocked = cross_check(booking, settings.plan).is_far
    except NotApplicable:
        blocked = False
    return {
        "error": booking.reserve / closing.outcome - 1,
        "in 90%": low <= closing.outcome <= high,
        "under 75%": closing.outcome <= upper_quartile,
        "in layers": "large" in booking.parts,
        "blocked": blocked,
    }


def summarise(scores):
    errors = scores["error"].abs()
    percents = {
        "mean error": errors.mean(),
        "bias": scores["error"].mean(),
        "worst": errors.max(),
        "worst stored": errors[~scores["blocked"]].max(),
        **scores[["in 90%", "under 75%"]].mean(),
    }
    counts = {"closings": len(scores), **scores[["in layers", "blocked"]].sum()}
    return {**{name: np.round(100 * value, 1) for name, value in percents.items()}, **counts}


def run():
    table = {}
    for name in VALUATIONS:
        closings = list(past_closings(DATA / name))
        for label, settings in BOOKINGS.items():
            table[name, label] = summarise(pd.DataFrame([score(each, settings) for each in closings]))
    print("Errors are of the reserve, in percent of the outcome. Blocked closings are those that control R12 stops.")
    print(pd.DataFrame.from_dict(table, orient="index").to_string())
