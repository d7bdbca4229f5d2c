"""A segment with its attritional and large parts."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..amounts.apart import SetApart
from ..estimate import Estimate
from ..notes import Note
from ..triangles.claims import Claims
from ..triangles.segment import Layer, SegmentData
from .capping import Capping
from .options import LargeClaimOptions
from .threshold import DUST


@dataclass(frozen=True, eq=False)
class SplitLayer(SegmentData):
    """A layer that remembers how it was cut out, for the methods that go back to its claims."""

    rule: LargeClaimOptions = field(default_factory=LargeClaimOptions)

    @cached_property
    def capping(self) -> Capping:
        assert self.claims is not None and self.threshold is not None
        return Capping.of(self.claims, self.calendar, self.threshold, self.rule.mode, self.rule.basis)

    def layer_claims(self) -> Claims | None:
        if self.layer == "large":
            return self.capping.large_claims()
        claims = self.claims
        assert claims is not None and self.threshold is not None
        large = Capping(claims, self.calendar, self.threshold, self.rule.mode, self.rule.basis).large_claims()
        whole, part = claims.case_reserve, large.case_reserve
        case = (
            None if whole is None or part is None else np.where(np.isclose(whole, part, 1e-12, DUST), 0.0, whole - part)
        )
        return replace(claims, paid=claims.paid - large.paid, case_reserve=case)


class LargeLayer(SplitLayer):
    """The claims above the threshold."""


@dataclass(frozen=True, eq=False)
class Layers:
    """Either both parts, which add up to the total in every cell of an amount or count, or neither."""

    total: SegmentData
    """Without the named claims and events."""
    attritional: SegmentData | None = None
    large: SegmentData | None = None
    notes: tuple[Note, ...] = ()
    apart: SetApart | None = None
    """The named claims and events, if the extract holds any."""
    estimated: dict[tuple[Layer, str], Estimate] = field(default_factory=dict, init=False, repr=False)
    """The latest estimates on these layers, by layer and options: a change to one method runs no other again."""

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "estimated": {}}

    @property
    def whole(self) -> SegmentData:
        """All claims, named ones included: what ties to the extract and the ledger."""
        return self.total if self.apart is None else self.apart.whole

    @property
    def by_name(self) -> dict[Layer, SegmentData]:
        return {data.layer: data for data in (self.total, self.attritional, self.large) if data is not None}

    @property
    def threshold(self) -> float | None:
        """The threshold of the newest origin, which without a cost index is that of every origin."""
        return None if self.large is None or self.large.threshold is None else float(self.large.threshold[-1])
