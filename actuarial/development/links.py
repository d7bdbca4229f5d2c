"""The base of every judgement on a triangle, and those that name link ratios by origin, age or period."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator

from ..arrays import Mask
from ..entries import JudgementEntry
from ..options import Options
from ..triangles.calendar import Calendar
from ..triangles.periods import MONTHS_IN, Month, parse_period
from ..triangles.segment import Layer
from .ages import Ages, Period, read_ages


class DevelopmentEntry(JudgementEntry):
    """A judgement on how one triangle develops."""

    layer: Layer | None = None
    """The one layer that it applies to. By default all."""

    def applies_to(self, layer: Layer) -> bool:
        return self.layer in (None, layer)

    @property
    def has_hindsight(self) -> bool:
        """Whether it states a figure, picked on data that a past valuation had not seen. A rule does not."""
        return False

    def describe(self) -> str:
        return self._say() + (f", on the {self.layer} layer" if self.layer else "")

    def _say(self) -> str:
        raise NotImplementedError


class Links(Options):
    """Link ratios, by origin and age or by the calendar period in which they end."""

    origin: Period | None = None
    """By default every origin. A year covers its quarters."""
    ages: Ages | None = None
    """Each ratio whose span overlaps these ages in months, such as "12-24". By default all of the origin's."""
    period: Period | None = None
    """Each ratio that ends in this calendar period."""

    @model_validator(mode="before")
    @classmethod
    def _by_age(cls, given: Any) -> Any:
        if isinstance(given, list | tuple):
            raise ValueError('name link ratios by origin and ages in months: { origin = 2021, ages = "12-24" }.')
        return given

    @model_validator(mode="after")
    def _names_some(self) -> Self:
        if not (self.origin or self.ages or self.period):
            raise ValueError('name the link ratios: origin and ages, such as ages = "12-24", or a period.')
        return self

    def mark(self, calendar: Calendar) -> Mask:
        """Origins by steps."""
        marked = mark_links(calendar, (self.origin, self.origin) if self.origin else None, self.ages)
        return marked & mark_period(calendar, self.period) if self.period else marked

    def name(self) -> str:
        parts = (
            "link ratio" if self.origin and self.ages else "link ratios",
            self.origin and f"of {self.origin}",
            self.ages and f"at {self.ages} months",
            self.period and f"that end in {self.period}",
        )
        return " ".join(filter(None, parts))


class ExcludedLinks(DevelopmentEntry, Links):
    """Link ratios that are left out."""

    def _say(self) -> str:
        return f"{self.name()} left out"


class IncludedLinks(DevelopmentEntry, Links):
    """Link ratios that are kept although the window or a wider exclusion would leave them out."""

    def _say(self) -> str:
        return f"{self.name()} kept"


class SmoothedLinks(DevelopmentEntry):
    """A group of link ratios that are evened out before they are averaged."""

    kind: Literal["geometric", "exponential"]
    """Give the ratios their geometric mean, or the values of a curve through their columns."""
    cells: tuple[Links, ...] = ()
    """For geometric: the ratios, each as { origin, ages }."""
    origins: tuple[Period, Period] | None = None
    """Or a rectangle: its first and last origin."""
    ages: Ages | None = None
    """The rectangle's ages in months."""

    @model_validator(mode="after")
    def _fits_kind(self) -> Self:
        if {bool(self.origins), bool(self.ages)} != {not self.cells} or (self.cells and self.kind != "geometric"):
            raise ValueError("give a group origins = [first, last] and ages, or for a geometric one its cells.")
        return self

    def mark(self, calendar: Calendar) -> Mask:
        """Origins by steps."""
        if self.cells:
            return np.asarray(np.any([cell.mark(calendar) for cell in self.cells], axis=0))
        return mark_links(calendar, self.origins, self.ages)

    def _say(self) -> str:
        rectangle = f"link ratios of {' to '.join(self.origins or ())} at {self.ages} months"
        return f"{self.kind} smoothing of the {', '.join(cell.name() for cell in self.cells) or rectangle}"


def read_months(label: str, at_least: int) -> tuple[Month, Month]:
    """The first month of a period and the one after it. A financial year goes by its first month, hence the floor."""
    first, grain = parse_period(label)
    return first, first + max(MONTHS_IN[grain], at_least)


def mark_links(calendar: Calendar, origins: tuple[str, str] | None, ages: str | None) -> Mask:
    """Origins by steps: the observed link ratios, from a first origin to a last, whose span overlaps the ages.

    An origin that straddles the periods named, as a year that ends at an interim valuation does, has the ratios
    marked that cover the same calendar months.
    """
    starts, length = calendar.origin_starts[:, None], calendar.origin_months
    start, end = read_ages(ages or "0+")
    first, stop = calendar.first_origin, int(starts[-1, 0]) + length
    if origins:
        first, stop = read_months(origins[0], length)[0], read_months(origins[1], length)[1]
    younger = starts - np.clip(starts, first, max(stop - length, first))
    overlaps = (calendar.ages[:-1] + younger < end) & (calendar.ages[1:] + younger > start)
    return np.asarray(overlaps & (starts < stop) & (starts + length > first) & calendar.observed[:, 1:])


def mark_period(calendar: Calendar, period: str) -> Mask:
    """Origins by steps: the observed link ratios that end in a period, or that hold one shorter than a step."""
    first, stop = read_months(period, calendar.development_months)
    ends = calendar.origin_starts[:, None] + calendar.ages[1:] - 1
    return np.asarray((ends >= first) & (ends < stop) & calendar.observed[:, 1:])
