"""Books of claims whose later payments are known, as they stood at past valuations."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from closebook.actuarial.large_claims.split import split
from closebook.actuarial.selection.book import book
from closebook.actuarial.selection.estimates import estimate_layers
from closebook.actuarial.triangles.segment import SegmentData
from closebook.intake.files.sources import locate
from closebook.intake.read import read_inputs
from closebook.intake.segments import build_segment
from closebook.schemas.settings.closing import parse_settings


def month_ends(first, last, months):
    return [day.date() for day in pd.date_range(first, last, freq=f"{months}ME")]


VALUATIONS = {
    "auto-liability-loss-runs": month_ends("2014-12-31", "2017-12-31", 4),
    "gabrielli-wuthrich-claims": month_ends("1999-12-31", "2005-12-31", 12),
    "splice-scenarios": month_ends("2005-12-31", "2009-12-31", 3),
}
"""By data set, the dates at which it is scored."""


@dataclass(frozen=True)
class PastClosing:
    data: SegmentData
    """One segment, with nothing that came after the valuation."""
    valuation: date
    outcome: float
    """What was paid later on the accidents that had occurred, plus their last case reserves."""


def parse_sections(**sections):
    return parse_settings({"claims": {"file": "claims.parquet"}, **sections})


def past_closings(folder, valuations=None):
    """Each segment of a data set at each valuation."""
    settings = parse_sections()
    inputs = read_inputs(settings, locate(settings, folder, date(2030, 12, 31)), date(2030, 12, 31))
    rows = inputs.claims
    is_last = rows["claim"] != rows["claim"].shift(-1)
    still_open = rows["case_reserve"].where(is_last, 0.0) if "case_reserve" in rows else 0.0
    for valuation in valuations or VALUATIONS[folder.name]:
        known, occurred = (rows[name] <= pd.Timestamp(valuation) for name in ("transaction_date", "accident_date"))
        later = (rows["paid"].where(~known, 0.0) + still_open)[occurred].groupby(rows["segment"]).sum()
        then = replace(inputs, claims=rows[known])
        for name in inputs.segments:
            yield PastClosing(build_segment(then, name, settings, valuation), valuation, float(later[name]))


def book_segment(data, settings):
    """The booking of a closing on these settings."""
    layers = split(data, settings.large_claims)
    return book(layers, estimate_layers(layers, settings.plan), settings.plan)
