"""Case reserves that turn into payments: the projected case estimate and the ECLRM of Dahms (2008)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..arrays import Floats, Mask, quotient
from ..errors import NotApplicable, listed
from ..notes import Note, warning
from ..range.mack_model import complete_sigma2
from ..triangles.segment import SegmentData

CaseBasis = Literal["paid", "incurred"]


@dataclass(frozen=True, eq=False)
class CaseRunOff:
    """At each step, one share of the case reserve is paid and another is still held."""

    data: SegmentData
    without_reserves: float
    """The share paid at a step whose origins held no case reserve. What is not paid is then kept."""

    @cached_property
    def _paired(self) -> Mask:
        """The steps whose two ends are known, in the payments and in the case reserves."""
        known = self.data.triangle("paid").known & self.data.triangle("case_reserve").known
        paired: Mask = known[:, :-1] & known[:, 1:]
        blank = np.asarray(self.data.calendar.observed[:, 1:].any(axis=0) & ~paired.any(axis=0))
        if blank.any():
            raise NotApplicable(f"No origin is known at both ends of {self.data.calendar.describe_steps(blank)}.")
        return paired

    @cached_property
    def held(self) -> Floats:
        """Origins by steps, here and in the next two: the case reserve at the start; 0 for a future step."""
        return np.where(self._paired, self.data.triangle("case_reserve").cumulative[:, :-1], 0.0)

    @cached_property
    def payments(self) -> Floats:
        return np.where(self._paired, self.data.triangle("paid").incremental[:, 1:], 0.0)

    @cached_property
    def revisions(self) -> Floats:
        """The change in incurred."""
        return np.where(self._paired, self.data.triangle("incurred").incremental[:, 1:], 0.0)

    @cached_property
    def bases(self) -> Floats:
        """By step: the case reserves behind its rates, or 0 if they are not positive."""
        return np.asarray(np.maximum(self.held.sum(axis=0), 0.0))

    @cached_property
    def pay_rates(self) -> Floats:
        return quotient(self.payments.sum(axis=0), self.bases, self.without_reserves)

    @cached_property
    def revision_rates(self) -> Floats:
        return quotient(self.revisions.sum(axis=0), self.bases, 0.0)

    @property
    def keep_rates(self) -> Floats:
        return 1 + self.revision_rates - self.pay_rates

    @cached_property
    def projected(self) -> Floats:
        """Origins by developments: the case reserve from the latest diagonal on, and 0 before it."""
        calendar = self.data.calendar
        ahead = np.arange(calendar.developments) - calendar.latest_development[:, None]
        growth = np.where(ahead > 0, np.r_[1.0, self.keep_rates], 1.0).cumprod(axis=1)
        return np.where(ahead >= 0, self.data.triangle("case_reserve").latest[:, None] * growth, 0.0)

    def increments(self, closing_share: float) -> Floats:
        """Future payments by development. That share of what is held at the end is paid one period later."""
        paid_next = self.projected * np.r_[self.pay_rates, closing_share]
        return np.column_stack([np.zeros(len(paid_next)), paid_next])

    def cautions(self) -> list[Note]:
        calendar, notes = self.data.calendar, []
        matters = (self.projected[:, :-1] != 0) | (self.payments != 0) | (self.revisions != 0)
        if (empty := (self.bases == 0) & matters.any(axis=0)).any():
            outcome = "paid at face value" if self.without_reserves else "carried forward unpaid"
            message = f"No case reserve was held at {calendar.describe_ages(empty)}"
            notes.append(warning("no_case_reserves", f"{message}; any that reaches it is {outcome}."))
        still_paying = np.r_[np.cumsum(self.payments.sum(axis=0)[::-1])[::-1], 0.0][calendar.latest_development] > 0
        if (unreserved := still_paying & (self.data.triangle("case_reserve").latest == 0)).any():
            origins = listed(calendar.labels_of(unreserved))
            message = (
                f"{origins}: no case reserve, so no reserve, although older origins went on paying from that age. The "
                "reserve is too low there: book another method for those origins."
            )
            notes.append(warning("unreliable_origin", message))
        return notes


@dataclass(frozen=True, eq=False)
class Eclrm:
    """The errors of the extended complementary loss ratio method (Dahms, Merz and Wüthrich 2009)."""

    run_off: CaseRunOff
    basis: CaseBasis

    @classmethod
    def of(cls, data: SegmentData, basis: CaseBasis) -> "Eclrm":
        data.triangle("paid", complete=True)
        if (negative := data.triangle("case_reserve", complete=True).cumulative < 0).any():
            raise NotApplicable(f"The case reserve is negative at {data.calendar.describe_cells(negative)}.")
        return cls(CaseRunOff(data, without_reserves=0.0), basis)

    @property
    def increments(self) -> Floats:
        return self.run_off.increments(float(self.basis == "incurred"))

    @cached_property
    def covariances(self) -> tuple[Floats, Floats, Floats]:
        """By step and for a unit held: the variances of the payment and of the revision, and their covariance."""
        run_off = self.run_off
        paying = run_off.payments - run_off.pay_rates * run_off.held
        revising = run_off.revisions - run_off.revision_rates * run_off.held
        freedom = np.maximum((run_off.held > 0).sum(axis=0) - 1, 0)

        def moment(products: Floats) -> Floats:
            estimated = quotient(quotient(products, run_off.held, 0.0).sum(axis=0), freedom)
            return np.where(run_off.bases > 0, estimated, 0.0)

        together = np.nan_to_num(moment(paying * revising))
        return complete_sigma2(moment(paying**2)), complete_sigma2(moment(revising**2)), together

    @cached_property
    def _variances(self) -> Floats:
        """By step: the variance that a unit held adds to the ultimate."""
        run_off = self.run_off
        worth = np.full(len(run_off.bases) + 1, float(self.basis == "incurred"))
        for step in reversed(range(len(run_off.bases))):
            worth[step] = run_off.pay_rates[step] + run_off.keep_rates[step] * worth[step + 1]
        (paying, revising, together), later = self.covariances, worth[1:]
        variances: Floats = (1 - later) ** 2 * paying + 2 * later * (1 - later) * together + later**2 * revising
        return np.maximum(variances, 0.0)

    def run_off_errors(self) -> Floats:
        """The standard error of each origin's reserve, then of the total."""
        held = _with_total(self.run_off.projected[:, :-1])
        squares = self._variances * (np.abs(held) + quotient(held**2, self.run_off.bases, 0.0))
        return np.asarray(np.sqrt(squares.sum(axis=1)))

    def one_year_errors(self) -> Floats:
        """The same for next year's claims development result."""
        run_off = self.run_off
        held = run_off.projected[:, :-1]
        moves_next = np.arange(held.shape[1]) == run_off.data.calendar.latest_development[:, None]
        diagonal = (held * moves_next).sum(axis=0)
        exposed = _with_total(held * np.where(moves_next, 1.0, quotient(diagonal, run_off.bases + diagonal, 0.0)))
        noise = np.where(diagonal > 0, quotient(1, diagonal, 0.0) + quotient(1, run_off.bases, 0.0), 0.0)
        return np.asarray(np.sqrt((self._variances * noise * exposed**2).sum(axis=1)))


def _with_total(rows: Floats) -> Floats:
    return np.vstack([rows, rows.sum(axis=0)])
