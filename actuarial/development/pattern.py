"""The chain ladder's factors on one triangle, and the projection that follows from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Mask, quotient
from ..errors import NotApplicable
from ..notes import Note
from ..triangles.segment import SegmentData
from ..triangles.triangle import Triangle
from .options import DevelopmentOptions


@dataclass(frozen=True, eq=False)
class Development:
    """Selected factors with what they were estimated from."""

    triangle: Triangle
    """The triangle behind the factors: indexed for inflation and grossed up where the options say so."""
    link_ratios: Floats
    """Origins by steps; NaN where a cell is missing or the base is not positive."""
    used: Mask
    """Origins by steps: the pairs that the window, the exclusions and ``zero_base`` leave."""
    factors: Floats
    """The selected factor of each step of the triangle."""
    tail_factors: Floats
    """The steps beyond it: none without a tail, one for a number, many for a curve."""
    notes: tuple[Note, ...] = ()

    @property
    def tail(self) -> float:
        return float(self.tail_factors.prod())

    @cached_property
    def to_ultimate(self) -> Floats:
        """By development, tail columns included: the product of the factors still ahead."""
        return np.cumprod(np.r_[self.factors, self.tail_factors, 1.0][::-1])[::-1]

    @cached_property
    def developed(self) -> Floats:
        """By development, tail columns included: the share of the ultimate reached. It ends at 1."""
        return 1 / self.to_ultimate

    @cached_property
    def ultimate(self) -> Floats:
        return self.triangle.latest * self.to_ultimate[self.triangle.calendar.latest_development]


def develop(data: SegmentData, options: DevelopmentOptions) -> Development:
    triangle = data.triangle(options.triangle)
    base, after = triangle.cumulative[:, :-1], triangle.cumulative[:, 1:]
    used = ~np.isnan(base + after)
    link_ratios = np.where(used & (base > 0), quotient(after, base), np.nan)
    if options.window:
        used &= np.cumsum(used[::-1], axis=0)[::-1] <= options.window
    for label, development in options.exclude:
        if link := triangle.calendar.find_link(label, development, "exclude"):
            used[link] = False
    if options.zero_base == "skip":
        used &= base > 0
    bases = np.where(used, base, 0).sum(axis=0)
    factors = np.where(bases > 0, quotient(np.where(used, after, 0).sum(axis=0), bases), 1.0)
    if options.average == "simple":
        rated = used & (base > 0)
        simple = quotient(np.where(rated, link_ratios, 0).sum(axis=0), rated.sum(axis=0))
        factors = np.where(np.isnan(simple), factors, simple)
    if (factors <= 0).any():
        raise NotApplicable(f"The factor from development {np.argmax(factors <= 0)} is not positive.")
    return Development(triangle, link_ratios, used, factors, np.array([options.tail][: options.tail != 1]))
