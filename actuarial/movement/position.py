"""A liability as one closing holds it, and the time that passes between two closings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ..arrays import Floats, Mask
from ..curves.curve import Curve
from ..estimate import add_flows, regrid_flows
from ..triangles.periods import Month
from .origins import Cohorts, Origin

Unwind = Literal["forward", "constant"]

Discount = Callable[[Floats], Floats]
"""From times in years to discount factors: one for each time, or a row of them for each origin."""

Lines = dict[str, Floats]
"""Amounts by cohort for each line, in order from ``opening`` to ``closing``."""

UNDISCOUNTED = Curve.flat(0.0)


@dataclass(frozen=True, eq=False)
class Position:
    """The future flows of a segment at one valuation, in the reporting currency at that date's rate."""

    valuation: Month
    origins: tuple[Origin, ...]
    flows: Floats
    """Origins by future quarters."""
    paid: Floats
    """By origin: the claims paid to date."""
    curve: Curve
    times: Callable[[int], Floats]
    """For a number of future quarters, the years from the valuation at which each is discounted."""
    exchange_rate: float = 1.0
    stored: Floats | None = None
    """By origin: the present value as a stored closing reported it."""
    own_curves: tuple[Curve, ...] = ()
    """By origin, where segments with curves of their own were merged."""

    @classmethod
    def merged(cls, parts: Sequence["Position"]) -> "Position":
        """Segments of one closing and one currency as one. The curve of the first looks ahead for them all."""
        if len(parts) == 1:
            return parts[0]
        horizon = np.zeros(max(part.flows.shape[1] for part in parts))
        return replace(
            parts[0],
            origins=tuple(origin for part in parts for origin in part.origins),
            flows=np.vstack([add_flows(part.flows, horizon) for part in parts]),
            paid=np.concatenate([part.paid for part in parts]),
            stored=np.concatenate([part.present_value for part in parts]),
            own_curves=tuple(part.curve for part in parts for _ in part.origins),
        )

    def discount(self, times: Floats) -> Floats:
        """On the current curve."""
        if self.own_curves:
            return np.array([curve.discount(times) for curve in self.own_curves])
        return self.curve.discount(times)

    def value(self, discount: Discount) -> Floats:
        """By origin: the flows on any discount function."""
        return np.asarray((self.flows * discount(self.times(self.flows.shape[1]))).sum(axis=1))

    @cached_property
    def present_value(self) -> Floats:
        """By origin, on the current curve."""
        return self.value(self.discount) if self.stored is None else self.stored

    def scaled(self, factors: Floats) -> "Position":
        """With the amounts of each origin multiplied."""
        stored = None if self.stored is None else self.stored * factors
        return replace(self, flows=self.flows * factors[:, None], paid=self.paid * factors, stored=stored)

    def converted(self, exchange_rate: float) -> "Position":
        factors = np.full(len(self.origins), exchange_rate / self.exchange_rate)
        return replace(self.scaled(factors), exchange_rate=exchange_rate)

    def emptied(self, valuation: Month) -> "Position":
        """What a closing that lacks the segment holds of it."""
        return Position(valuation, (), self.flows[:0], self.paid[:0], self.curve, self.times, self.exchange_rate)


@dataclass(frozen=True, eq=False)
class Period:
    """From one position to a later one. Its amounts are by cohort, at the closing's exchange rate."""

    stored: Position
    """The opening, at its own exchange rate."""
    closing: Position
    unwind: Unwind = "forward"
    paid_before: Floats | None = None
    """By origin of the closing: the claims paid by the opening date according to today's data, where known."""
    regrouped: bool = False
    """Claims may have moved between segments, so a change in what was paid before is no restatement."""
    earning: frozenset[str] = frozenset()
    """The underwriting origins that still had cover to run at the opening."""

    @cached_property
    def opening(self) -> Position:
        return self.stored.converted(self.closing.exchange_rate)

    @cached_property
    def cohorts(self) -> Cohorts:
        return Cohorts.matching(self.opening.origins, self.closing.origins, self.opening.valuation)

    @property
    def months(self) -> int:
        return self.closing.valuation - self.opening.valuation

    @cached_property
    def is_new(self) -> Mask:
        """The cohort starts after the opening."""
        return np.array([origin.first > self.opening.valuation for origin in self.cohorts.origins], dtype=bool)

    @cached_property
    def was_open(self) -> Mask:
        """The cohort holds claims from both before and after the opening."""
        opened = self.opening.valuation
        spanning = [each.first <= opened < each.last or each.label in self.earning for each in self.cohorts.origins]
        return np.array(spanning, dtype=bool)

    @cached_property
    def _split(self) -> tuple[Floats, Floats]:
        return run_off(self.opening.flows, self.months)

    @cached_property
    def expected(self) -> Floats:
        """The payments that the opening expected in the period, undiscounted."""
        return self.cohorts.of_opening(self._split[0])

    @cached_property
    def remaining(self) -> Position:
        """The opening flows that were due later, as the closing sees and times them."""
        return replace(
            self.closing, origins=self.opening.origins, flows=self._split[1], paid=self.opening.paid, stored=None
        )

    def rolled(self, times: Floats) -> Floats:
        """The discount function that the opening curve expected at the closing."""
        curve, step = self.opening.curve, self.months / 12
        return curve.discount(times) if self.unwind == "constant" else forward_discount(curve, step, times)

    @cached_property
    def _paid_since(self) -> Floats:
        """By today's data alone; undefined where they do not show what was paid by the opening date."""
        before = np.full(len(self.closing.origins), np.nan) if self.paid_before is None else self.paid_before
        paid = self.cohorts.of_closing(self.closing.paid)
        return paid - np.where(self.is_new, 0.0, self.cohorts.of_closing(before))

    @cached_property
    def paid(self) -> Floats:
        """Cumulative paid now less that stored, so that a correction of earlier periods is not lost.

        A cohort that only one closing holds brings no history with it: it counts the period's payments alone.
        """
        change = self.cohorts.of_closing(self.closing.paid) - self.cohorts.of_opening(self.opening.paid)
        since = self._paid_since
        in_both = np.where(self.regrouped & ~np.isnan(since), since, change)
        return np.where(self.cohorts.in_both, in_both, np.nan_to_num(since))

    @property
    def restated(self) -> Floats:
        """The part of ``paid`` that today's data date before the opening."""
        return self.paid - self._paid_since


def run_off(flows: Floats, months: int) -> tuple[Floats, Floats]:
    """By origin, what falls due in so many months, and the quarterly flows left. A quarter falls due evenly.

    >>> [part.tolist() for part in run_off(np.array([[30.0, 60.0]]), 1)]
    [[10.0], [[40.0, 40.0, 0.0]]]
    """
    grid = 1 if months % 3 else 3
    due = months // grid
    padded = np.pad(regrid_flows(flows, 3, grid), ((0, 0), (0, due + 1)))
    return padded[:, :due].sum(axis=1), regrid_flows(padded[:, due:], grid, 3)


def require_closing(lines: Mapping[str, Floats], what: str) -> None:
    """Every line has a formula of its own, so a gap between their sum and the closing is a fault."""
    amounts = np.array(list(lines.values()))
    gap = np.abs(amounts[:-1].sum(axis=0) - amounts[-1])
    if not (gap <= 1e-9 * np.abs(amounts).max(initial=1.0)).all():
        raise AssertionError(f"the lines of {what} miss its closing by {gap.max()}")


def forward_discount(curve: Curve, age: float, times: Floats) -> Floats:
    """The discount factors that a curve implies ``age`` years after its date."""
    return curve.discount(age + times) / curve.discount(age)
