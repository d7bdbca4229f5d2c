"""Everything that a method may know about one segment."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from html import escape
from typing import TYPE_CHECKING, Literal

import numpy as np

from ..arrays import Floats
from ..errors import InputError, NotApplicable, nearest
from ..options import Conventions
from .calendar import Calendar
from .claims import Claims
from .periods import MONTHS_IN, Grain, Month
from .triangle import Triangle

if TYPE_CHECKING:
    import pandas as pd

Layer = Literal["total", "attritional", "large"]

PRIOR = "Prior"
"""The label of the row that groups the origins before the first."""


@dataclass(frozen=True, eq=False)
class Exposure:
    """One value for each whole origin period, an open one included; NaN where it is missing."""

    values: Floats
    kind: Literal["premium", "count", "other"] = "premium"
    by_period: Floats | None = None
    """The amount earned in each calendar period, where known, so that a cut sees none that came later."""


@dataclass(frozen=True, eq=False)
class Inflation:
    """Rates for each development period, not annual ones."""

    past: Floats
    """One for each calendar period up to the latest."""
    future: Floats
    """One for each period after it; the last goes on for ever."""


@dataclass(frozen=True, eq=False)
class Prior:
    """The origins before the first, kept outside the factors."""

    paid: Floats
    """Cumulative paid at the end of each calendar period up to the latest."""
    case_reserve: Floats | None
    """The balance at the same dates."""


@dataclass(frozen=True, eq=False)
class SegmentData:
    """One layer of one segment at one valuation. Amounts are in the reporting currency.

    The triangles ``paid``, ``case_reserve``, ``incurred``, ``count``, ``closed_count`` and ``premium`` have
    those meanings; any other name may be added. Two of the first three give the third. The exposure
    ``premium`` is the segment's premium by origin.
    """

    triangles: Mapping[str, Triangle]
    name: str = "all"
    layer: Layer = "total"
    exposures: Mapping[str, Exposure] = field(default_factory=dict)
    inflation: Mapping[str, Inflation] = field(default_factory=dict)
    claims: Claims | None = None
    """The claims behind the total layer, whichever layer this is."""
    threshold: Floats | None = None
    """By origin: the amount above which a claim is large. Set on the attritional and large layers."""
    prior: Prior | None = None
    peers: tuple["SegmentData", ...] = ()
    """The other segments, for a method that pools them."""
    earned_share: float | None = None
    """The part of an open last origin that has occurred, if it is not the part of its months elapsed."""
    currency: str = ""
    """The currency of the business, which chooses the curve."""
    exchange_rate: float = 1.0
    """Units of reporting currency for one of ``currency``; already applied to every amount."""
    conventions: Conventions = field(default_factory=Conventions)
    finer: "SegmentData | None" = None
    """The same data before their developments were merged."""

    def __post_init__(self) -> None:
        triangles = dict(self.triangles)
        if len({triangle.calendar for triangle in triangles.values()}) != 1:
            raise InputError(f'Segment "{self.name}" needs at least one triangle, and all on one calendar.')
        paid, case, incurred = (triangles.get(name) for name in ("paid", "case_reserve", "incurred"))
        if paid and case and not incurred:
            triangles["incurred"] = paid + case
        elif paid and incurred and not case:
            triangles["case_reserve"] = incurred - paid
        elif incurred and case and not paid:
            triangles["paid"] = incurred - case
        object.__setattr__(self, "triangles", triangles)

    @property
    def calendar(self) -> Calendar:
        return next(iter(self.triangles.values())).calendar

    @property
    def elapsed_share(self) -> Floats:
        """By origin: the part of its claims that has occurred by the valuation."""
        shares = self.calendar.elapsed_share
        return shares if self.earned_share is None else np.where(shares < 1, self.earned_share, 1.0)

    def triangle(self, name: str, *, complete: bool = False) -> Triangle:
        """A triangle that a method needs; with ``complete``, one without unknown cells."""
        if name not in self.triangles:
            raise NotApplicable(f'There is no "{name}" triangle. {nearest(name, self.triangles)}')
        triangle = self.triangles[name]
        unknown = triangle.unknown if complete else triangle.unknown & np.isnan(triangle.latest)[:, None]
        if unknown.any():
            raise NotApplicable(f"{name} is unknown at {self.calendar.describe_cells(unknown)}.")
        return triangle

    def layer_claims(self) -> Claims | None:
        """The claims with the part of their balances that lies in this layer, where that is known."""
        return self.claims if self.layer == "total" else None

    def finest(self) -> "SegmentData":
        """The same origins on the shortest developments at hand. Claims give quarters at least."""
        data = self.finer or self
        own = data.calendar
        if own.development_months <= 3 or (claims := data.layer_claims()) is None:
            return data
        months = own.valuation + 1 - own.first_origin
        grain: Grain = "month" if months % 3 else "quarter"
        calendar = replace(own, development_grain=grain, first_age=0, developments=months // MONTHS_IN[grain])
        return SegmentData(claims.triangles(calendar), self.name, self.layer)

    def with_peers(self, segments: Iterable["SegmentData"]) -> "SegmentData":
        return replace(self, peers=tuple(other for other in segments if other.name != self.name))

    def stream(self, step: str) -> np.random.Generator:
        """This segment's and layer's own random stream for one step."""
        return self.conventions.stream(self.name, self.layer, step)

    def cut(self, periods: int) -> "SegmentData":
        """What was known ``periods`` development periods ago. Cut the total layer, then split it again."""
        if periods == 0:
            return self
        calendar = self.calendar.cut(periods)
        known = calendar.latest_period + 1
        prior = self.prior and Prior(
            self.prior.paid[:known],
            None if self.prior.case_reserve is None else self.prior.case_reserve[:known],
        )
        return replace(
            self,
            triangles={name: triangle.cut(periods) for name, triangle in self.triangles.items()},
            exposures={name: _as_then(exposure, calendar) for name, exposure in self.exposures.items()},
            inflation={name: replace(rates, past=rates.past[:known]) for name, rates in self.inflation.items()},
            claims=None if self.claims is None else self.claims.cut(calendar.valuation),
            threshold=None if self.threshold is None else self.threshold[: calendar.origins],
            prior=prior,
            peers=tuple(_cut_to(peer, calendar.valuation) for peer in self.peers),
            earned_share=None,
        )

    def regrain_developments(self, grain: Grain) -> "SegmentData":
        """See ``Triangle.regrain_developments``. Inflation compounds over the merged periods."""
        old = self.calendar
        if grain == old.development_grain:
            return self
        triangles = {name: triangle.regrain_developments(grain) for name, triangle in self.triangles.items()}
        merged = next(iter(triangles.values())).calendar.development_months // old.development_months
        ends = np.arange(old.latest_period % merged, old.latest_period + 1, merged)
        inflation = {}
        for name, rates in self.inflation.items():
            future = np.pad(rates.future, (0, -len(rates.future) % merged + merged), mode="edge")
            inflation[name] = Inflation(
                np.multiply.reduceat(1 + rates.past, np.r_[0, ends[:-1] + 1]) - 1,
                (1 + future).reshape(-1, merged).prod(axis=1) - 1,
            )
        exposures = {name: replace(exposure, by_period=None) for name, exposure in self.exposures.items()}
        return replace(
            self, triangles=triangles, exposures=exposures, inflation=inflation, prior=None, finer=self.finer or self
        )

    def whole_years(self) -> "SegmentData":
        """Yearly origins and developments as at the last financial year end, for one-year methods."""
        old = self.calendar
        year_end = old.valuation - (old.valuation + 1 - old.year_end) % 12
        first = old.first_origin + (old.year_end - old.first_origin) % 12
        aligned = (year_end - old.period_end(0)) % old.development_months == 0
        if (
            not aligned
            or (first - old.first_origin) % old.origin_months
            or not (first < year_end and first <= old.origin_starts[-1])
        ):
            raise NotApplicable("The data hold no values at the end of a whole financial year.")
        data = _cut_to(self, year_end)
        if old.origin_grain != "year":
            skipped = (first - old.first_origin) // old.origin_months
            starts = np.arange(skipped, data.calendar.origins, 12 // old.origin_months)
            periods = skipped * old.periods_per_origin
            data = replace(
                data,
                triangles={name: each.regrain_origins("year", first) for name, each in data.triangles.items()},
                exposures={
                    name: Exposure(np.add.reduceat(exposure.values, starts), exposure.kind)
                    for name, exposure in data.exposures.items()
                },
                inflation={name: replace(each, past=each.past[periods:]) for name, each in data.inflation.items()},
                claims=None,
                threshold=None,
            )
        return data.regrain_developments("year")

    def to_frame(self) -> "pd.DataFrame":
        """By origin: the latest diagonal of each triangle, then the exposures."""
        import pandas as pd

        latest = {name: triangle.latest for name, triangle in self.triangles.items()}
        exposures = {f"{name}_exposure" if name in latest else name: own.values for name, own in self.exposures.items()}
        return pd.DataFrame(latest | exposures, index=pd.Index(self.calendar.origin_labels, name="origin"))

    def __repr__(self) -> str:
        labels, held = self.calendar.origin_labels, dict.fromkeys([*self.triangles, *self.exposures])
        return f"<SegmentData {self.name}: {', '.join(held)}; {labels[0]} to {labels[-1]}>"

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(float_format="{:,.2f}".format, na_rep="?")
        return f"<p><b>{escape(self.name)}</b> at {self.calendar.valuation_date}</p>{table}"


def _cut_to(data: SegmentData, valuation: Month) -> SegmentData:
    calendar = data.calendar
    return data.cut(calendar.latest_period - (valuation - calendar.period_end(0)) // calendar.development_months)


def _as_then(exposure: Exposure, calendar: Calendar) -> Exposure:
    """An origin that was open at the cut is scaled up from what it had earned by then, where that is known."""
    values = exposure.values[: calendar.origins].copy()
    if exposure.by_period is None:
        return replace(exposure, values=values)
    earned = exposure.by_period[: calendar.latest_period + 1]
    if (share := calendar.elapsed_share[-1]) < 1:
        values[-1] = earned[calendar.periods[-1, 0] :].sum() / share
    return replace(exposure, values=values, by_period=earned)
