"""Named claims, events, adjustments and the margin, as the settings give them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from ..entries import JudgementEntry, Reason
from ..errors import InputError, nearest
from ..options import Label, Probability
from ..triangles.periods import parse_period

Name = Annotated[Label, Field(pattern=r"\S")]


@dataclass(frozen=True)
class ClaimFilter:
    """Which claims an entry sets apart. It holds no amount, so that a new amount runs no method again."""

    title: str
    claim: str | None = None
    code: str | None = None
    accidents: tuple[date, date] | None = None


class SegmentAmount(JudgementEntry):
    """An amount that belongs to one segment."""

    segment: Label | None = None
    """Its segment. It may be left out where the closing has only one."""
    reason: Reason = Field()
    """Why; shown with the judgements."""

    @property
    def title(self) -> str:
        """What messages call it."""
        raise NotImplementedError


class NamedLoss(SegmentAmount):
    """What a named claim and an event have in common."""

    ultimate: NonNegativeFloat | None = None
    """Its whole final cost, payments to date included, in the reporting currency. By default its incurred."""
    cv: NonNegativeFloat | None = None
    """The coefficient of variation of its reserve; 0 makes it certain. By default that of the rest of the segment."""
    payments: dict[Label, PositiveFloat] = Field(default_factory=dict)
    """When its reserve is paid, as weights by calendar period, such as { 2026Q3 = 1, 2027 = 3 }. Those that are past
    drop out. By default it follows the paid pattern from its age."""
    unit: Name | None = None
    """Its unit under [allocation], such as "North", until the extract holds a claim of it and so says."""

    @model_validator(mode="after")
    def _check_periods(self) -> Self:
        for label in self.payments:
            try:
                parse_period(label)
            except InputError as error:
                raise ValueError(f"payments: {error}") from None
        return self

    @property
    def filter(self) -> ClaimFilter:
        raise NotImplementedError

    @property
    def occurred_on(self) -> date | None:
        """The date that gives it an origin while the extract holds none of its claims."""
        raise NotImplementedError

    def describe(self) -> str:
        return f"{self.title} at {'its incurred' if self.ultimate is None else format(self.ultimate, ',.2f')}"


class NamedClaim(NamedLoss):
    """A claim that leaves the triangles and is reserved by itself."""

    claim: Name
    """Its identifier."""
    accident_date: date | None = None
    """For a claim that is not in the extract yet: the date that gives it its origin."""

    @property
    def title(self) -> str:
        return f'claim "{self.claim}"'

    @property
    def filter(self) -> ClaimFilter:
        return ClaimFilter(self.title, claim=self.claim)

    @property
    def occurred_on(self) -> date | None:
        return self.accident_date


class LossEvent(NamedLoss):
    """Claims of one cause that leave the triangles and are reserved together. Each segment hit has its own entry."""

    name: Name
    """What the report calls it. Entries of one name in several segments are one event."""
    code: Name | None = None
    """Its code in the claims column event."""
    accidents: tuple[date, date] | None = None
    """In place of a code, its first and last day: it takes every accident of the segment on or between them."""

    @model_validator(mode="after")
    def _check_claims(self) -> Self:
        if (self.code is None) == (self.accidents is None):
            raise ValueError('give either code = "..." or accidents = [first day, last day].')
        if self.accidents and self.accidents[0] > self.accidents[1]:
            raise ValueError(f"accidents runs from {self.accidents[0]} back to {self.accidents[1]}: swap the dates.")
        return self

    @property
    def title(self) -> str:
        return f'event "{self.name}"'

    @property
    def filter(self) -> ClaimFilter:
        return ClaimFilter(self.title, code=self.code, accidents=self.accidents)

    @property
    def occurred_on(self) -> date | None:
        return self.accidents[0] if self.accidents else None


class Adjustment(SegmentAmount):
    """An amount that the data do not show yet. It is part of the best estimate: it is discounted, and has a range."""

    name: Name
    """What the report calls it."""
    amount: float
    """Added to the reserve, in the reporting currency. It may be negative."""
    origin: Label | None = None
    """The origin that bears it. By default it is shared among the origins as the reserve is."""

    @property
    def title(self) -> str:
        return f'adjustment "{self.name}"' + (f" on {self.origin}" if self.origin else "")

    def describe(self) -> str:
        return f'adjustment "{self.name}" of {self.amount:,.2f}'


class Margin(JudgementEntry):
    """Prudence held above the reserve, and in no Solvency II or IFRS 17 figure. A segment's replaces the closing's."""

    amount: NonNegativeFloat | None = None
    """In the reporting currency; under [segments.NAME.margin] only."""
    share: Annotated[float, Field(ge=0, le=1)] | None = None
    """A share of the segment's reserve."""
    level: Probability | None = None
    """Carry the segment at this quantile of its own range."""
    reason: Reason = Field()
    """Why; shown with the judgements."""

    @model_validator(mode="after")
    def _check_basis(self) -> Self:
        if sum(each is not None for each in (self.amount, self.share, self.level)) != 1:
            raise ValueError("give one of amount, share and level.")
        return self

    def describe(self) -> str:
        if self.share is not None:
            return f"margin of {100 * self.share:g}% of the reserve"
        if self.level is not None:
            return f"margin up to the {100 * self.level:g}% quantile of the range"
        return f"margin of {self.amount:,.2f}"


@dataclass(frozen=True)
class SegmentAmounts:
    """The named claims, events and adjustments of one segment."""

    named: tuple[NamedLoss, ...] = ()
    adjustments: tuple[Adjustment, ...] = ()

    @classmethod
    def of(cls, entries: Sequence[SegmentAmount]) -> "SegmentAmounts":
        return cls(
            tuple(each for each in entries if isinstance(each, NamedLoss)),
            tuple(each for each in entries if isinstance(each, Adjustment)),
        )

    @property
    def filters(self) -> tuple[ClaimFilter, ...]:
        return tuple(each.filter for each in self.named)


def group_amounts(entries: Sequence[SegmentAmount], segments: Sequence[str]) -> dict[str, SegmentAmounts]:
    """Each segment's entries. One that belongs to no segment, or is given twice, cannot be booked."""
    grouped: dict[str, dict[str, SegmentAmount]] = {name: {} for name in segments}
    for entry in entries if segments else ():
        name = entry.segment or segments[0]
        if entry.segment is None and len(segments) > 1:
            raise InputError(f'The {entry.title} names no segment, and the closing has several. Add segment = "...".')
        if name not in grouped:
            raise InputError(
                f'The {entry.title} cannot be booked: there is no segment "{name}". {nearest(name, segments)}'
            )
        if entry.title in grouped[name]:
            raise InputError(f'The {entry.title} is entered twice for segment "{name}". Keep one entry.')
        grouped[name][entry.title] = entry
    return {name: SegmentAmounts.of(list(own.values())) for name, own in grouped.items()}
