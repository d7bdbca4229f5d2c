"""The chain ladder on a triangle restated for changes in claims handling (Berquist and Sherman 1977)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..claims_handling.restating import count_open, restate_case_reserves, restate_settlements, warn_without_trend
from ..development.estimates import by_factors
from ..development.options import CountPattern, DevelopmentOptions
from ..development.per_claim import ultimate_counts
from ..estimate import Detail, Estimate
from ..notes import Note
from ..registry import method
from ..triangles.segment import SegmentData
from ..triangles.triangle import Triangle


class BerquistShermanOptions(DevelopmentOptions):
    """What is restated before the factors are estimated. The latest diagonal always stays as it is."""

    triangle: Literal["paid", "incurred"] = "incurred"
    """The amounts to develop. On incurred, case reserves are restated to the latest average for an open claim."""
    claims_trend: float | None = Field(None, gt=-1, lt=1)
    """The yearly growth in the cost of a claim, by which the latest average case reserves are taken back. Left
    unset it is 0, with a warning."""
    settlement: bool = False
    """Restate the payments, and the claims open, to the latest speed of settlement. Required on paid."""
    count: CountPattern = DevelopmentOptions.model_construct(triangle="count")
    """How the counts are developed for that. By default as by the chain ladder on them."""

    @classmethod
    def find_unread(cls, chosen: Mapping[str, Any]) -> dict[str, str]:
        unread = {} if chosen["settlement"] else {"count": "it serves settlement = true"}
        return unread | ({"claims_trend": "it serves incurred alone"} if chosen["triangle"] == "paid" else {})

    @model_validator(mode="after")
    def _restates_something(self) -> Self:
        if self.triangle == "paid" and not self.settlement:
            raise ValueError("payments are restated only for the speed of settlement: add settlement = true.")
        return self


@method(
    "Berquist-Sherman",
    BerquistShermanOptions,
    needs="paid, case reserves, and counts of reported and closed claims",
    use="Case reserves have become stronger or weaker, or claims are settled at another speed than before.",
    geometry="equal_grains",
)
def berquist_sherman(data: SegmentData, options: BerquistShermanOptions) -> Estimate:
    restated, still_open = {"paid": data.triangle("paid").cumulative}, count_open(data)
    notes: list[Note] = []
    if options.settlement:
        counts, notes = ultimate_counts(data, options.count, "paid")
        closed, restated["paid"], remarks = restate_settlements(data, counts.ultimate)
        still_open, notes = np.maximum(data.triangle("count").cumulative - closed, 0), notes + remarks
    if options.triangle == "incurred":
        restated["case_reserve"], remarks = restate_case_reserves(data, still_open, options.claims_trend or 0.0)
        notes += [*remarks, *warn_without_trend(options.claims_trend)]
    triangles = {name: Triangle(data.calendar, values) for name, values in restated.items()}
    adjusted = replace(data, triangles=triangles, claims=None, finer=None)
    estimate = by_factors(adjusted, options)
    shown = {f"restated_{options.triangle}": Detail("cell", adjusted.triangles[options.triangle].cumulative)}
    return replace(estimate, details={**estimate.details, **shown}).with_notes(*notes)
